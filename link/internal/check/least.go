package check

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/pa"
)

const (
	oboStepDB     = 0.01    // to which an edge is found
	surveySamples = 1 << 19 // of the signal, for the first look at every back-off
	surveyErrorDB = 0.3     // by which that look may be wrong
)

// Interval is link.Interval.
type Interval struct {
	LeastDB, MostDB float64
	Binding         string
}

// search finds where a margin, which need not rise with back-off, is not negative.
type search struct {
	ctx     context.Context
	judge   *Judge
	amp     *pa.Amplifier
	trials  []float64 // back-offs, rising
	surveys []float64 // their margins, from part of the signal
	known   map[float64]Figures
}

// LeastOBO finds the hardest drive of amp that passes, from 0.1 to 30 dB of back-off, and
// returns the figures there, or at the best drive if none passes. hintDB, if not 0, is a
// back-off that the signal was made for.
func (j *Judge) LeastOBO(ctx context.Context, amp *pa.Amplifier, hintDB float64) (Interval, Figures, error) {
	s := &search{ctx: ctx, judge: j, amp: amp, known: map[float64]Figures{}}
	if err := s.survey(hintDB); err != nil {
		return Interval{}, Figures{}, err
	}
	in := Interval{LeastDB: math.NaN(), MostDB: math.NaN()}
	oboDB, found := s.firstPass()
	if found {
		in.MostDB = s.upperEdge(oboDB)
		oboDB, in.Binding = s.lowerEdge(oboDB)
		in.LeastDB = oboDB
	}
	if err := ctx.Err(); err != nil {
		return Interval{}, Figures{}, err
	}
	f, err := j.At(amp, oboDB)
	if !found {
		in.Binding = f.Binding
	}
	return in, f, err
}

func (s *search) measure(oboDB float64, budget int) Figures {
	driven, err := s.judge.Drive(s.amp, oboDB)
	if err != nil || s.ctx.Err() != nil { // out of the amplifier's reach, or no longer wanted
		return Figures{MarginDB: math.Inf(-1)}
	}
	return s.judge.measure(driven, budget, nil, s.judge.Levels())
}

func (s *search) margin(oboDB float64) float64 {
	f, ok := s.known[oboDB]
	if !ok {
		f = s.measure(oboDB, math.MaxInt)
		s.known[oboDB] = f
	}
	return f.MarginDB
}

func (s *search) survey(hintDB float64) error {
	s.trials = []float64{0.1, 0.25, 9, 10, 11, 12, 14, 16, 20, 25, 30}
	for oboDB := 0.5; oboDB <= 8; oboDB += 0.5 {
		s.trials = append(s.trials, oboDB)
	}
	if hintDB > 0 {
		s.trials = append(s.trials, hintDB)
	}
	slices.Sort(s.trials)
	s.trials = slices.Compact(s.trials)
	for _, oboDB := range s.trials {
		s.surveys = append(s.surveys, s.measure(oboDB, max(surveySamples, 3*s.judge.scope.subframeSamples())).MarginDB)
	}
	if math.IsInf(s.surveys[len(s.trials)-1], 1) && math.IsInf(s.margin(s.trials[len(s.trials)-1]), 1) {
		return errors.New("there is no least back-off, since no limit could be tested on this signal")
	}
	return nil
}

// firstPass returns a back-off in the lowest interval that passes, or else the best one tried.
func (s *search) firstPass() (oboDB float64, found bool) {
	for i, survey := range s.surveys {
		if survey > -surveyErrorDB && s.margin(s.trials[i]) >= 0 {
			return s.trials[i], true
		}
		// A predistorted signal may pass only in a sliver between two trials.
		if i > 0 && i+1 < len(s.trials) && survey > s.surveys[i-1] && survey > s.surveys[i+1]+0.01 {
			if oboDB, found = s.climb(s.trials[i-1], s.trials[i+1]); found {
				return oboDB, true
			}
		}
	}
	oboDB = s.trials[slices.Index(s.surveys, slices.Max(s.surveys))]
	best := s.margin(oboDB)
	for tried, f := range s.known {
		if f.MarginDB > best || f.MarginDB == best && tried < oboDB {
			oboDB, best = tried, f.MarginDB
		}
	}
	return oboDB, best >= 0
}

// climb follows the margin to its peak by golden sections, and stops at the first pass.
func (s *search) climb(low, high float64) (oboDB float64, found bool) {
	const section = 2 - math.Phi
	best := low + section*(high-low)
	for high-low > oboStepDB && s.margin(best) < 0 {
		other := low + high - best
		if s.margin(other) > s.margin(best) {
			best, other = other, best
		}
		if other < best {
			low = other
		} else {
			high = other
		}
	}
	return best, s.margin(best) >= 0
}

func (s *search) lowerEdge(passing float64) (float64, string) {
	for _, oboDB := range slices.Backward(s.trials) {
		switch {
		case oboDB >= passing:
		case s.margin(oboDB) >= 0:
			passing = oboDB
		default:
			passing, oboDB = s.edge(passing, oboDB)
			return passing, s.known[oboDB].Binding
		}
	}
	return passing, ""
}

func (s *search) upperEdge(passing float64) float64 {
	for i, oboDB := range s.trials {
		doubtful := s.surveys[i] < 0 || i == len(s.trials)-1
		if oboDB <= passing || !doubtful || s.margin(oboDB) >= 0 {
			continue
		}
		for i--; i >= 0 && s.trials[i] > passing; i-- {
			if s.margin(s.trials[i]) >= 0 {
				passing = s.trials[i]
				break
			}
			oboDB = s.trials[i]
		}
		passing, _ = s.edge(passing, oboDB)
		return passing
	}
	return math.Inf(1)
}

// edge closes in on the change between a back-off that passes and one that fails. It
// interpolates, since the margin is nearly straight, and overshoots a little so that both
// ends move.
func (s *search) edge(passing, failing float64) (float64, float64) {
	for round := 0; math.Abs(passing-failing) > oboStepDB; round++ {
		share := s.margin(passing) / (s.margin(passing) - s.margin(failing))
		if !(share > 0 && share < 1) || round%3 == 2 {
			share = 0.5
		}
		share += math.Copysign(0.4*oboStepDB/math.Abs(passing-failing), 0.5-share)
		if middle := passing + share*(failing-passing); s.margin(middle) >= 0 {
			passing = middle
		} else {
			failing = middle
		}
	}
	return passing, failing
}
