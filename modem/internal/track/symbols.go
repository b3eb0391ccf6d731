package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// symbolReader turns the samples of one symbol into subcarriers. It takes the
// frequency error out before the FFT, and the fraction of a sample by which
// the window misses the symbol after it, so a clock error needs no resampler.
type symbolReader struct {
	*Layout
	vec vec.Kernels
	fft *fft.Plan

	span Span
	gain float64

	mixer                    []complex64
	spike, leak              carrier
	window, scratch, ramping []complex64
	readings                 []complex128
}

// carrier is a spur as the reader subtracts it.
type carrier struct {
	turns     float64     // in a sample
	shape     []complex64 // over one window
	amplitude complex128
}

func (c *carrier) at(time int64) complex128 { return turn(c.turns * float64(time)) }

func newSymbolReader(l *Layout, path simd.Path) *symbolReader {
	window := func() []complex64 { return make([]complex64, l.Size) }
	r := &symbolReader{
		Layout: l, vec: vec.On(path), fft: fft.New(l.Size, path),
		mixer: window(), window: window(), scratch: window(), ramping: window(),
		spike:    carrier{turns: l.Spike / float64(l.Size), shape: window()},
		leak:     carrier{shape: window()},
		readings: make([]complex128, l.Symbols()-l.Slots),
	}
	tone(r.vec, r.spike.shape, 1, r.spike.turns)
	return r
}

// open prepares to read the length samples from f.Start on, and measures the
// spurs under the subframe there. It reports whether there is anything to read.
func (r *symbolReader) open(span Span, f *Fix, length int) bool {
	r.span = span
	if r.gain = gainFor(r.vec, span.at(int64(f.Start), length)); r.gain == 0 {
		return false
	}
	r.measure(f, &f.spike, &r.spike, 0)

	// The leak shares the signal's phase, which is not kept between subframes.
	f.leak.variance = 0
	r.leak.turns = r.Carrier(*f) / float64(r.Size)
	tone(r.vec, r.leak.shape, 1, r.leak.turns)
	r.measure(f, &f.leak, &r.leak, r.spike.amplitude*r.vec.Dot(r.spike.shape, r.leak.shape))
	r.tune(f)
	return true
}

// measure updates a spur from the data symbols, whose mean is zero. crosstalk
// is what the spike adds to a reading at time 0.
func (r *symbolReader) measure(f *Fix, s *spur, c *carrier, crosstalk complex128) {
	readings := r.readings[:0]
	for symbol := range r.Symbols() {
		if symbol%len(r.Prefixes) == r.ReferenceSymbol {
			continue
		}
		first := r.windowAt(f, r.bodyAt(f, symbol))
		sum := r.vec.Dot(r.span.at(first, r.Size), c.shape) - crosstalk*r.spike.at(first)
		readings = append(readings, sum*c.at(-first)/complex(float64(r.Size), 0))
	}
	s.add(readings)
	c.amplitude = s.above(spurCertain)
}

// tune sets the frequency that read takes out.
func (r *symbolReader) tune(f *Fix) {
	tone(r.vec, r.mixer, complex(r.gain, 0), -(r.shift()+f.offset)/float64(r.Size))
}

func (r *symbolReader) bodyAt(f *Fix, symbol int) float64 {
	return f.Start + r.body(symbol)*(1+f.Stretch)
}

// windowAt opens the FFT window near the middle of the prefix, clear of both a
// transmitter's cross-fade and early paths.
func (r *symbolReader) windowAt(f *Fix, body float64) int64 {
	return int64(math.Round(body - float64(r.prefix())/2 + f.tail))
}

// read fills dst with the subcarriers, from firstBin up, of the symbol whose
// prefix ends at body.
func (r *symbolReader) read(dst []complex64, f *Fix, body float64, firstBin int) {
	first := r.windowAt(f, body)
	samples := r.span.at(first, r.Size)
	for _, c := range [...]*carrier{&r.spike, &r.leak} {
		if c.amplitude != 0 {
			r.vec.Rotate(r.scratch, c.shape, complex64(c.amplitude*c.at(first)))
			r.vec.Sub(r.window, samples, r.scratch)
			samples = r.window
		}
	}
	r.vec.Mul(r.window, samples, r.mixer)
	r.fft.Forward(r.window, r.window)

	size := float64(r.Size)
	slope := (float64(first)-body)/size - f.Stretch/2
	phase := (float64(firstBin)+r.shift())*slope + r.Carrier(*f)*(float64(first)-f.Start)/size
	ramp := r.ramping[:min(len(dst), r.Size)]
	for len(dst) > 0 {
		from := (firstBin%r.Size + r.Size) % r.Size
		n := min(len(dst), r.Size-from)
		tone(r.vec, ramp[:n], turn(-phase), -slope)
		r.vec.Mul(dst, r.window[from:from+n], ramp)
		dst, firstBin, phase = dst[n:], firstBin+n, phase+float64(n)*slope
	}
}
