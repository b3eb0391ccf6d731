// Package nco shifts a stream in frequency.
//
// The phase is a 64-bit fraction of a turn, so neither it nor the amplitude
// drifts, and the output does not depend on how the input is cut up.
package nco

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// span is the length of the table; the phase is computed afresh once a span.
const span = 1024

// Oscillator multiplies sample n of a stream by exp(2πi·n·freqHz/rateHz).
type Oscillator struct {
	kernels vec.Kernels
	step    uint64
	table   [span]complex64
	phase   uint64    // at the start of the current span
	start   complex64 // the same, as a phasor
	at      int       // position in the span
}

// New makes an oscillator at phase zero. A frequency beyond half the rate aliases.
func New(freqHz, rateHz float64, path simd.Path) *Oscillator {
	o := &Oscillator{kernels: vec.On(path)}
	o.step = uint64(int64(math.Ldexp(math.Remainder(freqHz/rateHz, 1), 63))) << 1
	turn, step := complex(1, 0), phasor(o.step)
	for i := range o.table {
		o.table[i] = complex64(turn)
		turn *= step
	}
	o.MoveTo(0)
	return o
}

// MoveTo makes sample n of the stream the next one.
func (o *Oscillator) MoveTo(n int64) {
	o.at = int(n & (span - 1))
	o.phase = o.step * uint64(n-int64(o.at))
	o.start = complex64(phasor(o.phase))
}

// Mix writes the next len(src) shifted samples to dst, which may be src.
func (o *Oscillator) Mix(dst, src []complex64) {
	for len(src) > 0 {
		n := min(len(src), span-o.at)
		o.kernels.Mul(dst[:n], src[:n], o.table[o.at:][:n])
		o.kernels.Rotate(dst[:n], dst[:n], o.start)
		dst, src = dst[n:], src[n:]
		if o.at += n; o.at == span {
			o.at, o.phase = 0, o.phase+span*o.step
			o.start = complex64(phasor(o.phase))
		}
	}
}

func phasor(phase uint64) complex128 {
	sin, cos := math.Sincos(float64(int64(phase)) * (math.Pi / (1 << 63)))
	return complex(cos, sin)
}
