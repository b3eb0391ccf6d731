package modem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/modem/internal/multirate"
	"github.com/lowcrest/lowcrest/modem/internal/stream"
)

// leastGuardCarriers is the narrowest guard band in which the channel filter can fall.
const leastGuardCarriers = 3

// peakOversample is the rate, over the signal's width, at which peaks are found
// as well as at any higher one: third-order products do not yet fold into the band.
const peakOversample = 2.8

// design derives the window, the filter and the rates from the allocation.
type design struct {
	*plan
	dpd        *crest.DPD // nil but for PeakFit
	emphasisDB float64

	lowHz, highHz float64 // the signal's edges
	guardHz       float64 // beside each edge; zero if the rate leaves no room to filter
	roomHz        float64 // the output holds frequencies up to this, either side of the carrier

	oversample    float64 // of the stream, which is then resampled to outHz
	workHz, outHz float64

	// Set by calibrate.
	clipRatio float64 // the clipping threshold over the RMS
	levels    levels  // at a gain of 1
	gain      float64
}

func newDesign(p frame.Params, m Method, o TransmitOptions) (*design, error) {
	pl, err := newPlan(p, m)
	if err != nil {
		return nil, err
	}
	m = pl.method
	dpd, err := o.dpd()
	if err != nil {
		return nil, err
	}
	if (m.Peak == PeakFit) != (dpd != nil) {
		return nil, errors.New("PeakFit and a DPD go together: give both or neither")
	}
	d := &design{plan: pl, dpd: dpd, emphasisDB: o.EmphasisDB, clipRatio: m.RingLevel, gain: 1}
	d.lowHz, d.highHz = pl.grid.EdgesHz()
	d.outHz = cmp.Or(o.RateHz, float64(m.Oversample)*pl.grid.RateHz())
	d.roomHz = d.outHz/2 - math.Abs(o.OffsetHz)
	if err := d.chooseGuard(o.OffsetHz); err != nil {
		return nil, err
	}
	d.oversample = d.chooseOversample()
	d.workHz = d.oversample * pl.grid.RateHz()
	return d, nil
}

// clips reports whether PeakClip has a budget to spend. Uncoded QAM has none
// unless it is given one, since a single clipped peak breaks a block.
func (d *design) clips() bool {
	fragile := d.params.FEC == frame.NoFEC && d.grid.Modulation.Bits() > 2
	return d.method.Peak.OnStream() == PeakClip && (d.method.EVMBudgetPercent > 0 || !fragile)
}

// weakCodeRate is the rate past which the code cannot correct every symbol that clipping moves.
const weakCodeRate = 0.84

// budgetPercent is the EVM that clipping may spend.
func (d *design) budgetPercent() float64 {
	share := 0.5
	if d.codeRate > weakCodeRate {
		share = 0.25
	}
	return cmp.Or(d.method.EVMBudgetPercent, share*d.grid.Modulation.EVMLimitPercent())
}

// edgeHz is the signal's reach from the carrier.
func (d *design) edgeHz() float64 { return max(-d.lowHz, d.highHz) }

