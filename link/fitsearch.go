package link

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

// A fitPoint is one choice of the settings that the search moves.
type fitPoint struct {
	ceiling float64
	levelDB float64   // of the ideal signal, over the ceiling
	weights []float64 // one for each zone
}

// A fitTrial is a point and what it gave.
type fitTrial struct {
	fitPoint
	judge   *Judge
	figures Figures   // at the design drive
	evmDB   float64   // the EVM's margin, at the worst drive
	zonesDB []float64 // and each zone's
}

func (t fitTrial) marginDB() float64 { return slices.Min(append(t.zonesDB, t.evmDB)) }

// fitSearch is dual ascent: the weight of a limit with less margin than the EVM
// rises, until all that matter have the same. The level takes that margin to zero.
type fitSearch struct {
	ctx         context.Context
	config      Config
	limits      Limits
	amp         *pa.Amplifier
	mirror      func(dst, src []complex64) // nil without AM/PM
	zones       []zone
	bandHz      float64 // 0 for the whole spectrum
	rough, fine *sampler
	points      int // in the fine stretch
}

// ceilings are tried in turn for as long as they help. The first costs 0.02 dB of
// power; a lower one needs less predistortion, so less bandwidth and accuracy.
var ceilings = [...]float64{0.998, 0.98, 0.95, 0.91, 0.86, 0.8, 0.72, 0.62, 0.5, 0.35}

const (
	leastWeight = 0.02
	mostWeight  = 3000
	// strayWeight holds outside the channel if no mask does.
	strayWeight = 1

	// Strict limits need weights this high, with which ADMM takes more rounds.
	stiffWeight = 100
	stiffRounds = 16

	roughRounds = 10
	fineRounds  = 16
)

func newFitSearch(ctx context.Context, c Config, o modem.TransmitOptions) (*fitSearch, error) {
	amp, err := pa.NewAmplifier(c.Fit.Amplifier)
	if err != nil {
		return nil, err
	}
	mirror, err := mirrored(c.Fit.Amplifier)
	if err != nil {
		return nil, err
	}
	s := &fitSearch{ctx: ctx, config: c, amp: amp, mirror: mirror, bandHz: c.fitBandHz(), limits: Limits{Limits: c.Fit.Limits}}
	scope, err := newScope(c, s.limits, c.amplifierOversample())
	if err != nil {
		return nil, err
	}
	g := scope.grid
	points := g.Carriers * g.DataSymbols()
	subframes := judgedSubframes(g, scope.oversample)
	if s.fine, err = newSampler(c, o, scope.oversample, subframes); err != nil {
		return nil, err
	}
	if s.bandHz > 0 && o.RateHz != 0 {
		// The samples may be bound for a radio, whose rounding takes its share of each limit.
		kernels := vec.On(simd.Best())
		s.fine.convert = func(samples []complex64) {
			peak := math.Sqrt(float64(kernels.PeakPower(samples)))
			toEightBits(samples, max(peak, 1e-3)*decibel.ToAmplitude(fitHeadroomDB+bandLimitedHeadroomDB))
		}
	}
	s.rough = s.fine.shortened((subframes + 3) / 4)
	s.limits.EVMPercent = cmp.Or(c.EVMBudgetPercent, fitBudgetPercent(g, s.fine.blockBytes))
	s.zones, s.points = scope.zones(), points*subframes
	return s, nil
}

func (s *fitSearch) driven(errorDB float64) *pa.Amplifier {
	return s.amp.WithGain(decibel.ToAmplitude(errorDB))
}

// driveErrorsDB are the errors in drive at which the limits must hold. The last is none.
func (s *fitSearch) driveErrorsDB() []float64 {
	return slices.Compact([]float64{-s.config.Fit.MarginDB, s.config.Fit.MarginDB, 0})
}

// mirrored runs the model with the opposite AM/PM. It is nil for a model with none.
func mirrored(m pa.Model) (func(dst, src []complex64), error) {
	if m.PhaseDeg == 0 && !slices.ContainsFunc(m.Curve, func(p pa.Point) bool { return p.PhaseDeg != 0 }) {
		return nil, nil
	}
	m.PhaseDeg, m.Curve = -m.PhaseDeg, slices.Clone(m.Curve)
	for i := range m.Curve {
		m.Curve[i].PhaseDeg *= -1
	}
	amp, err := pa.NewAmplifier(m)
	if err != nil {
		return nil, err
	}
	return amp.Apply, nil
}

