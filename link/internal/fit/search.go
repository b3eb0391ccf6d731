package fit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
)

// A point is one choice of the settings that the search moves.
type point struct {
	ceiling float64
	levelDB float64   // of the ideal signal, over the ceiling
	weights []float64 // one for each zone
}

// A trial is a point and what it gave.
type trial struct {
	point
	judge   *check.Judge
	figures check.Figures // at the design drive
	evmDB   float64       // the EVM's margin, at the worst drive
	zonesDB []float64     // and each zone's
}

func (t trial) marginDB() float64 { return slices.Min(append(t.zonesDB, t.evmDB)) }

// search is dual ascent: the weight of a limit with less margin than the EVM
// rises, until all that matter have the same. The level takes that margin to zero.
type search struct {
	Request
	ctx   context.Context
	scope check.Scope
	amp   *pa.Amplifier
	curve crest.Amplifier
	zones []zone

	rough, fine *check.Sampler // a quarter of a stretch, and all of it
	subframes   int            // in the fine one
	rounds      int            // of the DPD; 0 is the method's own
}

// ceilings are tried in turn for as long as they help. The first costs 0.02 dB of
// power; a lower one needs less predistortion, so less bandwidth and accuracy.
var ceilings = [...]float64{0.998, 0.98, 0.95, 0.91, 0.86, 0.8, 0.72, 0.62, 0.5, 0.35}

const (
	// The weights span 52 dB. ADMM does not converge in its few rounds over much more.
	leastWeight = crest.GuardWeight
	mostWeight  = 3000
	// strayWeight holds outside the channel if no mask does.
	strayWeight = 1
	// mostCarriedWeight bounds the weights that a lower ceiling starts from, since it will need less.
	mostCarriedWeight = 20

	// Strict limits need weights this high, with which ADMM takes more rounds.
	stiffWeight = 100
	stiffRounds = 16

	// Trials on the short stretch, and the most on the long one before the search gives up.
	roughTrials = 10
	fineTrials  = 16
	// After this many fine trials the weights have done what they can, and only the level moves.
	weighingTrials = 4

	// damping is the share of a suggested change that the weights take, since each also moves the others' margins.
	damping = 0.8
)

// dpd is the DPD of a point, for samples that are the amplifier's input.
func (s *search) dpd(p point) *crest.DPD {
	g := s.scope.Signal.Grid
	lowHz, highHz := g.EdgesHz()
	d := &crest.DPD{
		Amplifier: s.curve, Ceiling: p.ceiling, Level: p.ceiling * decibel.ToAmplitude(p.levelDB), Gain: 1,
		LimitHz: s.LimitHz, Rounds: s.rounds,
	}
	if i := slices.IndexFunc(s.zones, func(z zone) bool { return z.adjacent }); i >= 0 {
		d.AdjacentWeight = p.weights[i]
	}
	d.Weight = func(hz float64) float64 {
		if hz >= lowHz && hz <= highHz {
			return 1
		}
		w := leastWeight
		if math.Abs(hz) > g.ChannelHz/2 && len(s.Limits.Mask) == 0 {
			w = strayWeight
		}
		for i, z := range s.zones {
			w += p.weights[i] * z.shape(hz)
		}
		return w
	}
	return d
}

// overdriven is amp with an error in its drive.
func overdriven(amp *pa.Amplifier, errorDB float64) *pa.Amplifier {
	return amp.WithGain(amp.Gain() * decibel.ToAmplitude(errorDB))
}

// driveErrorsDB are the errors in drive at which the limits must hold. The last is none.
func (s *search) driveErrorsDB() []float64 {
	return slices.Compact([]float64{-s.MarginDB, s.MarginDB, 0})
}

func (s *search) try(p point, with *check.Sampler) (trial, error) {
	if err := s.ctx.Err(); err != nil {
		return trial{}, err
	}
	judge, err := with.Judge(s.dpd(p))
	if err != nil {
		return trial{}, err
	}
	t := trial{point: p, judge: judge, evmDB: math.Inf(1), zonesDB: slices.Repeat([]float64{math.Inf(1)}, len(s.zones))}
	for _, errorDB := range s.driveErrorsDB() {
		t.figures = judge.Measure(overdriven(s.amp, errorDB))
		if math.IsInf(t.figures.MarginDB, -1) {
			return t, check.ErrNotFinite
		}
		chanceDB := s.chanceDB(t.figures.OBODB)
		t.evmDB = min(t.evmDB, decibel.FromAmplitude(s.scope.Limits.EVMPercent/max(t.figures.EVMPercent(), 1e-4))-chanceDB)
		for i, z := range s.zones {
			if zoneDB := z.marginDB(judge.Spectrum(), t.figures) - chanceDB; zoneDB < t.zonesDB[i] { // not if out of view
				t.zonesDB[i] = zoneDB
			}
		}
	}
	return t, nil
}

// chanceDB is the margin kept for the difference between one payload and another:
// over three standard deviations, which grow as the peaks that are cut get rarer.
func (s *search) chanceDB(oboDB float64) float64 {
	// Over n resource elements, a mean of Gaussian error varies by 10/ln 10 ≈ 4 dB over √n. The
	// term in the back-off is empirical: rarer peaks leave fewer independent errors.
	const floorDB, deviations = 0.03, 3.5
	g := s.scope.Signal.Grid
	return floorDB + deviations*(4+6*min(oboDB, 6))/math.Sqrt(float64(g.Carriers*g.DataSymbols()*s.subframes))
}

