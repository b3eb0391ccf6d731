package modem

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// MaxCFOHz is the carrier frequency offset (CFO), either way, up to which a Receiver acquires
// if the sample rate holds the signal there: 43 ppm at 5.8 GHz. For a very narrow signal it
// is one and a half times its width, or 60 subcarriers if that is more.
const MaxCFOHz = 250e3

// The range of CFO that is searched at any rate, and for a signal of any width, is the less of these.
const (
	nearCFOHz   = 60e3
	nearCFOBins = 60
)

// aliasRejectionDB keeps the alias of a neighbour 40 dB up below what MCS 28 bears, as it
// holds at the stopband's edge and grows beyond. Each 6 dB more adds a tenth to the resampler's time.
const aliasRejectionDB = 54

// ReceiveOptions describe the samples that a Receiver is given.
type ReceiveOptions struct {
	RateHz   float64 // any rate that holds the signal; 0 is the nominal rate
	OffsetHz float64 // where the signal's carrier is meant to lie in the samples

	// AutoMCS detects the MCS of each subframe, and takes the one given as the first guess.
	// A block of zeros is the same signal at every MCS of a modulation, so it is taken to have
	// the MCS of the good block before it, and is bad if there was none.
	AutoMCS bool

	// These are for PUCCH, SRS and PRACH. MaxCFOHz narrows the search from MaxDetectionCFOHz; 0 does not.
	MaxCFOHz float64
	// OriginSeconds is where the signal's first subframe is expected in the samples. A preamble's delay counts from
	// the occasions that follow from it. One on an occasion is found and named at a lower SNR, unless Untimed says that the stream starts at any time.
	OriginSeconds float64
	Untimed       bool
}

// Subframe is a Receiver's report on one subframe.
type Subframe struct {
	Number      int     // within the period of the numbering: 0 to 9 in LTE
	StartSample float64 // of its first cyclic prefix, in the samples written; over several paths, near the strongest
	CFOHz       float64 // carrier frequency offset: how far the carrier lies above OffsetHz
	ClockPPM    float64 // sampling clock offset (SCO): how fast the sender's clock runs against that of the samples
	SNRDB       float64 // on an occupied subcarrier, from the reference symbols (in LTE, the DMRS)
	EVMPercent  float64 // renewed at every seventh good block; for a bad one it is decision-directed, and reads low
	MCS         int     // which sets the length of Block; with AutoMCS, that of a bad block is the last one detected
	OK          bool    // the block passed its CRC
	Block       []byte  // valid during the report; the decoder's best guess if not OK

	// Place and Control are for a signal with a [frame.Schedule]. Place is a count of blocks from the signal's start
	// that agrees with all that was found, and so is known only modulo the schedule's period, at best.
	// Control has the bits decoded in each subframe of a bundle, and otherwise only its first entry.
	Place   int64
	Control [frame.MaxBundle]frame.Control

	Preamble Preamble // on PRACH, where Place is the occasion that its delay counts from
}

// Receiver finds a signal in a stream of samples and decodes its transport blocks.
//
// It acquires anywhere, from one subframe, at any level; tracks timing, CFO and
// sampling clock offset; and acquires again after a gap, even one of an odd number of values.
// It rejects neighbouring channels, and corrects a DC offset, a carrier leak and I/Q imbalance.
// It reports every subframe whose block is good or whose reference symbols are detected, in
// order of time. The reports do not depend on how the stream is cut into writes.
//
// A narrow signal at a large CFO may be a neighbour with the same settings. It is reported up to
// 32 subframes late, and only while no signal shows nearer to OffsetHz.
//
// PUCCH, SRS and PRACH have no block and no CRC. Each that passes a threshold is reported as OK, with
// no Block and an EVM of NaN: see docs/detection.md.
type Receiver struct {
	detection *detectorFeed // for those channels, in place of the next three

	ring  *inputRing
	input *frontEnd
	sync  *synchroniser
	cfoHz float64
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
	if !p.HasBlocks() {
		return newDetectingReceiver(pl, o, report, path)
	}

	nearHz, cfoHz := cfoRangesHz(g, o)
	edgeHz := g.ReachHz() + cfoHz
	// Work at the least multiple of the nominal rate that leaves a filter its transition band.
	const fullest = 0.85
	times := max(1, int(math.Ceil(min(o.RateHz, 2*edgeHz/fullest)/g.RateHz()-1e-9)))
	for !fft.Smooth(times) {
		times++
	}
	pl = pl.blocks()
	layout := pl.trackLayout(times)
	layout.MaxCFO, layout.DCBin = cfoHz/g.SpacingHz, -o.OffsetHz/g.SpacingHz

	rateHz := float64(times) * g.RateHz()
	// At a rate with little to spare, a far CFO moves the signal into the transition band. The equaliser makes up for that.
	lowerHz := min(o.RateHz, rateHz)
	passHz := min(edgeHz, max(g.ReachHz()+nearHz, fullest*lowerHz/2), 0.49*lowerHz)
	c := conversion{resample.Spec{InHz: o.RateHz, OutHz: rateHz, PassHz: passHz, AttenuationDB: aliasRejectionDB}, o.OffsetHz, path}
	r := &Receiver{cfoHz: cfoHz, sync: newSynchroniser(newBlockDecoder(pl, o.AutoMCS, path), layout, report, path)}
	if r.input, err = newFrontEnd(c, r.sync.memory()); err != nil {
		return nil, fmt.Errorf("cannot receive this signal from %.6g MS/s: %w", o.RateHz/1e6, err)
	}
	r.sync.front, r.sync.unambiguousCFO = r.input, unambiguousCFOHz(p, g, nearHz)/g.SpacingHz
	r.ring = r.sync.keepInput(c)
	r.input.input = r.ring
	r.input.restart(r.sync.oldest(), 0, asWritten)
	return r, nil
}

