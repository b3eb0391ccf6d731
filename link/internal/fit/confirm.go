package fit

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/link/internal/send"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

// The opening of the real signal that is checked: so many subframes, if their samples take no more memory than this many.
const (
	ConfirmedSubframes = 100
	confirmedSamples   = 6_200_000
)

// OpeningSubframes is the stretch of a signal on which its fit is confirmed.
func OpeningSubframes(signal plan.Signal) int {
	g := signal.Grid
	return max(1, min(ConfirmedSubframes, int(confirmedSamples*g.RateHz()/signal.OutputHz())/g.SubframeSamples()))
}

// A look is what check found of the real signal's opening.
type look struct {
	check.Snapshot
	whole bool // there is no more of the signal
	speed float64
	// surplusDB is how far its mean power lies over the whole signal's.
	surplusDB float64
}

// look makes the signal's opening, rounds it as it will be written, and checks it.
func (s *search) look(signal plan.Signal, o check.Options) (l look, err error) {
	s.report("checking the signal")
	rateHz, subframes := signal.OutputHz(), OpeningSubframes(signal)
	if short := s.Send.Duration > 0 && s.Send.Duration <= time.Duration(subframes)*time.Millisecond; (!signal.HasSlots() || signal.SoundsBeside()) && !short && signal.Period() > subframes {
		signal = signal.Typical() // the opening would miss some of a rare SRS's hops, or all
	}
	opening, err := send.Open(s.ctx, signal, s.Payload, s.Send, subframes)
	if err != nil {
		return l, err
	}
	samples, info := opening.Samples, radio.Info{RateHz: rateHz}
	if l.whole, l.speed = opening.Whole, opening.Speed; !l.whole {
		l.surplusDB = signal.SurplusDB(subframes)
	}
	if o.OBODB != nil {
		o.OBODB = new(*o.OBODB - l.surplusDB)
	}
	if s.Bits != 0 {
		vec.Quantise(samples, s.Bits, 1)
	}
	o.Amplifier, o.Reopen = cmp.Or(o.Amplifier, s.amp.AsMeasured()), func() (radio.Source, error) { return radio.FromSamples(samples, info), nil }
	l.Snapshot, err = check.Run(s.ctx, signal, radio.FromSamples(samples, info), o)
	return l, err
}

// stated is a back-off as it is reported: rounded up, so that it holds as a user would type it.
func stated(oboDB float64) float64 { return math.Ceil(100*oboDB-1e-6) / 100 }

// confirm checks a trial's settings on the real signal, and eases them until that passes too. A short payload may
// need it, since a few subframes stray further from the mean than the search allows for.
func (s *search) confirm(t trial) (Result, trial, error) {
	const (
		mostRounds = 10
		// The margin that must be left: for another meter's reading, and for the rest of a longer signal.
		wholeDB, longerDB = 0.04, 0.08
	)
	for round := 1.0; ; round++ {
		signal, oboDB := s.signal(t.point), cmp.Or(s.TargetOBODB, stated(t.figures.OBODB))
		signal.DPD.Gain = t.gain
		o := check.Options{Limits: s.scope.Limits, OBODB: &oboDB, DesignOBODB: oboDB}
		if s.amp.Measurement() != nil { // the level is the drive
			o.OBODB = nil
		} else if signal.SoundsBeside() { // the mean power, and so the back-off, goes with the share of SRS, which a trial's is not
			o.OBODB, o.Amplifier = nil, s.amp.WithGain(s.amp.Gain()/t.gain)
		}
		l, err := s.look(signal, o)
		if err != nil {
			return Result{}, t, err
		} else if o.OBODB == nil {
			oboDB = stated(l.Figures.OBODB + l.surplusDB)
		}
		keptDB, reserveShare := longerDB, 0.7
		if l.whole {
			keptDB, reserveShare = wholeDB, 0
		}
		if s.modelEVMDB != 0 { // what is kept for the model covers chance too, and a look is dear
			keptDB, reserveShare = keptDB-s.modelEVMDB/2, 0
		}
		seen := s.newTrial(t.point)
		seen.roundingDB, seen.peak = t.roundingDB, t.peak
		s.read(&seen, l.OutputSpectrum, l.Figures, keptDB, reserveShare)
		if seen.marginDB() >= 0 || s.TargetOBODB != 0 {
			return Result{
				Signal: signal, OBODB: oboDB, LimitHz: s.LimitHz,
				Figures: l.Figures, EVMBudgetPercent: s.scope.Limits.EVMPercent, Speed: l.speed,
			}, t, nil
		} else if round == mostRounds {
			return Result{}, t, s.outOfReach(seen)
		}
		next := t.point
		next.weights = slices.Clone(next.weights)
		for i, zoneDB := range seen.zonesDB {
			next.weights[i] = min(next.weights[i]*decibel.ToPower(max(min(-zoneDB, 5)+0.1, 0)), s.mostWeight)
		}
		if seen.flatnessDB < 0 {
			next.emphasisDB = emphasised(seen, 0.05-0.4*seen.flatnessDB)
		}
		next = s.backedOff(seen, next, round*(0.02-0.6*seen.marginDB()))
		if t, err = s.try(next, s.fine); err != nil {
			return Result{}, t, err
		}
	}
}