// chooseGuard takes the gap to the next channel's carriers, or less for a narrow
// allocation, whose skirts would otherwise break the mask at the band's edge.
func (d *design) chooseGuard(offsetHz float64) error {
	g, width := d.grid, d.highHz-d.lowHz
	if d.schedule != nil {
		own, _ := d.schedule.Occupied()
		width = own * g.SpacingHz
	}
	gap := g.ChannelHz - float64(g.BandCarriers)*g.SpacingHz
	if d.params.Profile == frame.Narrow {
		gap /= 2 // the filter stops within the channel, since its neighbour may fill its own
	}
	d.guardHz = max(min(gap, max(width/9, 12*g.SpacingHz)), leastGuardCarriers*g.SpacingHz)
	if g.LTE && g.Carriers < g.BandCarriers && d.method.Peak.OnStream() == PeakClip {
		// The guard is another user's, so the more error there is, the less may spill into it.
		excess := d.budgetPercent() / g.Modulation.EVMLimitPercent()
		d.guardHz = min(d.guardHz, max(8/(excess*excess), 6)*g.SpacingHz)
	}

	room, least := d.roomHz-d.edgeHz(), max(d.guardHz/4, leastGuardCarriers*g.SpacingHz)
	switch {
	case room >= least && d.outHz <= d.maxRateRatio()*g.RateHz():
		d.guardHz = min(d.guardHz, crest.GuardFor(room))
	case room >= least:
		return fmt.Errorf("a rate of %s is over %.0f times this signal's own: use %s or less",
			units.Rate(d.outHz), math.Floor(d.maxRateRatio()), units.Rate(d.maxRateRatio()*g.RateHz()))
	case d.outHz == g.RateHz() && offsetHz == 0 && d.bins <= g.FFTSize: // a null at DC adds a bin
		d.guardHz = 0
	case offsetHz != 0 && room+math.Abs(offsetHz) >= least:
		return fmt.Errorf("a rate of %s does not hold the signal once it is offset by %s: use an offset of %s or less, or a rate of %s or more",
			units.Rate(d.outHz), units.Hz(math.Abs(offsetHz)), units.Hz(math.Floor(room+math.Abs(offsetHz)-least)), units.Rate(d.leastRateHz(least, offsetHz)))
	default:
		return fmt.Errorf("a rate of %s does not hold a signal that reaches %s from the centre: use %s or more",
			units.Rate(d.outHz), units.Hz(d.edgeHz()+math.Abs(offsetHz)), units.Rate(d.leastRateHz(least, offsetHz)))
	}
	return nil
}

// usualRateRatio bounds the output rate, and so the memory of a stretch of it, over the nominal rate.
const usualRateRatio = 64

// radioRateHz is the highest rate that is planned for a radio.
const radioRateHz = 61.44e6

// maxRateRatio lets any signal reach a radio's rate.
func (d *design) maxRateRatio() float64 {
	ratio := float64(usualRateRatio)
	if d.params.Profile == frame.Narrow {
		ratio = 2 * resample.MaxRatio
	}
	return max(ratio, radioRateHz/d.grid.RateHz())
}

// steep reports a rate so far above the signal's that the output must be made in small pieces.
func (d *design) steep() bool {
	return d.params.Profile == frame.Narrow || d.outHz > usualRateRatio*d.grid.RateHz()
}

// leastRateHz is rounded up to three figures, so that it can be typed.
func (d *design) leastRateHz(roomHz, offsetHz float64) float64 {
	rate := 2 * (d.edgeHz() + roomHz + math.Abs(offsetHz))
	step := math.Pow(10, math.Floor(math.Log10(rate))-2)
	return math.Ceil(rate/step) * step
}

func (d *design) windowed() bool { return d.method.Shaping != ShapingNone }

func (d *design) filtered() bool { return d.windowed() && d.guardHz > 0 }

// chooseOversample picks the lowest rate that gives the same signal.
func (d *design) chooseOversample() float64 {
	m, multiple := d.method, d.outHz/d.grid.RateHz()
	enough := max(2, math.Ceil(peakOversample*2*d.edgeHz()/d.grid.RateHz()))
	whole := multiple == math.Trunc(multiple) && multiple <= MaxOversample
	switch {
	case d.guardHz == 0:
		return 1
	case m.Peak == PeakFit:
		return d.dpdOversample(enough)
	case m.Peak.OnStream() == PeakRing:
		return float64(max(m.Oversample, 2))
	case m.Peak.OnStream() == PeakClip && d.filtered():
		return max(enough, float64(m.Oversample/2))
	case d.filtered() && multiple != 1:
		return 2 // what is filtered interpolates exactly
	case whole:
		return multiple
	}
	return float64(max(m.Oversample, 2))
}

// atWork is the length, at the working rate, of so many samples at the nominal one.
func (d *design) atWork(samples int) int { return int(float64(samples) * d.oversample) }

