package treat

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link/internal/drive"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
)

const (
	// RadioShare of the rate, on each side, is flat in a radio's analogue filter, and converterShare in a digital one.
	RadioShare, converterShare = 1.0 / 3, 0.39
	// usefulSpans past the signal's edge take in the products of the fifth order.
	usefulSpans = 2
	// headroomDB lies between the highest peak of the typical stretch and full scale.
	headroomDB = 1
	// aclrReserveDB allows for the rest of the signal being unlike that stretch by chance.
	aclrReserveDB = 0.5

	// limitsSampled is the least ratio of the DPD's rate to its band limit.
	limitsSampled                = 4
	fitRounds, realTimeFitRounds = 12, 5
)

// A point is one choice of the settings that the search moves.
type point struct {
	levelDB   float64 // of the ideal signal, over saturation
	ceilingDB float64 // under saturation
	weightDB  float64 // of error outside the carriers' channels
}

// A trial is a point and what it gave.
type trial struct {
	point
	design
	treated                   []complex64
	figures                   Figures
	evmMarginDB, aclrMarginDB float64
}

func (t trial) marginDB() float64 { return min(t.evmMarginDB, t.aclrMarginDB) }

type fitter struct {
	Request
	ctx     context.Context
	opening *opening
	base    design
	amp     *pa.Amplifier
	curve   crest.Amplifier
	limitHz float64
	// Of a measured model: the margins that are kept for its error, and the share of the ACLR limit that this fills.
	use                                 drive.Use
	modelEVMDB, modelACLRDB, modelShare float64
}

// fit designs the DPD, and returns what it makes of the typical stretch.
func (r Request) fit(ctx context.Context, o *opening) (d design, treated []complex64, err error) {
	f := &fitter{Request: r, ctx: ctx, opening: o}
	if f.amp, err = pa.NewAmplifier(*r.Amplifier); err != nil {
		return d, nil, err
	}
	if f.limitHz, err = r.limitHz(o.bands); err != nil {
		return d, nil, err
	}
	f.curve, f.base = crest.AmplifierOf(f.amp), design{bands: o.bands, reachHz: f.limitHz, oversample: int(math.Ceil(limitsSampled * f.limitHz / o.bands.RateHz))}
	if m := f.amp.Measurement(); m != nil {
		if err := f.allowForModel(m); err != nil {
			return d, nil, err
		}
	}
	short := burst.NewStrongest(min(max(samplesFor(1<<14, o.bands), leastTypical), len(o.typical)))
	short.Write(o.typical)
	stretch, _ := short.Close()
	t, err := f.search(stretch)
	if err == nil {
		t, err = f.finish(t)
	}
	if err != nil {
		return d, nil, err
	}
	if f.use.Model != nil {
		if doubt := f.use.Doubt(t.figures.IBODB, f.use.ReachHz, f.modelShare); doubt != "" {
			r.warnf("%s", doubt)
		}
	}
	t.untreated, err = f.untreated(t.figures.OBODB)
	return t.design, t.treated, err
}

// allowForModel refuses what a measured model cannot serve, and sets the margins for its error.
func (f *fitter) allowForModel(m *pa.Measurement) error {
	b := f.opening.bands
	_, err := f.amp.At(b.RateHz*float64(f.base.oversample+1), 0)
	if err := cmp.Or(drive.KeepLevels(f.LevelDBFS, 0), err); err != nil {
		return err
	}
	f.use, f.modelEVMDB = drive.Use{Model: m, ReachHz: ReachHz(b.Carriers), LimitHz: f.limitHz}, drive.EVMReserveDB
	f.modelACLRDB, f.modelShare = f.use.ReserveDB(2 * decibel.ToPower(-f.aclrDB())) // on both sides
	return nil
}

