package fit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/link/internal/drive"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
)

// search is dual ascent: the weight of a limit with less margin than the EVM
// rises, until all that matter have the same. The level takes that margin to zero.
type search struct {
	Request
	ctx        context.Context
	scope      check.Scope
	amp        *pa.Amplifier
	curve      crest.Amplifier
	zones      []zone
	safest     trial // of those on the short stretch, by sureDB
	passed     trial // of those, the one that passed at the least back-off
	mostWeight float64
	// Of a measured model: the margin that its error takes from the modulation, and the largest share of a limit that it fills.
	modelEVMDB, modelShare float64

	rough, fine *check.Sampler // a quarter of a stretch, and all of it
	trials      int64
}

// start is a point that suits most signals.
func (s *search) start() point {
	const usualCeilingDB = 0.2
	out, _ := s.amp.Output(drive.CeilingInput(s.amp))
	p := point{
		ceilingDB: max(-decibel.FromAmplitude(out), usualCeilingDB), step: 1, levelDB: -1,
		weights: slices.Repeat([]float64{1}, len(s.zones)), paces: slices.Repeat([]pace{{share: firstPace}}, len(s.zones)+1),
	}
	for i, z := range s.zones {
		if z.adjacent { // at the best, a limit costs somewhat less than the EVM
			p.weights[i] = min(0.3*s.evmCost()/z.allowed, s.mostWeight)
		}
	}
	return p
}

func (s *search) evmCost() float64 {
	return s.scope.Limits.EVMPercent * s.scope.Limits.EVMPercent / 1e4
}

// A pace is how much of a suggested change a setting takes. It grows while the changes go one way, and halves when
// they turn, since a margin may answer to its weight by a third of a dB for each, or by two.
type pace struct{ share, lastDB float64 }

func (p *pace) take(dB float64) float64 {
	switch {
	case dB*p.lastDB > 0:
		p.share = min(1.25*p.share, 1.6)
	case dB*p.lastDB < 0:
		p.share = max(p.share/2, 0.25)
	}
	p.lastDB = dB
	return p.share * dB
}

const (
	leastWeight = crest.GuardWeight
	// strayWeight holds outside the channel if no mask does.
	strayWeight = 1
	// mostLevelDB gives a nearly constant envelope already.
	mostLevelDB = 12
	// mostEmphasisDB makes the band flat even then.
	mostEmphasisDB = 2.5

	// Trials on the short stretch: from the start, and after a change of ceiling or step.
	firstTrials, laterTrials = 8, 3
	// The most on the long stretch before the search gives up. After weighingTrials, only the level moves.
	fineTrials, weighingTrials = 16, 4

	// firstPace is under 1, since each weight also moves the others' margins.
	firstPace = 0.7
	// priceDB is the back-off that buys 1 dB of every margin. It was measured at 0.17 to 0.22, from QPSK to 64QAM and 1.4 to 20 MHz.
	priceDB = 0.2
	// ceilingShare of the back-off is as low as a ceiling is of use: the gradient steps climb past one that is lower.
	ceilingShare = 0.35
	// nearDB is a miss that finish can be trusted to mend.
	nearDB = 0.5
)

// levelStepDB is the rise in level that would spend marginDB, or reach the target.
func (s *search) levelStepDB(t trial, marginDB float64) float64 {
	// The nearer to saturation, the less the back-off follows the level. This power law fits the
	// slopes measured from 0.5 to 3 dB. Every step is measured, so it only sets how fast the search closes in.
	slope := min(max(0.16*math.Pow(max(t.figures.OBODB, 0), 1.3), 0.07), 1)
	if target := s.TargetOBODB; target != 0 {
		return min(max((t.figures.OBODB-target)/slope, -30), 2)
	}
	// Far from saturation distortion falls more slowly, by about 3 dB for each.
	return min(max(marginDB*max(priceDB, t.figures.OBODB/25)/slope, -2), 2)
}