// settings are a point's, for samples that are the amplifier's input.
func (s *fitSearch) settings(p fitPoint) *modem.Fit {
	g := s.fine.grid
	lowHz, highHz := g.EdgesHz()
	pace := 1.0
	for i, z := range s.zones {
		if z.wide {
			pace = max(pace, 0.7*math.Sqrt(p.weights[i]))
		}
	}
	weight := func(hz float64) float64 {
		if hz >= lowHz && hz <= highHz {
			return 1 / pace
		}
		w := leastWeight
		if math.Abs(hz) > g.ChannelHz/2 && len(s.limits.Mask) == 0 {
			w = strayWeight
		}
		for i, z := range s.zones {
			w += p.weights[i] * z.shape(hz)
		}
		return w / pace
	}
	return &modem.Fit{
		Amplify: s.amp.Apply, Mirror: s.mirror, Predistort: s.amp.Predistort,
		Ceiling: p.ceiling, Level: p.ceiling * decibel.ToAmplitude(p.levelDB),
		Weight: weight, BandHz: s.bandHz, Gain: 1,
	}
}

func (s *fitSearch) try(p fitPoint, with *sampler) (fitTrial, error) {
	if err := s.ctx.Err(); err != nil {
		return fitTrial{}, err
	}
	judge, err := with.judge(s.settings(p), s.limits)
	if err != nil {
		return fitTrial{}, err
	}
	t := fitTrial{fitPoint: p, judge: judge, evmDB: math.Inf(1), zonesDB: slices.Repeat([]float64{math.Inf(1)}, len(s.zones))}
	for _, errorDB := range s.driveErrorsDB() {
		t.figures = judge.Measure(s.driven(errorDB))
		chanceDB := s.chanceDB(t.figures.OBODB)
		t.evmDB = min(t.evmDB, decibel.FromAmplitude(s.limits.EVMPercent/max(t.figures.EVMPercent, 1e-4))-chanceDB)
		for i, z := range s.zones {
			if zoneDB := z.marginDB(judge, t.figures) - chanceDB; zoneDB < t.zonesDB[i] { // not if out of view
				t.zonesDB[i] = zoneDB
			}
		}
	}
	return t, nil
}

// chanceDB is the margin kept for the difference between one payload and another:
// over three standard deviations, which grow as the peaks that are cut get rarer.
func (s *fitSearch) chanceDB(oboDB float64) float64 {
	return 0.03 + 3.5*(4+6*min(oboDB, 6))/math.Sqrt(float64(s.points))
}

// levelStepDB is the rise in level that would spend marginDB, or reach the target.
func (s *fitSearch) levelStepDB(t fitTrial, marginDB float64) float64 {
	// The nearer to saturation, the less a change of level changes.
	depthDB := max(t.figures.OBODB+decibel.FromAmplitude(t.ceiling), 0.2)
	if target := s.config.Fit.TargetOBODB; target != 0 {
		return min(max((t.figures.OBODB-target)/min(1, 0.2*depthDB*math.Sqrt(depthDB)), -30), 2)
	}
	return min(max(0.31*marginDB/math.Pow(depthDB, 0.7), -2), 2)
}

// step moves the weights by a share of what the margins suggest, and the level with them.
func (s *fitSearch) step(t fitTrial, share float64) fitPoint {
	next := fitPoint{ceiling: t.ceiling, weights: slices.Clone(t.weights)}
	// The margin that all will have is their mean, by what each costs.
	cost := s.limits.EVMPercent * s.limits.EVMPercent / 1e4
	sum := cost * t.evmDB
	for i, z := range s.zones {
		aheadDB := min(max(t.zonesDB[i]-t.evmDB, -10), 10)
		next.weights[i] = min(max(t.weights[i]*decibel.ToPower(-share*aheadDB), leastWeight), mostWeight)
		cost, sum = cost+t.weights[i]*z.allowed, sum+t.weights[i]*z.allowed*(t.evmDB+aheadDB)
	}
	next.levelDB = min(t.levelDB+s.levelStepDB(t, sum/cost), mostLevelDB)
	return next
}

