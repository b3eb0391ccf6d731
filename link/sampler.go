package link

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/modem"
)

// A sampler makes the same stretch of random blocks again and again, as an
// amplifier would get it: through the output rate, and back up.
type sampler struct {
	config     Config
	options    modem.TransmitOptions
	grid       frame.Grid
	rateHz     float64
	blockBytes int
	subframes  int
	convert    func([]complex64) // as a sink would, or nil

	clean, samples []complex64
}

// judgedSubframes is enough to tell an EVM to 1 %, if memory allows.
func judgedSubframes(g frame.Grid, oversample int) int {
	const points, samples = 200_000, 1_250_000
	return max(1, min(points/(g.Carriers*g.DataSymbols()), samples/(oversample*g.SubframeSamples())))
}

// toEightBits rounds and saturates as a radio's converter does.
func toEightBits(samples []complex64, fullScale float64) {
	step := fullScale / 128
	level := func(x float32) float32 { return float32(step * min(max(math.RoundToEven(float64(x)/step), -128), 127)) }
	for i, x := range samples {
		samples[i] = complex(level(real(x)), level(imag(x)))
	}
}

func newSampler(c Config, o modem.TransmitOptions, oversample, subframes int) (*sampler, error) {
	grid, err := c.Grid()
	if err != nil {
		return nil, err
	}
	length := subframes * grid.SubframeSamples() * oversample
	s := &sampler{
		config: c, options: o, grid: grid, rateHz: float64(oversample) * grid.RateHz(), subframes: subframes,
		clean: make([]complex64, length), samples: make([]complex64, length),
	}
	return s, s.make(s.clean, c.Ideal(c.Params), modem.TransmitOptions{RateHz: s.rateHz, Threads: o.Threads})
}

// shortened shares its memory with s.
func (s *sampler) shortened(subframes int) *sampler {
	short, length := *s, len(s.clean)/s.subframes*subframes
	short.subframes, short.clean, short.samples = subframes, s.clean[:length], s.samples[:length]
	return &short
}

// judge returns a judge of the stretch, which lasts until the next call.
func (s *sampler) judge(fit *modem.Fit, limits Limits) (*Judge, error) {
	o := s.options
	o.Fit = fit
	if err := s.make(s.samples, s.config.Method, o); err != nil {
		return nil, err
	}
	return NewJudge(s.config, limits, s.rateHz, s.samples, s.clean)
}

// make fills dst from the first subframe on.
func (s *sampler) make(dst []complex64, m modem.Method, o modem.TransmitOptions) error {
	var blocks bytes.Reader
	tx, err := modem.NewTransmitter(s.config.Params, m, &blocks, o)
	if err != nil {
		return err
	}
	defer tx.Close()
	s.blockBytes = tx.BlockBytes()
	random := make([]byte, (s.subframes+1)*s.blockBytes)
	_, _ = rand.NewChaCha8([32]byte{}).Read(random) // it cannot fail
	blocks.Reset(random)

	path, ratio := simd.Best(), s.rateHz/tx.RateHz()
	unshift, skip := nco.New(-o.OffsetHz, tx.RateHz(), path), int(math.Round(tx.LeadSamples()*ratio))
	var back *resample.Resampler
	var buffer []complex64
	if ratio != 1 {
		spec := resample.Spec{InHz: tx.RateHz(), OutHz: s.rateHz, PassHz: 0.48 * min(tx.RateHz(), s.rateHz)}
		if back, err = resample.New(spec, path); err != nil {
			return err
		}
	}
	for len(dst) > 0 {
		chunk, err := tx.Next()
		if err != nil {
			return errors.Join(io.ErrUnexpectedEOF, err)
		}
		if s.convert != nil {
			s.convert(chunk)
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
