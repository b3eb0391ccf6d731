// Package fit searches for the settings of joint CFR and DPD that get the most power from an
// amplifier within limits. It measures every trial through the amplifier, and ends by running
// check's own analyser on the signal as it will be written.
package fit

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"

	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/link/internal/send"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
)

// Request is what link.Fit asks for.
type Request struct {
	Amplifier             pa.Model
	Limits                pa.Limits
	TargetOBODB, MarginDB float64
	// LimitHz band-limits the signal to this far from the carrier.
	LimitHz float64
	Best    bool
	// Bits is the resolution in which the samples are written, and SurvivedBits that of a radio
	// which may send them later. 0 is floating point.
	Bits, SurvivedBits int

	Payload  io.Reader // nil for the test pattern
	Send     send.Options
	Progress interface {
		Update(done, total int64, describe func() string)
	}
}

// Result is the signal that was found, and what the amplifier makes of it.
type Result struct {
	// Signal is for send.New. It has no DPD if clipping did better.
	Signal plan.Signal

	OBODB, LimitHz   float64
	Figures          check.Figures
	EVMBudgetPercent float64
	Cases            []Case
	Speed            float64 // at which the signal was made, in times real time
	Doubt            string  // why a measured model may not hold for it
}

// Case is link.FitCase.
type Case struct {
	DriveDB, Smoothness float64
	Figures             check.Figures
}

// Search finds the DPD for a signal.
func Search(ctx context.Context, signal plan.Signal, r Request) (Result, error) {
	s, err := newSearch(ctx, signal, r)
	if err != nil {
		return Result{}, err
	}
	result, err := s.predistorted()
	again := func() (Result, error) {
		s.safest, s.passed = trial{}, trial{}
		tried, triedErr := s.predistorted()
		if triedErr == nil && (err != nil || tried.OBODB < result.OBODB) {
			result, err = tried, nil
		}
		return tried, triedErr
	}
	// A wide band that leaves EVM unspent has met something else, such as rounding, and a narrower one may do better.
	for tried, triedErr, retries := result, err, 0; retries < 2 && s.unspent(tried, triedErr) && s.narrow(); retries++ {
		tried, triedErr = again()
	}
	// In a very wide band the solver's few steps can go astray on a steep curve.
	if steadyHz := steadyShare * signal.Grid.RateHz(); r.LimitHz > steadyHz && s.TargetOBODB == 0 && (err == nil && r.Amplifier.Measured == nil || errors.As(err, new(reachError))) {
		s.LimitHz = steadyHz
		_, _ = again() // a failure leaves what was found
	}
	if (err == nil || errors.As(err, new(reachError))) && r.Amplifier.Measured == nil { // clipping corrects no mixer
		if clipped, better := s.clipped(result, err == nil); better {
			result, err = clipped, nil
		}
	}
	result.Doubt = s.doubt(result)
	return result, cmp.Or(ctx.Err(), err)
}

// unspent reports whether a search for the least back-off failed, or ended with margin to spare on the modulation.
func (s *search) unspent(r Result, err error) bool {
	const spareDB = 1
	seen := s.newTrial(point{})
	if err != nil || s.TargetOBODB != 0 {
		return s.TargetOBODB == 0 && errors.As(err, new(reachError))
	}
	seen.readModulation(r.Figures, 0, s.modelEVMDB, 0)
	return min(seen.evmDB, seen.flatnessDB) > spareDB+s.MarginDB+s.chanceDB(r.OBODB)
}

// narrow takes some of the room beside the signal away, and reports whether there was enough for that.
func (s *search) narrow() bool {
	lowHz, highHz := s.scope.Signal.Grid.EdgesHz()
	edgeHz := s.scope.Signal.Grid.ReachHz()
	if s.LimitHz-edgeHz < (highHz-lowHz)/5 {
		return false
	}
	s.LimitHz = edgeHz + 0.55*(s.LimitHz-edgeHz)
	return true
}