// hopeDB is the margin that all limits may have once the weights have settled: their mean, by what each costs.
func (s *search) hopeDB(t trial) float64 {
	const mostDB = 10
	cost := s.evmCost()
	sum := cost * min(t.evmDB, t.flatnessDB+max(mostEmphasisDB-t.emphasisDB, 0)/2, mostDB)
	for i, z := range s.zones {
		// A limit with margin to spare is losing its weight, and will cost less than it does.
		own := (t.weights[i] - leastWeight) * z.allowed / (1 + max(min(t.zonesDB[i], mostDB)-max(t.evmDB, 0), 0))
		cost, sum = cost+own, sum+own*min(t.zonesDB[i], mostDB)
	}
	return sum / cost
}

// step moves the weights and the emphasis towards what the margins suggest, and the level with them.
// Where a weight has done what it can, the ceiling comes down, and then the level.
func (s *search) step(t trial) point {
	next := t.point
	next.weights, next.paces = slices.Clone(t.weights), slices.Clone(t.paces)
	// An EVM with margin to spare cannot always trade it, so a limit that is well clear gains nothing from that.
	const clearDB = 1.5
	aimDB, stuckDB := min(t.evmDB, max(t.marginDB(), 0)+clearDB), 0.0
	next.emphasisDB = emphasised(t, min(max(0.35*(aimDB-t.flatnessDB), -0.2), 0.7))
	for i, zoneDB := range t.zonesDB {
		aheadDB := min(max(next.paces[i].take(zoneDB-aimDB), -4), 5)
		next.weights[i] = min(max(t.weights[i]*decibel.ToPower(-aheadDB), leastWeight), s.mostWeight)
		if t.weights[i] >= s.mostWeight/2 && t.coarseDB() == 0 {
			stuckDB = max(stuckDB, min(aimDB, 0.3)-zoneDB)
		}
	}
	hopeDB, lowestDB := s.hopeDB(t), max(t.ceilingDB, ceilingShare*t.figures.OBODB)
	if next.ceilingDB += 0.25 * stuckDB * math.Sqrt(t.ceilingDB); next.ceilingDB > lowestDB {
		next.ceilingDB, hopeDB = lowestDB, min(hopeDB, t.marginDB())
	}
	stepDB := s.levelStepDB(t, hopeDB)
	if s.TargetOBODB == 0 {
		stepDB = next.paces[len(s.zones)].take(stepDB)
	}
	next.levelDB = min(t.levelDB+min(stepDB, 2), mostLevelDB)
	return t.withLowerPeaks(next, t.coarseDB())
}

// emphasised changes a trial's emphasis, but never past what makes the band flat.
func emphasised(t trial, byDB float64) float64 {
	return min(max(t.emphasisDB+min(byDB, t.droopDB), 0), mostEmphasisDB)
}

// score is lower for a better trial: about the back-off at which it would just pass. A miss that the
// weights have yet to mend counts in full only beyond nearDB.
func (s *search) score(t trial) float64 {
	leastDB := min(t.marginDB(), s.hopeDB(t))
	return t.figures.OBODB - priceDB*((s.hopeDB(t)+leastDB)/2+min(leastDB+nearDB, 0)) + t.coarseDB()/2
}

// sureDB is a back-off that a trial could surely reach, with no help from the weights.
func (s *search) sureDB(t trial) float64 { return t.figures.OBODB - 2*priceDB*min(t.marginDB(), 0) }

// settle runs the ascent at one ceiling, on a short stretch. Where the solver diverges, it goes
// back and takes a shorter step, unless that was the first trial.
func (s *search) settle(p point, rounds int) (t trial, err error) {
	const collapseDB = 6 // more margin than a step of the search can lose
	for round := range rounds {
		next, err := s.try(p, s.rough)
		switch {
		case err != nil, round == 0 && next.diverged():
			return next, err
		case round > 0 && (next.diverged() || s.hopeDB(next) < min(s.hopeDB(t), 0)-collapseDB) && shorterStep(&p):
			continue
		}
		if t, p = next, s.step(next); s.safest.judge == nil || s.sureDB(t) < s.sureDB(s.safest) {
			s.safest = t
		}
		if t.marginDB() >= 0 && (s.passed.judge == nil || t.figures.OBODB < s.passed.figures.OBODB) {
			s.passed = t
		}
	}
	return t, nil
}

