package treat

import (
	"slices"

	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/modem/crest"
)

// pieceSamples are few enough to stay in the cache when they are oversampled.
const pieceSamples = 1 << 13

// line filters a stream to its bands, and runs a design's stage on it at the stage's rate.
// Its output is aligned with its input, and in the end as long.
type line struct {
	filter, stage    *crest.Stream
	up, down         *input.Converter
	filtered, staged []complex64
}

func (d design) newLine() (*line, error) {
	filter, err := d.bands.Filter()
	if err != nil {
		return nil, err
	}
	l := &line{filter: crest.NewStream(filter), stage: crest.NewStream(d.stage())}
	if l.up, err = input.NewConverter(d.bands.RateHz, d.workBands().RateHz); err != nil {
		return nil, err
	}
	l.down, err = input.NewConverter(d.workBands().RateHz, d.bands.RateHz)
	return l, err
}

// append takes src, and appends to dst the output that is ready: with last, all that is left.
func (l *line) append(dst, src []complex64, last bool) []complex64 {
	if l.filtered = l.filter.Append(l.filtered[:0], src); last {
		l.filtered = l.filter.Flush(l.filtered)
	}
	if l.staged = l.stage.Append(l.staged[:0], l.up.Convert(l.filtered, last)); last {
		l.staged = l.stage.Flush(l.staged)
	}
	return append(dst, l.down.Convert(l.staged, last)...)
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