// searchOversample is the rate, over the nominal one, of the amplifier in a trial. It is half that of the last look.
const searchOversample = check.AmplifierOversample / 2

func newSearch(ctx context.Context, signal plan.Signal, r Request) (s *search, err error) {
	s = &search{Request: r, ctx: ctx}
	if s.amp, err = pa.NewAmplifier(r.Amplifier); err != nil {
		return nil, err
	}
	limits := check.Limits{Limits: r.Limits, EVMPercent: cmp.Or(signal.Method.EVMBudgetPercent, budgetPercent(signal))}
	if s.scope, err = check.NewScope(signal, limits, signal.AmplifierOversample()); err != nil {
		return nil, err
	}
	s.scope = s.scope.Oversampled(searchOversample)
	s.curve, s.zones = crest.AmplifierOf(s.amp), zonesOf(&s.scope)
	if r.Amplifier.Measured != nil {
		if err := s.allowForModel(); err != nil {
			return nil, err
		}
	}
	s.mostWeight = s.usefulWeight()
	subframes := s.scope.JudgedSubframes()
	if r.Amplifier.Measured != nil { // whose trials are dear, and whose reserve dwarfs chance
		subframes = (subframes + 1) / 2
	}
	if s.fine, err = check.NewSampler(s.scope, check.RandomBlocks(signal, subframes), r.Send.Threads); err != nil {
		return nil, err
	}
	s.rough, err = check.NewSampler(s.scope, check.RandomBlocks(signal, (subframes+3)/4), r.Send.Threads)
	return s, err
}

func (s *search) predistorted() (Result, error) {
	t, err := s.run()
	if err != nil {
		return Result{}, err
	}
	result, t, err := s.confirm(t)
	if err == nil {
		result.Cases, err = s.cases(t.judge, result.OBODB)
	}
	return result, err
}

// budgetPercent is the EVM at which more of it would cost the receiver as
// much SNR as it gains in power, or the standard's limit if that is less.
//
// An error of power e costs −10·log10(1 − e·snr) dB at a receiver that needs snr,
// and doubling the EVM gains about 0.85 dB of power. The slopes meet at e·snr = 1/8.
func budgetPercent(signal plan.Signal) float64 {
	if !signal.Params.HasBlocks() { // its receiver works far below the noise
		return signal.Grid.Modulation.EVMLimitPercent()
	}
	const shannonGap = 2.5 // of LTE's code, at 10 % block errors
	bitsPerPoint := float64(8*signal.Layout.BlockBytes) / float64(signal.Points())
	snr := shannonGap * (math.Exp2(bitsPerPoint) - 1)
	return min(math.Round(1000/math.Sqrt(8*snr))/10, signal.Grid.Modulation.EVMLimitPercent())
}

// driveErrorDB is the error in drive that the cases show.
const driveErrorDB = 0.5

// cases measures a signal with the amplifier a little unlike the one that gives it a back-off.
func (s *search) cases(judge *check.Judge, oboDB float64) (cases []Case, err error) {
	amp, err := judge.Drive(s.amp, oboDB)
	if err != nil {
		return nil, err
	}
	for _, driveDB := range []float64{-driveErrorDB, driveErrorDB} {
		cases = append(cases, Case{DriveDB: driveDB, Figures: judge.Measure(overdriven(amp, driveDB))})
	}
	for _, factor := range []float64{5.0 / 6, 7.0 / 6} {
		model := pa.Model{Smoothness: factor * s.Amplifier.Smoothness, PhaseDeg: s.Amplifier.PhaseDeg}
		if other, err := pa.NewAmplifier(model); err == nil { // else not Rapp's, or outside its range
			cases = append(cases, Case{Smoothness: model.Smoothness, Figures: judge.Measure(other.WithGain(amp.Gain()))})
		}
	}
	return cases, nil
}
