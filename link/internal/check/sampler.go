package check

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"

	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/modem/crest"
)

// A Sampler makes the same stretch of random blocks again and again, as an
// amplifier would get it: through the output rate, and back up.
type Sampler struct {
	// Convert, if not nil, does to the output samples what a sink would.
	Convert func([]complex64)

	scope     Scope
	threads   int
	subframes int

	ideal, samples []complex64
}

// JudgedSubframes is enough to tell an EVM to 1 %, if memory allows.
func (s *Scope) JudgedSubframes() int {
	const points, samples = 200_000, 1_250_000
	g := s.Signal.Grid
	return max(1, min(points/(g.Carriers*g.DataSymbols()), samples/s.subframeSamples()))
}

// Quantise rounds and saturates as a converter of so many bits does.
func Quantise(samples []complex64, bits int, fullScale float64) {
	most := float64(int64(1) << (bits - 1))
	step := fullScale / most
	level := func(x float32) float32 {
		return float32(step * min(max(math.RoundToEven(float64(x)/step), -most), most-1))
	}
	for i, x := range samples {
		samples[i] = complex(level(real(x)), level(imag(x)))
	}
}

// NewSampler makes so many subframes of the scope's signal, at the scope's rate.
func NewSampler(scope Scope, subframes, threads int) (*Sampler, error) {
	length, signal := subframes*scope.subframeSamples(), scope.Signal
	s := &Sampler{scope: scope, threads: threads, subframes: subframes, ideal: make([]complex64, length), samples: make([]complex64, length)}
	return s, s.make(s.ideal, signal.Method.Ideal(signal.Params), modem.TransmitOptions{RateHz: scope.RateHz, Threads: threads})
}

// Shortened is the first subframes of s, and shares its memory.
func (s *Sampler) Shortened(subframes int) *Sampler {
	short, length := *s, len(s.ideal)/s.subframes*subframes
	short.subframes, short.ideal, short.samples = subframes, s.ideal[:length], s.samples[:length]
	return &short
}

// Judge returns a judge of the stretch, which lasts until the next call. dpd is nil but for a fit.
func (s *Sampler) Judge(dpd *crest.DPD) (*Judge, error) {
	o := s.scope.Signal.TransmitOptions(s.threads)
	o.DPD = dpd
	if err := s.make(s.samples, s.scope.Signal.Method, o); err != nil {
		return nil, err
	}
	return NewJudge(s.scope, s.samples, s.ideal)
}

// make fills dst from the first subframe on.
func (s *Sampler) make(dst []complex64, m modem.Method, o modem.TransmitOptions) error {
	var blocks bytes.Reader
	tx, err := modem.NewTransmitter(s.scope.Signal.Params, m, &blocks, o)
	if err != nil {
		return err
	}
	defer tx.Close()
	random := make([]byte, (s.subframes+1)*tx.BlockBytes())
	_, _ = rand.NewChaCha8([32]byte{}).Read(random) // it cannot fail
	blocks.Reset(random)

	path, ratio := simd.Best(), s.scope.RateHz/tx.RateHz()
	unshift, skip := nco.New(-o.OffsetHz, tx.RateHz(), path), int(math.Round(tx.LeadSamples()*ratio))
	var back *resample.Resampler
	var buffer []complex64
	if ratio != 1 {
		spec := resample.Spec{InHz: tx.RateHz(), OutHz: s.scope.RateHz, PassHz: 0.48 * min(tx.RateHz(), s.scope.RateHz)}
		if back, err = resample.New(spec, path); err != nil {
			return err
		}
	}
	for len(dst) > 0 {
		chunk, err := tx.Next()
		if err != nil {
			return errors.Join(io.ErrUnexpectedEOF, err)
		}
		if s.Convert != nil {
			s.Convert(chunk)
		}
		if o.OffsetHz != 0 {
			unshift.Mix(chunk, chunk)
		}
		if back != nil {
			if room := back.MaxOut(len(chunk)); room > len(buffer) {
				buffer = make([]complex64, room)
			}
			chunk = buffer[:back.Process(buffer, chunk)]
		}
		skipped := min(skip, len(chunk))
		dst, skip = dst[copy(dst, chunk[skipped:]):], skip-skipped
	}
	return nil
}
