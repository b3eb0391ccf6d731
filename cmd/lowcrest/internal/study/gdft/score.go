package gdft

import (
	"context"
	"fmt"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/phases"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/bare"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/jsonnull"
)

const (
	// ScoreOversample leaves no peak between samples.
	ScoreOversample = 16
	scoreShare      = 1e-2
	scoreBlocks     = 20_000
	scoreSamples    = 1 << 28 // in place of scoreBlocks, if they are more
)

// Score is the PAPR that 1 % of fresh blocks exceed with one set of phases.
type Score struct {
	Name   string  `json:"name"`
	PAPRDB float64 `json:"papr_db"`
	GainDB float64 `json:"gain_db"` // over plain DFT spreading
	// SeemingGainDB is the same at the search's own rate, where a peak may hide between samples.
	SeemingGainDB float64 `json:"seeming_gain_db"`

	peaks bare.Peaks
}

// MarshalJSON writes null for a figure that is not finite.
func (s Score) MarshalJSON() ([]byte, error) { return jsonnull.Marshal(s) }

// The places of three scores. The others, if any, follow.
const (
	Optimised = iota
	BuiltIn
	Plain
)

// Score sets found beside the built-in phases, plain spreading, the published phases of
// that size and, for BPSK, π/2-BPSK with no phases at all.
func (s Search) Score(ctx context.Context, pool *work.Pool, found []float64) ([]Score, error) {
	type rival struct {
		name       string
		phases     []float64
		modulation frame.Modulation
	}
	zeros := make([]float64, s.Carriers)
	rivals := []rival{Optimised: {"optimised", found, s.Modulation}, BuiltIn: {"built-in", nil, s.Modulation}, Plain: {"plain", zeros, s.Modulation}}
	for _, v := range phases.Published() {
		if len(v.Phases) == s.Carriers && v.Modulation == s.Modulation {
			rivals = append(rivals, rival{v.Name, v.Phases, s.Modulation})
		}
	}
	if s.Modulation == frame.BPSK {
		rivals = append(rivals, rival{"plain " + string(frame.Pi2BPSK), zeros, frame.Pi2BPSK})
	}

	lab, blocks := bare.NewLab(ctx, pool, work.Seed(s.Seed, 2)), min(scoreBlocks, scoreSamples/(ScoreOversample*s.Carriers))
	var scores []Score
	var seeming []float64
	for _, r := range rivals {
		s.Modulation = r.modulation
		peaks := lab.PAPRs(s.signal(r.name, r.phases, ScoreOversample), blocks)
		scores = append(scores, Score{Name: r.name, PAPRDB: peaks.LevelDB(scoreShare), peaks: peaks})
		seeming = append(seeming, lab.PAPRs(s.signal(r.name, r.phases, s.Oversample), blocks).LevelDB(scoreShare))
	}
	for i := range scores {
		scores[i].GainDB, scores[i].SeemingGainDB = scores[Plain].PAPRDB-scores[i].PAPRDB, seeming[Plain]-seeming[i]
	}
	return scores, lab.Err()
}

// Figure draws the scores' CCDFs, and the phases found.
func (s Search) Figure(found []float64, scores []Score) chart.Figure {
	ccdfs := chart.Panel{
		Title: fmt.Sprintf("Fresh blocks at %dx", ScoreOversample), Legend: chart.BottomLeft,
		X: chart.Axis{Label: "PAPR of a block (dB)"}, Y: chart.Axis{Label: "Probability of exceeding", Log: true, Min: 1e-3, Max: 1},
	}
	for _, score := range scores {
		ccdfs.Series = append(ccdfs.Series, score.peaks.CCDF(score.Name))
	}
	curve := chart.Series{Y: found}
	for k := range found {
		curve.X = append(curve.X, float64(k))
	}
	return chart.Figure{Title: fmt.Sprintf("GDFT phases for %s on %d subcarriers", s.Modulation, s.Carriers), Panels: []chart.Panel{ccdfs, {
		Title: "Optimised phases", X: chart.Axis{Label: "Subcarrier"}, Y: chart.Axis{Label: "Phase (π radians)"}, Series: []chart.Series{curve},
	}}}
}