// clipped tries the default clipping, with no predistortion, and returns it if it does better than the fit,
// which may not have been found. That happens where the band leaves no room to undo an awkward curve.
func (s *search) clipped(fit Result, found bool) (Result, bool) {
	scope := s.scope
	if m := &scope.Signal.Method; m.EVMBudgetPercent == 0 {
		scope.Limits.EVMPercent = scope.Signal.Grid.Modulation.EVMLimitPercent()
	}
	signal := scope.Signal
	signal.Method.Peak, signal.Method.EVMBudgetPercent, signal.Method.Rounds = modem.PeakClip, 0, 0
	scope.Signal = signal
	judge, oboDB, hopeful := s.tryClipping(scope, fit, found)
	if !hopeful {
		return Result{}, false
	}
	o, keptDB := check.Options{Limits: scope.Limits, OBODB: &oboDB}, 0.0
	if s.TargetOBODB == 0 && s.MarginDB == 0 {
		l, err := s.look(signal, check.Options{Limits: scope.Limits, LeastOBO: true})
		if err != nil || math.IsNaN(l.Least.LeastDB) {
			return Result{}, false
		}
		if oboDB = stated(l.Least.LeastDB + l.surplusDB - 0.005); !l.whole {
			keptDB = s.chanceDB(oboDB)
		}
	}
	for range 8 {
		l, err := s.look(signal, o)
		switch {
		case err != nil, found && s.TargetOBODB == 0 && oboDB >= fit.OBODB, found && s.TargetOBODB != 0 && l.Figures.MarginDB <= fit.Figures.MarginDB:
			return Result{}, false
		case l.Figures.MarginDB >= keptDB || s.TargetOBODB != 0:
			cases, err := s.cases(judge, oboDB)
			return Result{
				Signal: signal, OBODB: oboDB, LimitHz: s.LimitHz, Figures: l.Figures, EVMBudgetPercent: scope.Limits.EVMPercent, Cases: cases, Speed: math.Inf(1),
			}, err == nil
		}
		oboDB = stated(oboDB + 0.001 + 0.3*(keptDB-l.Figures.MarginDB))
	}
	return Result{}, false
}

// tryClipping finds the back-off of the clipped signal on random blocks, and whether it may beat the fit.
func (s *search) tryClipping(scope check.Scope, fit Result, found bool) (judge *check.Judge, oboDB float64, hopeful bool) {
	sampler, err := check.NewSampler(scope, check.RandomBlocks(scope.Signal, s.rough.Subframes()), s.Send.Threads)
	if err == nil {
		_, err = sampler.Send(scope.Signal)
	}
	if err == nil {
		judge, err = sampler.Judge(scope.Oversample, math.Inf(1))
	}
	if err != nil { // this signal cannot be clipped
		return nil, 0, false
	}
	if s.TargetOBODB != 0 {
		f, err := judge.At(s.amp, s.TargetOBODB)
		return judge, s.TargetOBODB, err == nil && (found && f.MarginDB > fit.Figures.MarginDB || !found && f.Pass())
	}
	// With no DPD, a harder drive does not mend a clear miss.
	const clearDB = 1
	if f, err := judge.At(s.amp, fit.OBODB+priceDB*s.chanceDB(fit.OBODB)); found && err == nil && f.MarginDB < -clearDB {
		return nil, 0, false
	}
	least, f, err := judge.LeastOBO(s.ctx, s.amp, 0)
	if err != nil || math.IsNaN(least.LeastDB) {
		return nil, 0, false
	}
	amp, err := s.amp.AtIBO(judge.Levels(), f.IBODB+s.MarginDB)
	if err != nil {
		return nil, 0, false
	}
	oboDB = stated(judge.Measure(amp).OBODB)
	return judge, oboDB, (!found || oboDB < fit.OBODB+priceDB*s.chanceDB(oboDB)) && (s.MarginDB == 0 || judge.Measure(overdriven(amp, -s.MarginDB)).Pass())
}