// limitHz is how far from 0 Hz the predistorted signal may reach.
func (r Request) limitHz(b crest.Bands) (float64, error) {
	share := converterShare
	if r.ForRadio {
		share = RadioShare
	}
	span, reachHz := b.Span(), ReachHz(b.Carriers)
	roomHz, askedHz := share*b.RateHz, cmp.Or(r.FitBandHz, math.Inf(1))-math.Abs(r.CarrierHz)
	switch leastHz := reachHz + 2*b.GuardHz; {
	case roomHz < leastHz:
		return 0, fmt.Errorf("it reaches %s from the centre, which leaves a fit no room at %s: raise the output's rate, best to %s or more",
			units.Hz(math.Round(reachHz)), units.Rate(b.RateHz), units.Rate(math.Ceil(2*reachHz/share/1e3)*1e3))
	case askedHz < leastHz:
		return 0, fmt.Errorf("a band limit of %s leaves a fit no room beside it: use %s or more",
			units.Hz(r.FitBandHz), units.Hz(math.Ceil((leastHz+math.Abs(r.CarrierHz))/1e3)*1e3))
	}
	if m := r.Amplifier.Measured; m != nil && r.FitBandHz == 0 {
		askedHz = max(drive.NarrowedHz(m, reachHz), reachHz+2*b.GuardHz)
	}
	return min(roomHz, askedHz, reachHz+usefulSpans*(span.HighHz-span.LowHz)), nil
}

// outputGain takes the amplifier's input, of which 1 would saturate a linear one, to the samples that are written.
func (f *fitter) outputGain(source, input []complex64) float64 {
	if f.amp.Measurement() != nil {
		return 1 / f.amp.AsMeasured().Gain()
	} else if f.LevelDBFS != nil {
		return f.levelGain(f.opening, source, input)
	}
	return decibel.ToAmplitude(-headroomDB) / math.Sqrt(float64(vec.On(simd.Best()).PeakPower(input)))
}

func (f *fitter) stage(p point) (crest.Stage, error) {
	b, outside := f.base.workBands(), decibel.ToPower(p.weightDB)
	dpd := crest.DPD{
		Amplifier: f.curve, Ceiling: decibel.ToAmplitude(-p.ceilingDB), Level: decibel.ToAmplitude(p.levelDB) / f.opening.level, Gain: 1,
		AdjacentWeight: outside, LimitHz: f.limitHz, Thorough: !f.RealTime, Rounds: fitRounds,
		Weight: func(hz float64) float64 {
			weight := outside
			for _, c := range b.Carriers {
				if pastHz := max(c.LowHz-hz, hz-c.HighHz); pastHz <= 0 {
					return min(decibel.ToPower(-c.DensityDB), decibel.ToPower(mostWeightDB))
				} else if pastHz < b.GuardHz {
					weight = 1
				}
			}
			return weight
		},
	}
	if f.RealTime {
		dpd.Rounds = realTimeFitRounds
	}
	span := b.Span()
	span.GuardHz *= 2 // a DPD's reaches to the neighbour
	return dpd.Stage(span)
}

// try measures a point on some of the source, as it would be written.
func (f *fitter) try(p point, source []complex64) (trial, error) {
	t := trial{point: p, design: f.base}
	stage, err := f.stage(p)
	if err := cmp.Or(f.ctx.Err(), err); err != nil {
		return t, err
	}
	t.stage = func() crest.Stage { return stage }
	if t.treated, err = t.apply(source); err != nil {
		return t, err
	}
	t.gain = f.outputGain(source, t.treated)
	vec.On(simd.Best()).Scale(t.treated, t.treated, float32(t.gain))
	t.amplifier = f.amp.WithGain(1 / t.gain)
	if t.figures, err = t.measure(f.Bits, source, t.treated); err == nil && math.IsNaN(t.figures.EVMPercent+t.figures.OBODB) {
		err = fmt.Errorf("it gives nothing that can be measured through %s: check the model, and the level", f.Amplifier)
	}
	t.evmMarginDB, t.aclrMarginDB = min(decibel.FromAmplitude(aimShare*f.budgetPercent()/t.figures.EVMPercent)-f.modelEVMDB, clearDB), clearDB
	if marginDB := t.figures.ACLRDB - f.aclrDB() - aclrReserveDB - f.modelACLRDB; f.aclrDB() != 0 && marginDB < clearDB {
		t.aclrMarginDB = marginDB
	}
	return t, err
}

// untreated drives the amplifier so that the source, as it is, has the same output back-off.
func (f *fitter) untreated(oboDB float64) (*pa.Amplifier, error) {
	o, levels := f.opening, pa.NewCCDF(0)
	for block := range slices.Chunk(o.typical, samplesFor(32, o.bands)) {
		if vec.On(simd.Best()).Energy(block) > quietShare*o.level*o.level*float64(len(block)) {
			levels.Write(block)
		}
	}
	amp, err := f.amp.AtOBO(levels, oboDB)
	if err != nil {
		return nil, err
	}
	return amp.Trimmed(o.bands.RateHz, o.typical), nil
}