// diverged is an EVM that no clipping gives: a hard limiter leaves Gaussian noise with under 52 %.
func (t trial) diverged() bool { return !(t.figures.EVMPercent() < 60) }

// climb keeps making a change for as long as the score falls. If the first does not help, it tries the next.
func (s *search) climb(best *trial, changes ...func(*point) bool) error {
	const worthDB = 0.005
	for _, change := range changes {
		helped := false
		for p := best.point; change(&p); p = best.point {
			t, err := s.settle(p, laterTrials)
			if err != nil {
				return err
			} else if t.diverged() || s.score(t) > s.score(*best)-worthDB {
				break
			}
			*best, helped = t, true
		}
		if helped {
			break
		}
	}
	return nil
}

// A lower ceiling needs less predistortion: less bandwidth, lower peaks in the converter, and fewer steps.
const leastCeilingDB, ceilingRatio = 0.04, 1.8

func lowerCeiling(p *point) bool {
	p.ceilingDB += min((ceilingRatio-1)*p.ceilingDB, 0.6)
	return p.ceilingDB < 20
}
func higherCeiling(p *point) bool {
	p.ceilingDB = max(p.ceilingDB/ceilingRatio, p.ceilingDB-0.6)
	return p.ceilingDB >= leastCeilingDB
}

// usefulWeight bounds the weights. Where rounding or the band limit keeps a limit out of reach, its weight would
// rise for ever and only slow the solver.
func (s *search) usefulWeight() float64 {
	most := 100.0
	if s.Best { // whose steps are enough for more
		most *= 3
	}
	for _, z := range s.zones {
		if z.adjacent {
			most = max(most, min(s.evmCost()/z.allowed, 3000))
		}
	}
	return most
}

// The range of the DPD's step, and the ratio between two that are tried.
const leastStep, mostStep, stepRatio = 0.2, 5.0, 1.25

func longerStep(p *point) bool  { p.step *= stepRatio; return p.step <= mostStep }
func shorterStep(p *point) bool { p.step /= stepRatio * stepRatio; return p.step >= leastStep }

func (s *search) run() (trial, error) {
	start := s.start()
	best, err := s.settle(start, firstTrials)
	for err == nil && best.diverged() && shorterStep(&start) {
		lowerCeiling(&start)
		best, err = s.settle(start, firstTrials)
	}
	for more := 0; err == nil && more < 3 && (best.marginDB() < -nearDB || s.TargetOBODB == 0 && s.hopeDB(best) > nearDB/2); more++ {
		best, err = s.settle(s.step(best), laterTrials)
	}
	// A thorough descent ends at much the same place from any start, and with a longer step it would diverge.
	// A measured amplifier's step is set from its own slopes, its ceiling by its peak, and its trials are dear.
	tuned := s.Best || s.amp.Measurement() != nil
	// A soft curve starts far under saturation, where a step may grow too long for any higher ceiling.
	const softDB = 0.8
	if err == nil && !tuned && start.ceilingDB > softDB {
		err = s.climb(&best, higherCeiling)
	}
	if err == nil && !tuned {
		err = s.climb(&best, longerStep, shorterStep)
	} else if err == nil && best.marginDB() < -nearDB {
		err = s.climb(&best, shorterStep)
	}
	if err == nil && (!tuned || best.marginDB() < -nearDB) {
		err = s.climb(&best, lowerCeiling, higherCeiling)
	}
	if err != nil {
		return best, err
	}
	if s.clearlyUnder(s.safest, s.score(best)) { // the search has strayed
		best = s.safest
	}
	if best, err = s.finish(best.point); err != nil || !s.clearlyUnder(s.passed, best.figures.OBODB) {
		return best, err
	}
	// A limit did not answer to the level, as near a step at which the solver diverges.
	if other, err := s.finish(s.passed.point); err == nil && other.figures.OBODB < best.figures.OBODB {
		return other, nil
	}
	return s.try(best.point, s.fine) // its judge's memory has been used again
}

