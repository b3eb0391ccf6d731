package modem

import (
	"fmt"
	"io"
	"math"
	"runtime"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/modem/internal/stream"
)

// TransmitOptions adjust a Transmitter's output. The zero value serves.
type TransmitOptions struct {
	// RateHz is the output rate. Zero means Method.Oversample times the nominal rate.
	RateHz float64
	// OffsetHz moves the signal away from the centre of the output.
	OffsetHz float64
	// LevelDBFS is the RMS level. Without it the peaks come just under full scale.
	LevelDBFS *float64
	// Threads share the work, and do not change the samples. Zero means one for each core.
	Threads int
	// Fit is the older form of DPD.
	//
	// Deprecated: Use DPD.
	Fit *Fit
	// DPD is needed by PeakFit and by nothing else. Its Level is the ideal signal's RMS, and its
	// LimitHz is moved to what the output rate can hold.
	DPD *crest.DPD
	// EmphasisDB raises the allocation's edges over its centre, along a parabola, ahead of a DPD.
	// They lose gain when the signal is driven to a nearly constant envelope.
	EmphasisDB float64
}

// maxTransmitThreads bounds memory: more would only wait for the reader of the samples.
const maxTransmitThreads = 8

// maxLevelDBFS, either side of 0, keeps the samples' powers well within a float32.
const maxLevelDBFS = 200

// Transmitter turns transport blocks into samples of full scale 1.
type Transmitter struct {
	design   *design
	work     stream.Design // kept, since making it designs the filters
	pipeline *stream.Pipeline
}

// NewTransmitter returns a transmitter that reads one block for each subframe
// from blocks: from the first Next on, ahead of need and on other goroutines. A
// short last block is filled with zeros. A channel that carries no block reads a byte for each subframe.
//
// The gain and the clipping threshold are set here, from a seeded stretch of random
// blocks, and never change.
func NewTransmitter(p frame.Params, m Method, blocks io.Reader, o TransmitOptions) (*Transmitter, error) {
	if o.LevelDBFS != nil && !(math.Abs(*o.LevelDBFS) <= maxLevelDBFS) {
		return nil, fmt.Errorf("a level of %g dBFS is out of range: use -%d to %[2]d", *o.LevelDBFS, maxLevelDBFS)
	}
	d, err := newDesign(p, m, o)
	if err != nil {
		return nil, err
	}
	if err := d.calibrate(o.LevelDBFS); err != nil {
		return nil, err
	}
	t := &Transmitter{design: d}
	if t.work, err = d.streamAt(d.outHz); err != nil {
		return nil, err
	}
	t.work.Output.OffsetHz = o.OffsetHz
	if o.Threads <= 0 {
		o.Threads = runtime.GOMAXPROCS(0)
	}
	t.pipeline = stream.NewPipeline(t.work, blocks, min(o.Threads, maxTransmitThreads))
	return t, nil
}

// Next returns the next samples, which are the caller's until the next call.
// When the blocks end it flushes the filters and then returns the reader's
// error, which is io.EOF at a clean end.
func (t *Transmitter) Next() ([]complex64, error) { return t.pipeline.Next() }

// Encode has the transmitter's goroutines turn the samples into bytes too, while they are in the cache. It must come
// before the first Next. encode stores sampleBytes for each sample, and counts those that do not fit. After
// a Next that gave samples, last returns their bytes and that count, which are the caller's for as long.
func (t *Transmitter) Encode(sampleBytes int, encode func(dst []byte, src []complex64) (saturated int)) (last func() (data []byte, saturated int)) {
	return t.pipeline.Encode(sampleBytes, encode)
}

// Resume starts another burst from the same reader, once Next has returned
// io.EOF. Subframe numbers start again.
func (t *Transmitter) Resume() { t.pipeline.Resume() }

// Close ends the transmitter's goroutines.
func (t *Transmitter) Close() { t.pipeline.Close() }

// RateHz is the output rate.
func (t *Transmitter) RateHz() float64 { return t.design.outHz }

// BlockBytes is the size of the block that one subframe carries.
func (t *Transmitter) BlockBytes() int { return t.design.blockBytes }

// LeadSamples is how much, not always a whole number, windowing and filters add
// before a burst's first subframe and after its last.
func (t *Transmitter) LeadSamples() float64 {
	return float64(t.work.Lead()) * t.design.outHz / t.design.workHz
}

// Samples is the length of a burst of that many subframes.
func (t *Transmitter) Samples(subframes int64) int64 {
	made := subframes*int64(t.work.Samples()) + 2*int64(t.work.Lead())
	// A hair is taken off so that rounding cannot lift a whole number.
	return int64(math.Ceil(float64(made) * t.design.outHz / t.design.workHz * (1 - 1e-15)))
}
