package stream

import (
	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Output takes a Stage's samples to their rate and frequency. The zero value leaves them as they are.
type Output struct {
	Resampler        *resample.Resampler // nil for none; it is only cloned
	RateHz, OffsetHz float64
}

const (
	// pieceSamples is about how many samples are resampled at a time, so that they stay in the cache.
	pieceSamples = 1 << 14
	// mostHeldSamples bounds a worker's pieces. A job that makes more must wait for the reader.
	mostHeldSamples = 1 << 18
)

// pieceInputs is the number of samples that make a piece.
func (o Output) pieceInputs() int {
	return max(1, int(min(pieceSamples/o.Resampler.Ratio(), pieceSamples)))
}

// newPieces allocates what holds the output of so many samples, if the bound allows.
func (o Output) newPieces(samples int) [][]complex64 {
	size := o.Resampler.MaxOut(o.pieceInputs())
	pieces := make([][]complex64, min((samples+o.pieceInputs()-1)/o.pieceInputs(), max(2, mostHeldSamples/size)))
	for i := range pieces {
		pieces[i] = make([]complex64, size)
	}
	return pieces
}

// A place is where the output stands between two jobs.
type place struct {
	resampler *resample.Resampler
	samples   int64
}

func (o Output) start() *place {
	if o.Resampler == nil {
		return &place{}
	}
	return &place{resampler: o.Resampler.Clone()}
}

// A finisher resamples and shifts the samples of one job at a time.
type finisher struct {
	resampler *resample.Resampler // nil for none
	shift     *nco.Oscillator     // nil for none
	piece     int

	pending  []complex64
	flushing bool // the resampler's tail is still to come
}

func (o Output) newFinisher(path simd.Path) finisher {
	var f finisher
	if o.Resampler != nil {
		f.resampler, f.piece = o.Resampler.Clone(), o.pieceInputs()
	}
	if o.OffsetHz != 0 {
		f.shift = nco.New(o.OffsetHz, o.RateHz, path)
	}
	return f
}

// begin takes a job's samples, and moves at past them. After a burst's last job, at is the next burst's start.
func (f *finisher) begin(samples []complex64, at *place, last bool) {
	if f.pending = samples; f.shift != nil {
		f.shift.MoveTo(at.samples)
	}
	made := len(samples)
	if f.resampler != nil {
		made = at.resampler.Split(f.resampler, samples)
		if f.flushing = last; last {
			at.resampler.Reset()
		}
	}
	if at.samples += int64(made); last {
		at.samples = 0
	}
}

func (f *finisher) busy() bool { return len(f.pending) > 0 || f.flushing }

// next returns the job's next piece: in buffer, or with no resampler all of it, where it lies.
func (f *finisher) next(buffer []complex64) (piece []complex64) {
	switch n := min(len(f.pending), f.piece); {
	case f.resampler == nil:
		piece, f.pending = f.pending, nil
	case n > 0:
		piece, f.pending = buffer[:f.resampler.Process(buffer, f.pending[:n])], f.pending[n:]
	default:
		piece, f.flushing = buffer[:f.resampler.Flush(buffer)], false
	}
	if f.shift != nil {
		f.shift.Mix(piece, piece)
	}
	return piece
}
