package input

import (
	"iter"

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
		specs[1].StopHz = specs[1].InHz // the first has left nothing more
	}
	return converterOf(specs...)
}

// NewInterpolator raises the rate of samples that hold nothing past reachHz, which may allow far shorter filters.
func NewInterpolator(fromHz, toHz, reachHz float64) (*Converter, error) {
	if fromHz >= toHz || reachHz > FlatShare*fromHz {
		return NewConverter(fromHz, toHz)
	}
	return converterOf(resample.Spec{InHz: fromHz, OutHz: toHz, PassHz: reachHz, StopHz: fromHz, AttenuationDB: reconstructionDB})
}

func converterOf(specs ...resample.Spec) (*Converter, error) {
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

// Parts converts src as a stream of its own. It gives at most so many samples of the output, from
// sample skip on, with their places. A part is short enough to stay in the cache.
func (c *Converter) Parts(src []complex64, skip, most int) iter.Seq2[int, []complex64] {
	const partSamples = 1 << 15
	chunk := partSamples
	for _, s := range c.steps {
		chunk = max(int(float64(chunk)/max(s.Ratio(), 1)), 1)
	}
	return func(yield func(int, []complex64) bool) {
		for _, s := range c.steps {
			s.Reset()
		}
		for from, at := 0, -skip; from < len(src) && at < most; from += chunk {
			out := c.Convert(src[from:min(from+chunk, len(src))], from+chunk >= len(src))
			first, end := max(at, 0), min(at+len(out), most)
			if first < end && !yield(first, out[first-at:end-at]) {
				return
			}
			at += len(out)
		}
	}
}

// Fill converts src, and fills dst with the output from sample skip on, and zeros after its end.
func (c *Converter) Fill(dst, src []complex64, skip int) {
	filled := 0
	for at, part := range c.Parts(src, skip, len(dst)) {
		filled = at + copy(dst[at:], part)
	}
	clear(dst[filled:])
}
