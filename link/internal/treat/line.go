package treat

import (
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/modem/crest"
)

// pieceSamples are few enough to stay in the cache when they are oversampled.
const pieceSamples = 1 << 13

// converter is an input.Converter for a signal whose reach is known, which allows a far shorter filter.
type converter struct {
	resampler *resample.Resampler // nil if the rates are equal
	out       []complex64
}

func newConverter(fromHz, toHz, reachHz float64) (c *converter, err error) {
	const imagesDB = 90
	if c = new(converter); fromHz != toHz {
		spec := resample.Spec{InHz: fromHz, OutHz: toHz, PassHz: min(reachHz, input.FlatShare*min(fromHz, toHz)), AttenuationDB: imagesDB}
		c.resampler, err = resample.New(spec, simd.Best())
	}
	return c, err
}

// convert returns the next output, which lasts until the next call, and may be samples. With last it ends the stream.
func (c *converter) convert(samples []complex64, last bool) []complex64 {
	r := c.resampler
	if r == nil {
		return samples
	}
	if room := r.MaxOut(len(samples)) + r.MaxOut(0); room > len(c.out) {
		c.out = make([]complex64, room)
	}
	n := r.Process(c.out, samples)
	if last {
		n += r.Flush(c.out[n:])
	}
	return c.out[:n]
}

// line filters a stream to its bands, and runs a design's stage on it at the stage's rate.
// Its output is aligned with its input, and in the end as long.
type line struct {
	filter, stage    *crest.Stream
	up, down         *converter
	filtered, staged []complex64
}

func (d design) newLine() (*line, error) {
	filter, err := d.bands.Filter()
	if err != nil {
		return nil, err
	}
	l := &line{filter: crest.NewStream(filter), stage: crest.NewStream(d.stage())}
	if l.up, err = newConverter(d.bands.RateHz, d.workBands().RateHz, d.bandsReachHz()); err != nil {
		return nil, err
	}
	l.down, err = newConverter(d.workBands().RateHz, d.bands.RateHz, d.reachHz)
	return l, err
}

// append takes src, and appends to dst the output that is ready: with last, all that is left.
func (l *line) append(dst, src []complex64, last bool) []complex64 {
	if l.filtered = l.filter.Append(l.filtered[:0], src); last {
		l.filtered = l.filter.Flush(l.filtered)
	}
	if l.staged = l.stage.Append(l.staged[:0], l.up.convert(l.filtered, last)); last {
		l.staged = l.stage.Flush(l.staged)
	}
	return append(dst, l.down.convert(l.staged, last)...)
}

// apply is a line on samples that are at hand.
func (d design) apply(samples []complex64) ([]complex64, error) {
	l, err := d.newLine()
	if err != nil {
		return nil, err
	}
	out := make([]complex64, 0, len(samples))
	for piece := range slices.Chunk(samples, pieceSamples) {
		out = l.append(out, piece, false)
	}
	return l.append(out, nil, true), nil
}