// levelStepDB is the rise in level that would spend marginDB, or reach the target.
func (s *search) levelStepDB(t trial, marginDB float64) float64 {
	// The nearer to saturation, the less a change of level changes. Both slopes below are empirical
	// power laws in that depth. Every step is measured, so they set how fast the search closes in.
	depthDB := max(t.figures.OBODB+decibel.FromAmplitude(t.ceiling), 0.2)
	if target := s.TargetOBODB; target != 0 {
		return min(max((t.figures.OBODB-target)/min(1, 0.2*depthDB*math.Sqrt(depthDB)), -30), 2)
	}
	return min(max(0.31*marginDB/math.Pow(depthDB, 0.7), -2), 2)
}

// step moves the weights towards what the margins suggest, and the level with them.
func (s *search) step(t trial) point {
	next := point{ceiling: t.ceiling, weights: slices.Clone(t.weights)}
	// The margin that all will have is their mean, by what each costs.
	cost := s.scope.Limits.EVMPercent * s.scope.Limits.EVMPercent / 1e4
	sum := cost * t.evmDB
	for i, z := range s.zones {
		aheadDB := min(max(t.zonesDB[i]-t.evmDB, -10), 10)
		next.weights[i] = min(max(t.weights[i]*decibel.ToPower(-damping*aheadDB), leastWeight), mostWeight)
		cost, sum = cost+t.weights[i]*z.allowed, sum+t.weights[i]*z.allowed*(t.evmDB+aheadDB)
	}
	next.levelDB = min(t.levelDB+s.levelStepDB(t, sum/cost), mostLevelDB)
	return next
}

// mostLevelDB gives a nearly constant envelope already.
const mostLevelDB = 12

// score is lower for a better trial. A miss counts as the back-off that would mend it, at about
// 4 dB of margin for each dB. With a target, 0.05 dB off it counts as much as 1 dB of margin.
func (s *search) score(t trial) float64 {
	if target := s.TargetOBODB; target != 0 {
		return 20*math.Abs(t.figures.OBODB-target) - t.marginDB()
	}
	return t.figures.OBODB - 0.25*min(t.marginDB(), 0)
}

// settle runs the ascent at one ceiling on a short stretch.
func (s *search) settle(p point, rounds int) (t trial, err error) {
	for range rounds {
		if t, err = s.try(p, s.rough); err != nil {
			return t, err
		}
		p = s.step(t)
	}
	return t, nil
}

func (s *search) run() (trial, error) {
	// With an exact inverse and the whole spectrum, the highest ceiling is the best.
	ladder, exact := ceilings[:], s.LimitHz == 0 && s.MarginDB == 0
	if lowHz, highHz := s.scope.Signal.Grid.EdgesHz(); s.LimitHz >= 2*max(-lowHz, highHz) {
		ladder = ladder[1:]
	} else if s.LimitHz > 0 { // too narrow for much predistortion
		ladder = ladder[3:]
	}
	start := point{ceiling: ladder[0], levelDB: -1, weights: slices.Repeat([]float64{1}, len(s.zones))}
	best, err := s.settle(start, roughTrials)
	if s.LimitHz == 0 && s.scope.Signal.Method.Rounds == 0 && slices.Max(append(best.weights, 0)) > stiffWeight {
		s.rounds = stiffRounds
		best, err = s.settle(start, roughTrials)
	}
	last := best
	for _, start.ceiling = range ladder[1:] {
		if err != nil || exact && best.marginDB() > -nearDB {
			break
		}
		start.levelDB = last.levelDB
		for k, weight := range last.weights {
			start.weights[k] = min(weight, mostCarriedWeight)
		}
		if last, err = s.settle(start, roughTrials/2); s.score(last) < s.score(best)-0.01 {
			best = last
		} else if best.marginDB() > -nearDB || s.TargetOBODB != 0 {
			break
		}
	}
	if err != nil {
		return best, err
	}
	return s.finish(best.point)
}

// nearDB is a miss that finish can be trusted to mend.
const nearDB = 0.5

// finish closes in on a long stretch.
func (s *search) finish(p point) (trial, error) {
	target := s.TargetOBODB
	for round := 0; ; round++ {
		t, err := s.try(p, s.fine)
		if err != nil {
			return t, err
		}
		marginDB, last := t.marginDB(), round == fineTrials
		switch {
		case target != 0 && round > 0 && math.Abs(t.figures.OBODB-target) < 0.005,
			target == 0 && marginDB >= 0 && (marginDB < 0.05 || round >= weighingTrials || p.levelDB == mostLevelDB):
			return t, nil
		case last && target != 0:
			return t, fmt.Errorf("a back-off of %g dB is out of this signal's reach, which ends near %.2f dB: ask for more, or for the least that passes", target, t.figures.OBODB)
		case last:
			return t, fmt.Errorf("no drive of this amplifier keeps the signal within its limits: at %.1f dB of back-off one is still missed by %.1f dB (least margin: %s): raise the EVM budget or the rate, or ease the limits",
				t.figures.OBODB, -marginDB, t.figures.Binding)
		}
		if p = s.step(t); target != 0 && round >= weighingTrials-1 {
			p.weights = t.weights
			p.levelDB = t.levelDB + s.levelStepDB(t, 0)
		} else if target == 0 {
			// Aim a little inside the limits, and further each time, so that the search must end.
			p.levelDB += s.levelStepDB(t, -0.015*math.Pow(1.6, float64(round)))
			if round >= weighingTrials {
				p.levelDB = min(p.levelDB, t.levelDB+s.levelStepDB(t, float64(round-weighingTrials+1)*marginDB-0.05))
			}
		}
	}
}