// trackLayout is at so many times the nominal rate. A scheduled signal's blocks are numbered from its first.
func (p *plan) trackLayout(times int) *track.Layout {
	g := p.grid
	l := &track.Layout{
		Size: times * g.FFTSize, ReferenceSymbol: g.ReferenceSymbol, Slots: g.Slots, Period: g.Period, FirstBin: p.firstBin,
		HalfShift: g.HalfShift, Power: p.power, Reference: p.reference, Guard: (g.ChannelHz/g.SpacingHz - float64(g.BandCarriers)) / 2,
	}
	for _, cp := range g.Prefixes {
		l.CPLengths = append(l.CPLengths, times*cp)
	}
	if p.schedule != nil {
		first := p.schedule.At(0)
		l.Hop = first.Slots[1].First - first.Slots[0].First
		l.Reference = func(slot int) []complex64 { return p.reference(2*first.Number + slot) }
	}
	return l
}

// cfoRangesHz is the CFO that is searched whatever the rate, and all that is searched.
func cfoRangesHz(g frame.Grid, o ReceiveOptions) (near, whole float64) {
	low, high := g.EdgesHz()
	near = min(nearCFOHz, nearCFOBins*g.SpacingHz)
	held := o.RateHz/2 - min(-low-o.OffsetHz, high+o.OffsetHz) + g.SpacingHz
	// The receiver's rate, and so its time and memory, grow with the range over the signal's width.
	affordable := max(nearCFOBins*g.SpacingHz, 1.5*(high-low))
	return near, max(near, min(MaxCFOHz, held, affordable))
}

// SubframeSamples is the nominal length of a subframe in the samples written.
func (r *Receiver) SubframeSamples() float64 {
	if r.detection != nil {
		return r.detection.subframeSamples
	}
	return r.sync.length * r.input.scale
}

// CFORangeHz is the CFO, either way, up to which r searches: MaxCFOHz, or less at a low rate or for a narrow signal.
func (r *Receiver) CFORangeHz() float64 { return r.cfoHz }

// AvailableBuffer returns room for samples that spares the next Write a copy, or nil if there is none. As with
// [bufio.Writer], it must be filled from its start and given to that Write, which then may change it.
func (r *Receiver) AvailableBuffer() []complex64 {
	if r.detection != nil || !r.input.isDirect() {
		return nil
	}
	return r.input.free()
}

// Write takes the next samples, and neither changes nor keeps them. Those that
// are not finite count as 0.
func (r *Receiver) Write(samples []complex64) error {
	if r.detection != nil && r.err == nil {
		r.err = r.detection.write(samples)
		return r.err
	}
	for len(samples) > 0 && r.err == nil {
		if r.input.isDirect() {
			samples = samples[r.input.take(samples):]
			r.advance()
		} else {
			samples = samples[r.ring.write(samples, len(r.input.scratch)):]
		}
		for r.err == nil && r.input.pull() {
			r.advance()
		}
	}
	return r.err
}

// Close ends the stream and reports the subframes that were still undecided.
func (r *Receiver) Close() error {
	if r.err == nil {
		r.err = cmp.Or(r.finish(), errReceiverClosed)
	}
	if errors.Is(r.err, errReceiverClosed) {
		return nil
	}
	return r.err
}

func (r *Receiver) finish() error {
	if r.detection != nil {
		return r.detection.close()
	}
	r.ring.closed, r.sync.end = true, math.Ceil(float64(r.ring.end)/r.input.scale)
	for r.err == nil && !r.sync.finished() {
		r.input.pull()
		r.advance()
	}
	if r.err != nil {
		return r.err
	}
	return r.sync.release(math.Inf(1))
}

func (r *Receiver) advance() {
	r.err = r.sync.run()
	r.input.forget(r.sync.oldest() - 1) // pairing anew takes a value from the sample before
}