// mostLevelDB gives a nearly constant envelope already.
const mostLevelDB = 12

// score is lower for a better trial. A miss counts as the back-off it would take to mend.
func (s *fitSearch) score(t fitTrial) float64 {
	if target := s.config.Fit.TargetOBODB; target != 0 {
		return 20*math.Abs(t.figures.OBODB-target) - t.marginDB()
	}
	return t.figures.OBODB - 0.25*min(t.marginDB(), 0)
}

// settle runs the ascent at one ceiling on a short stretch.
func (s *fitSearch) settle(p fitPoint, rounds int) (t fitTrial, err error) {
	for range rounds {
		if t, err = s.try(p, s.rough); err != nil {
			return t, err
		}
		p = s.step(t, 0.8)
	}
	return t, nil
}

func (s *fitSearch) run() (fitTrial, error) {
	// With an exact inverse and the whole spectrum, the highest ceiling is the best.
	ladder, exact := ceilings[:], s.bandHz == 0 && s.config.Fit.MarginDB == 0
	if lowHz, highHz := s.fine.grid.EdgesHz(); s.bandHz >= 2*max(-lowHz, highHz) {
		ladder = ladder[1:]
	} else if s.bandHz > 0 { // too narrow for much predistortion
		ladder = ladder[3:]
	}
	start := fitPoint{ceiling: ladder[0], levelDB: -1, weights: slices.Repeat([]float64{1}, len(s.zones))}
	best, err := s.settle(start, roughRounds)
	if s.bandHz == 0 && s.config.Rounds == 0 && slices.Max(append(best.weights, 0)) > stiffWeight {
		s.config.Rounds, s.rough.config.Rounds, s.fine.config.Rounds = stiffRounds, stiffRounds, stiffRounds
		best, err = s.settle(start, roughRounds)
	}
	last := best
	for _, start.ceiling = range ladder[1:] {
		if err != nil || exact && best.marginDB() > -nearDB {
			break
		}
		start.levelDB = last.levelDB
		for k, weight := range last.weights {
			start.weights[k] = min(weight, 20)
		}
		if last, err = s.settle(start, roughRounds/2); s.score(last) < s.score(best)-0.01 {
			best = last
		} else if best.marginDB() > -nearDB || s.config.Fit.TargetOBODB != 0 {
			break
		}
	}
	if err != nil {
		return best, err
	}
	return s.finish(best.fitPoint)
}

// nearDB is a miss that finish can be trusted to mend.
const nearDB = 0.5

// finish closes in on a long stretch.
func (s *fitSearch) finish(p fitPoint) (fitTrial, error) {
	target := s.config.Fit.TargetOBODB
	for round := 0; ; round++ {
		t, err := s.try(p, s.fine)
		if err != nil {
			return t, err
		}
		marginDB, last := t.marginDB(), round == fineRounds
		switch {
		case target != 0 && round > 0 && math.Abs(t.figures.OBODB-target) < 0.005,
			target == 0 && marginDB >= 0 && (marginDB < 0.05 || round >= 4 || p.levelDB == mostLevelDB):
			return t, nil
		case last && target != 0:
			return t, fmt.Errorf("a back-off of %g dB is out of this signal's reach, which ends near %.2f dB: ask for more, or for the least that passes", target, t.figures.OBODB)
		case last:
			return t, fmt.Errorf("no drive of this amplifier keeps the signal within its limits: at %.1f dB of back-off one is still missed by %.1f dB (least margin: %s): raise the EVM budget or the rate, or ease the limits",
				t.figures.OBODB, -marginDB, t.figures.Binding)
		}
		if p = s.step(t, 0.8); target != 0 && round >= 3 {
			p.weights = t.weights
			p.levelDB = t.levelDB + s.levelStepDB(t, 0)
		} else if target == 0 {
			// Aim a little inside the limits, and further each time.
			p.levelDB += s.levelStepDB(t, -0.015*math.Pow(1.6, float64(round)))
			if round >= 4 { // the weights have done what they can
				p.levelDB = min(p.levelDB, t.levelDB+s.levelStepDB(t, float64(round-3)*marginDB-0.05))
			}
		}
	}
}
