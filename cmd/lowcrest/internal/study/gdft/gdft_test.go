package gdft

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/frame"
)

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	s := Search{Carriers: 12, Modulation: frame.QAM16, Oversample: 4, Blocks: 40, Seed: 3}
	c, err := s.newCost(t.Context(), work.NewPool(0, nil))
	if err != nil {
		t.Fatal(err)
	}
	at := s.starts()[2]
	want := fd.Gradient(nil, func(g []float64) float64 { c.at(g); return c.value }, at, &fd.Settings{Formula: fd.Central, Step: 2e-3})
	c.at(at)
	if floats.Distance(c.gradient, want, 2) > 0.01*floats.Norm(want, 2) {
		t.Errorf("the gradient is %.3f, want %.3f", c.gradient, want)
	}
}

func TestThreadsDoNotChangeThePhases(t *testing.T) {
	s, steps := Search{Carriers: 8, Modulation: frame.BPSK, Oversample: 4, Blocks: 50, Rounds: 8, Seed: 1}, 0
	one, _ := s.Run(t.Context(), work.NewPool(1, nil), func(n int) { steps += n })
	many, err := s.Run(t.Context(), work.NewPool(5, nil), nil)
	if err != nil || !slices.Equal(one, many) || steps != s.Steps() {
		t.Errorf("%v in %d steps of %d, then %v and %v", one, steps, s.Steps(), many, err)
	}
}

func TestScoresAreHonest(t *testing.T) {
	if testing.Short() {
		t.Skip("scores many blocks")
	}
	score := func(s Search) []Score {
		pool := work.NewPool(0, nil)
		found, err := s.Run(t.Context(), pool, nil)
		if err != nil {
			t.Fatal(err)
		}
		scores, err := s.Score(t.Context(), pool, found)
		if err != nil {
			t.Fatal(err)
		}
		return scores
	}
	s := DefaultSearch()
	s.Carriers = 16
	if scores := score(s); scores[Optimised].GainDB < 1.3 || scores[3].Name != "bpsk-n16-m512" || scores[Optimised].GainDB < scores[3].GainDB {
		t.Errorf("BPSK gains %.2f dB, and %.2f with %s", scores[Optimised].GainDB, scores[3].GainDB, scores[3].Name)
	}
	// At 2x the search learns to hide peaks between the samples, which the score must see through.
	s.Modulation, s.Oversample = frame.QAM16, 2
	if got := score(s)[Optimised]; got.SeemingGainDB < 0.5 || math.Abs(got.GainDB) > 0.3 {
		t.Errorf("16QAM seems to gain %.2f dB, and gains %.2f", got.SeemingGainDB, got.GainDB)
	}
}