// resampling takes the stream to the output rate.
func (d *design) resampling() resample.Spec {
	s, lower := resample.Spec{InHz: d.workHz, OutHz: d.outHz, Steep: true}, min(d.workHz, d.outHz)
	switch {
	case d.dpd != nil:
		s.PassHz, s.StopHz = min(d.dpdLimitHz(), 0.499*lower), d.workHz
	case d.filtered():
		// Nothing is left to fold, so the filter need only stop the images.
		s.PassHz, s.StopHz = min(d.edgeHz()+d.band().StopHz(), 0.499*lower), d.workHz
	default:
		s.PassHz = d.edgeHz() + d.band().FlatHz()
	}
	return s
}

// layout places the resource elements at the working rate.
func (d *design) layout() stream.Layout {
	g := d.grid
	l := stream.Layout{
		FFTSize: d.atWork(g.FFTSize), Prefixes: slices.Repeat(g.Prefixes, g.Slots),
		FirstBin: d.firstBin, Bins: d.bins, HalfShift: g.HalfShift, RMS: d.gain * d.crowding(),
		Interpolated: d.filtered() && (d.clips() || d.dpd != nil), // the filter stops the images, and the error is lost in the CFR's
	}
	for i := range l.Prefixes {
		l.Prefixes[i] = d.atWork(l.Prefixes[i])
	}
	if d.windowed() {
		// The window's last third is so faint that the EVM window may cover it.
		shortest := slices.Min(g.Prefixes)
		reach := min(0.75*float64(shortest-g.EVMWindow), float64(shortest)/3)
		reach = min(reach, float64(g.FFTSize-slices.Max(g.Prefixes))) // the cyclic prefix and the window's tail are copies of one period
		l.Reach = int(reach * d.oversample)
	}
	return l
}

// band is the allocation at the working rate.
func (d *design) band() crest.Band {
	return crest.Band{RateHz: d.workHz, LowHz: d.lowHz, HighHz: d.highHz, GuardHz: d.guardHz}
}

func (d *design) filterStage() (crest.Stage, error) {
	if !d.filtered() {
		return crest.Chain(), nil
	}
	return d.band().Filter()
}

// streamAt describes the signal at the present clipping ratio and gain, and at the working rate or the output's.
func (d *design) streamAt(rateHz float64) (s stream.Design, err error) {
	s = stream.Design{Layout: d.layout(), BlockBytes: d.blockBytes, NewFill: d.newFill, Path: simd.Best(), Unbatched: d.steep()}
	cfr := crest.CFR{Threshold: d.clipRatio * d.gain, Rounds: d.method.streamRounds(), FilterSignal: d.filtered(), Classic: d.method.Peak.OnStream() == PeakRing}
	switch peak := d.method.Peak.OnStream(); {
	case d.clips(), peak == PeakRing && d.filtered():
		s.Stage, err = cfr.Stage(d.band())
	case peak == PeakRing:
		s.Stage = crest.Limiter(cfr.Threshold)
	case peak == PeakFit:
		s.RMS = d.dpd.Level * d.crowding()
		s.Stage, err = d.dpdStage()
	default:
		s.Stage, err = d.filterStage()
	}
	if err != nil {
		return s, err
	}
	if d.isPRACH() {
		d.drawPreambles(&s)
	}
	if s.Output.RateHz = rateHz; !s.Lower(multirate.Between(d.workHz, rateHz)) && rateHz != d.workHz {
		s.Output.Resampler, err = resample.New(d.resampling(), s.Path)
	}
	return s, err
}

func (d *design) newFill() stream.Fill {
	fill, gains, kernels := d.plan.newFill(), d.emphasisGains(), vec.On(simd.Best())
	return func(cells []complex64, block []byte, subframe int64) {
		fill(cells, block, d.numbered(subframe))
		if gains != nil {
			kernels.MulReal(cells, cells[:len(gains)], gains)
		}
	}
}