// clearlyUnder reports whether a trial, if there was one, needs clearly less than a back-off.
func (s *search) clearlyUnder(t trial, oboDB float64) bool {
	return s.TargetOBODB == 0 && t.judge != nil && s.sureDB(t) < oboDB-priceDB*nearDB
}

// A reachError says that no fit does what was asked.
type reachError string

func (e reachError) Error() string { return string(e) }

func (s *search) outOfReach(t trial) error {
	remedy := "raise the EVM budget or the rate, or ease the limits"
	if s.scope.Signal.LevelDBFS != nil && s.SurvivedBits != 0 {
		remedy = fmt.Sprintf("leave the level out, so that the signal has all %d bits; or %s", s.SurvivedBits, remedy)
	}
	return reachError(fmt.Sprintf("no drive of this amplifier keeps the signal within its limits: at %.1f dB of back-off one is still missed by %.1f dB (least margin: %s): %s",
		t.figures.OBODB, -t.marginDB(), t.figures.Binding, remedy))
}

// finish closes in on a long stretch, and returns the best trial that passes or that meets the target.
func (s *search) finish(p point) (best trial, err error) {
	const closeDB = 0.03
	target := s.TargetOBODB
	for round := 0; round <= fineTrials; round++ {
		t, err := s.try(p, s.fine)
		if err != nil {
			return t, err
		}
		if target != 0 && round > 0 && math.Abs(t.figures.OBODB-target) < 0.005 {
			return t, nil
		}
		if target == 0 && t.marginDB() >= 0 && (best.judge == nil || t.figures.OBODB < best.figures.OBODB) {
			best = t
		}
		switch {
		case best.judge == t.judge && (s.hopeDB(t) < closeDB*float64(2+round*round/3) || p.levelDB == mostLevelDB):
			return t, nil
		case best.judge != nil && (best.judge != t.judge && round >= weighingTrials || round == fineTrials):
			return s.try(best.point, s.fine) // its judge's memory has been used again
		case round == fineTrials && target != 0:
			return t, reachError(fmt.Sprintf("a back-off of %g dB is out of this signal's reach, which ends near %.2f dB: ask for more, or for the least that passes", target, t.figures.OBODB))
		case round == fineTrials:
			return t, s.outOfReach(t)
		}
		switch p = s.step(t); {
		case target != 0 && round >= weighingTrials-1:
			p = t.point
			p.levelDB += s.levelStepDB(t, 0)
		case target == 0 && round >= weighingTrials-1 && t.marginDB() < 0:
			// Only the least margin counts now, and for more each time, so that the search must end.
			stepDB := (closeDB/2 - t.marginDB()) * (1 + float64(round-weighingTrials+1)/2)
			if late := round - fineTrials/2; late > 0 { // a limit may hardly answer to the drive
				stepDB = max(stepDB, math.Ldexp(closeDB, 2*late))
			}
			p = s.backedOff(t, p, stepDB)
		case target == 0:
			p.levelDB += s.levelStepDB(t, -closeDB)
		}
	}
	return best, nil
}

// backedOff is next with the level and the ceiling of t lowered together, which gains about
// marginDB on every limit, those that answer to neither alone included.
func (s *search) backedOff(t trial, next point, marginDB float64) point {
	if coarseDB := t.coarseDB(); coarseDB > 0 && -coarseDB <= t.marginDB() {
		next.levelDB = t.levelDB + 0.2*s.levelStepDB(t, -marginDB)
		return t.withLowerPeaks(next, marginDB/2)
	}
	next.levelDB = t.levelDB + 0.7*s.levelStepDB(t, -marginDB)
	next.ceilingDB = max(next.ceilingDB, t.ceilingDB+min(0.4*priceDB*marginDB, 1))
	return next
}
