package modem

import (
	"errors"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// MaxCFOHz is the carrier frequency offset (CFO), either way, up to which a Receiver acquires:
// 25 ppm at 2.4 GHz. With subcarriers closer than 1 kHz it is 60 of them.
const MaxCFOHz = 60e3

const maxCFOBins = 60

// ReceiveOptions describe the samples that a Receiver is given.
type ReceiveOptions struct {
	RateHz   float64 // any rate that holds the signal; 0 is the nominal rate
	OffsetHz float64 // where the signal's carrier is meant to lie in the samples
}

// Subframe is a Receiver's report on one subframe.
type Subframe struct {
	Number      int     // within the period of the numbering: 0 to 9 in LTE
	StartSample float64 // of its first cyclic prefix, in the samples written; over several paths, near the strongest
	CFOHz       float64 // carrier frequency offset: how far the carrier lies above OffsetHz
	ClockPPM    float64 // sampling clock offset (SCO): how fast the sender's clock runs against that of the samples
	SNRDB       float64 // on an occupied subcarrier, from the reference symbols (in LTE, the DMRS)
	EVMPercent  float64 // renewed at every seventh good block; for a bad one it is decision-directed, and reads low
	OK          bool    // the block passed its CRC
	Block       []byte  // valid during the report; the decoder's best guess if not OK
}

// Receiver finds a signal in a stream of samples and decodes its transport blocks.
//
// It acquires anywhere, from one subframe, at any level; tracks timing, CFO and
// sampling clock offset; and acquires again after a gap. It reports every subframe
// whose block is good or whose reference symbols are detected, in order of time. The
// reports do not depend on how the stream is cut into writes.
type Receiver struct {
	input *frontEnd
	sync  *synchroniser
	err   error
}

var errReceiverClosed = errors.New("the receiver is closed")

// NewReceiver makes a receiver that calls report from within Write and Close.
// An error from report stops the receiver, and they return it.
func NewReceiver(p frame.Params, m Method, o ReceiveOptions, report func(Subframe) error) (*Receiver, error) {
	return newReceiver(p, m, o, report, simd.Best())
}

func newReceiver(p frame.Params, m Method, o ReceiveOptions, report func(Subframe) error, path simd.Path) (*Receiver, error) {
	pl, err := newPlan(p, m)
	if err != nil {
		return nil, err
	}
	g := pl.grid
	if o.RateHz == 0 {
		o.RateHz = g.RateHz()
	}
	low, high := g.EdgesHz()
	switch least := 2 * max(-low-o.OffsetHz, high+o.OffsetHz); {
	case !(o.RateHz > 0) || math.IsInf(o.RateHz, 0) || math.IsNaN(least):
		return nil, fmt.Errorf("cannot receive at a rate of %g Hz and an offset of %g Hz: give finite numbers, the rate above 0", o.RateHz, o.OffsetHz)
	case o.RateHz < least-g.SpacingHz:
		return nil, fmt.Errorf("samples at %.6g MS/s cannot hold this signal, which needs %.6g MS/s or more: check the rate and the bandwidth", o.RateHz/1e6, least/1e6)
	}

	cfoHz := min(MaxCFOHz, maxCFOBins*g.SpacingHz)
	edgeHz := g.ReachHz() + cfoHz
	// Work at the least multiple of the nominal rate that leaves a filter its transition band.
	const fullest = 0.85
	times := max(1, int(math.Ceil(min(o.RateHz, 2*edgeHz/fullest)/g.RateHz()-1e-9)))
	layout := &track.Layout{
		Size: times * g.FFTSize, ReferenceSymbol: g.ReferenceSymbol, Slots: g.Slots, Period: g.Period,
		FirstBin: pl.firstBin, HalfShift: g.HalfShift, Power: pl.power, Reference: pl.reference,
		MaxCFO: cfoHz / g.SpacingHz, DCBin: -o.OffsetHz / g.SpacingHz,
	}
	for _, cp := range g.Prefixes {
		layout.CPLengths = append(layout.CPLengths, times*cp)
	}

	rateHz := float64(times) * g.RateHz()
	r := &Receiver{sync: newSynchroniser(pl, layout, o.RateHz/rateHz, report, path)}
	r.input, err = newFrontEnd(o, rateHz, edgeHz, r.sync.lead(), r.sync.memory(), path)
	if err != nil {
		return nil, fmt.Errorf("cannot receive this signal from %.6g MS/s: %w", o.RateHz/1e6, err)
	}
	return r, nil
}

// SubframeSamples is the nominal length of a subframe in the samples written.
func (r *Receiver) SubframeSamples() float64 { return r.sync.length * r.sync.inputScale }

// Write takes the next samples, and neither changes nor keeps them. Those that
// are not finite count as 0.
func (r *Receiver) Write(samples []complex64) error {
	for len(samples) > 0 && r.err == nil {
		samples = samples[r.input.push(samples):]
		r.advance()
	}
	return r.err
}

// Close ends the stream and reports the subframes that were still undecided.
func (r *Receiver) Close() error {
	if r.err == nil {
		r.input.flush()
		r.sync.end = float64(r.input.span.End())
	}
	for r.advance(); r.err == nil && !r.sync.finished(); r.advance() {
		r.input.pad()
	}
	if r.err == nil {
		if r.err = r.sync.release(math.Inf(1)); r.err == nil {
			r.err = errReceiverClosed
		}
	}
	if errors.Is(r.err, errReceiverClosed) {
		return nil
	}
	return r.err
}

func (r *Receiver) advance() {
	if r.err == nil {
		r.err = r.sync.run(r.input.span)
		r.input.forget(r.sync.oldest())
	}
}
