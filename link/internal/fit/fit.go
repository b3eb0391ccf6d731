// Package fit searches for the settings of joint CFR and DPD that get the most power from an
// amplifier within limits. It measures every trial through the amplifier, as check would.
package fit

import (
	"cmp"
	"context"
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
)

// Request is what link.Fit asks for.
type Request struct {
	Amplifier             pa.Model
	Limits                pa.Limits
	TargetOBODB, MarginDB float64
	// LimitHz, if not zero, band-limits the signal to this far from the carrier.
	LimitHz float64
	// ConverterBits is the resolution that a band-limited signal at a chosen rate must survive.
	ConverterBits int
	Threads       int
}

// Result is the DPD that was found, and what the amplifier makes of its signal.
type Result struct {
	DPD              *crest.DPD
	Figures          check.Figures
	EVMBudgetPercent float64
	Cases            []Case
}

// Case is link.FitCase.
type Case struct {
	DriveDB, Smoothness float64
	Continuous          bool
	Figures             check.Figures
}

// Below full scale. Every peak is at the ceiling, until the band limit's filter lets some grow.
const (
	headroomDB            = 0.3
	bandLimitedHeadroomDB = 0.9
)

// Search finds the DPD for a signal.
func Search(ctx context.Context, signal plan.Signal, r Request) (Result, error) {
	s, err := newSearch(ctx, signal, r)
	if err != nil {
		return Result{}, err
	}
	best, err := s.run()
	if err != nil {
		return Result{}, err
	}
	amp, figures := s.ease(best)
	result := Result{DPD: s.dpd(best.point), Figures: figures, EVMBudgetPercent: s.scope.Limits.EVMPercent}
	if result.Cases, err = s.cases(best, amp); err != nil {
		return Result{}, err
	}

	// So far a sample of 1 has been the input at which a linear amplifier saturates.
	levels := best.judge.Levels()
	levelDB := -levels.LevelDB(0) - headroomDB
	if r.LimitHz > 0 {
		levelDB -= bandLimitedHeadroomDB
	}
	if signal.LevelDBFS != nil {
		levelDB = *signal.LevelDBFS
	}
	result.DPD.Gain = decibel.ToAmplitude(levelDB) / math.Sqrt(levels.MeanPower())
	return result, nil
}

func newSearch(ctx context.Context, signal plan.Signal, r Request) (s *search, err error) {
	s = &search{Request: r, ctx: ctx}
	if s.amp, err = pa.NewAmplifier(r.Amplifier); err != nil {
		return nil, err
	}
	limits := check.Limits{Limits: r.Limits, EVMPercent: cmp.Or(signal.Method.EVMBudgetPercent, budgetPercent(signal.Grid, signal.Layout.BlockBytes))}
	if s.scope, err = check.NewScope(signal, limits, signal.AmplifierOversample()); err != nil {
		return nil, err
	}
	s.curve, s.zones, s.subframes = crest.AmplifierOf(s.amp), zonesOf(&s.scope), s.scope.JudgedSubframes()
	if s.fine, err = check.NewSampler(s.scope, s.subframes, r.Threads); err != nil {
		return nil, err
	}
	if r.LimitHz > 0 && signal.RateHz != 0 {
		// The samples may be bound for a radio, whose rounding takes its share of each limit.
		kernels := vec.On(simd.Best())
		s.fine.Convert = func(samples []complex64) {
			peak := math.Sqrt(float64(kernels.PeakPower(samples)))
			check.Quantise(samples, r.ConverterBits, max(peak, 1e-3)*decibel.ToAmplitude(headroomDB+bandLimitedHeadroomDB))
		}
	}
	s.rough = s.fine.Shortened(s.roughSubframes())
	return s, nil
}

func (s *search) roughSubframes() int { return (s.subframes + 3) / 4 }

// budgetPercent is the EVM at which more of it would cost the receiver as
// much SNR as it gains in power, or the standard's limit if that is less.
//
// An error of power e costs −10·log10(1 − e·snr) dB at a receiver that needs snr,
// and doubling the EVM gains about 0.85 dB of power. The slopes meet at e·snr = 1/8.
func budgetPercent(g frame.Grid, blockBytes int) float64 {
	const shannonGap = 2.5 // of LTE's code, at 10 % block errors
	bitsPerPoint := float64(8*blockBytes) / float64(g.Carriers*g.DataSymbols())
	snr := shannonGap * (math.Exp2(bitsPerPoint) - 1)
	return min(math.Round(1000/math.Sqrt(8*snr))/10, g.Modulation.EVMLimitPercent())
}

// ease backs the drive off a little from the edge at which the search leaves it.
// Near saturation a back-off hardly moves with the drive, so one that is set by
// output power, on a payload of its own, may be driven well past the design.
func (s *search) ease(t trial) (*pa.Amplifier, check.Figures) {
	leastMarginDB := func(amp *pa.Amplifier) float64 {
		least := math.Inf(1)
		for _, errorDB := range s.driveErrorsDB() {
			least = min(least, t.judge.Measure(overdriven(amp, errorDB)).MarginDB)
		}
		return least
	}
	// An empirical allowance for the difference in back-off between payloads. It is halved until half the margin is kept.
	allowanceDB, keepDB := 0.01+0.008*t.figures.OBODB, leastMarginDB(s.amp)/2
	for share := 1.0; share > 0.2 && s.TargetOBODB == 0; share /= 2 {
		amp, err := t.judge.Drive(s.amp, t.figures.OBODB+share*allowanceDB)
		if err != nil {
			break
		}
		if leastMarginDB(amp) > keepDB {
			return amp, t.judge.Measure(amp)
		}
	}
	return s.amp, t.figures
}

// driveErrorDB is the error in drive that the cases show.
const driveErrorDB = 0.5

// cases measures a trial with the amplifier a little unlike amp.
func (s *search) cases(t trial, amp *pa.Amplifier) (cases []Case, err error) {
	for _, driveDB := range []float64{-driveErrorDB, driveErrorDB} {
		cases = append(cases, Case{DriveDB: driveDB, Figures: t.judge.Measure(overdriven(amp, driveDB))})
	}
	for _, factor := range []float64{5.0 / 6, 7.0 / 6} {
		model := pa.Model{Smoothness: factor * s.Amplifier.Smoothness, PhaseDeg: s.Amplifier.PhaseDeg}
		if other, err := pa.NewAmplifier(model); err == nil { // else not Rapp's, or outside its range
			cases = append(cases, Case{Smoothness: model.Smoothness, Figures: t.judge.Measure(other.WithGain(amp.Gain()))})
		}
	}
	if s.LimitHz > 0 {
		return cases, nil
	}

	// The amplifier at twice the rate of the samples.
	scope, err := check.NewScope(s.scope.Signal, s.scope.Limits, 2*s.scope.Oversample)
	if err != nil {
		return nil, err
	}
	finer, err := check.NewSampler(scope, (s.roughSubframes()+1)/2, s.Threads)
	if err != nil {
		return nil, err
	}
	judge, err := finer.Judge(s.dpd(t.point))
	if err != nil {
		return nil, err
	}
	return append(cases, Case{Continuous: true, Figures: judge.Measure(amp)}), nil
}
