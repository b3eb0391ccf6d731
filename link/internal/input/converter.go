package input

import (
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

const (
	// FlatShare of the lower rate, each side of zero, comes through reconstruction untouched.
	FlatShare        = 0.475
	reconstructionDB = 80
)

// Converter changes a stream's rate as an ideal reconstruction would, and takes its delay out.
// A large rise takes two steps, so that the sharp filter runs at a low rate.
type Converter struct{ steps []step }

type step struct {
	*resample.Resampler
	out []complex64
}

// NewConverter changes nothing if the rates are equal.
func NewConverter(fromHz, toHz float64) (*Converter, error) {
	spec := resample.Spec{InHz: fromHz, OutHz: toHz, PassHz: FlatShare * min(fromHz, toHz), AttenuationDB: reconstructionDB}
	specs := []resample.Spec{spec}
	switch {
	case fromHz == toHz:
		specs = nil
	case toHz >= 4*fromHz && toHz <= resample.MaxRatio*fromHz:
		specs = []resample.Spec{spec, spec}
		specs[0].OutHz, specs[1].InHz, specs[1].PassHz = 2*fromHz, 2*fromHz, (1-FlatShare)*fromHz
	}
	c := new(Converter)
	for _, spec := range specs {
		resampler, err := resample.New(spec, simd.Best())
		if err != nil {
			return nil, err
		}
		c.steps = append(c.steps, step{Resampler: resampler})
	}
	return c, nil
}

// Convert returns the next output, which lasts until the next call, and may be samples.
// With last it ends the stream.
func (c *Converter) Convert(samples []complex64, last bool) []complex64 {
	for i := range c.steps {
		s := &c.steps[i]
		if room := s.MaxOut(len(samples)) + s.MaxOut(0); room > len(s.out) {
			s.out = make([]complex64, room)
		}
		n := s.Process(s.out, samples)
		if last {
			n += s.Flush(s.out[n:])
		}
		samples = s.out[:n]
	}
	return samples
}

// Fill converts all of src, and fills dst with the output from sample skip on, and zeros after its end.
func (c *Converter) Fill(dst, src []complex64, skip int) {
	const chunk = 1 << 12
	for at := 0; at < len(src); at += chunk {
		out := c.Convert(src[at:min(at+chunk, len(src))], at+chunk >= len(src))
		skipped := min(skip, len(out))
		dst, skip = dst[copy(dst, out[skipped:]):], skip-skipped
	}
	clear(dst)
}
