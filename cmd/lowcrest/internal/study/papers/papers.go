// Package papers reproduces the five papers whose methods lowcrest sends. Each has a file, with
// the signals that it defines, the claims that it makes of them, and its main figures.
//
// Unless a claim says otherwise, PAPR is a block's peak over that block's mean, at the level
// that 1 % of blocks exceed, and 4x is the rate at which an amplifier sees the peaks.
package papers

import (
	"context"
	"math"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/bare"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/jsonnull"
	"github.com/lowcrest/lowcrest/modem"
)

// Claim is a figure that a paper gives, or that decides whether its method works.
type Claim struct {
	ID    string `json:"id"`
	Paper string `json:"paper"`
	Setup string `json:"setup"`
	// Value is lowcrest's figure. Published is the paper's, or NaN if it gives none.
	Value     float64 `json:"value"`
	Published float64 `json:"published"`
	Unit      string  `json:"unit"`
	// Remark says why the two differ, or what the figure means.
	Remark string `json:"remark"`
	// Extra marks a figure for which no earlier measurement exists to hold it against.
	Extra bool `json:"-"`

	measure func(lab) float64
}

// MarshalJSON writes null for a figure that is not finite.
func (c Claim) MarshalJSON() ([]byte, error) { return jsonnull.Marshal(c) }

// lab adds what the claims have in common.
type lab struct {
	*bare.Lab
	ctx  context.Context
	pool *work.Pool
	seed uint64
}

type paper struct {
	title  string
	claims []Claim
	panels []func(lab) chart.Panel
}

func all() []paper { return []paper{sayin(), shimazu(), umehira(), suresh(), superframe()} }

// Claims lists every claim, paper by paper, with no Value yet.
func Claims() (claims []Claim) {
	for _, p := range all() {
		for _, c := range p.claims {
			c.Paper, c.Value = p.title, math.NaN()
			claims = append(claims, c)
		}
	}
	return claims
}

// Measure sets the Value of each of claims, which come from Claims, and returns as many as it finished.
func Measure(ctx context.Context, pool *work.Pool, seed uint64, claims []Claim) ([]Claim, error) {
	l := lab{bare.NewLab(ctx, pool, seed), ctx, pool, seed}
	for i, c := range claims {
		pool.Advance(0, c.ID)
		if claims[i].Value = c.measure(l); l.Err() != nil {
			return claims[:i], l.Err()
		}
		pool.Advance(1, c.ID)
	}
	return claims, nil
}

// Panels is how many steps Figure takes for claims.
func Panels(claims []Claim) int { return len(panelsOf(claims)) }

func panelsOf(claims []Claim) (panels []func(lab) chart.Panel) {
	for _, p := range all() {
		for _, c := range claims {
			if c.Paper == p.title {
				panels = append(panels, p.panels...)
				break
			}
		}
	}
	return panels
}

// Figure draws the main figures of the papers that make any of claims.
func Figure(ctx context.Context, pool *work.Pool, seed uint64, claims []Claim) (chart.Figure, error) {
	l := lab{bare.NewLab(ctx, pool, seed), ctx, pool, seed}
	figure := chart.Figure{Title: "The papers' main figures, reproduced"}
	for _, panel := range panelsOf(claims) {
		figure.Panels = append(figure.Panels, panel(l))
		pool.Advance(1, "figures")
	}
	figure.Columns = min(3, len(figure.Panels))
	return figure, l.Err()
}

// unpublished is the Published figure of a claim that has none.
func unpublished() float64 { return math.NaN() }

func signal(name string, m modem.Method, modulation frame.Modulation, carriers, samples int) bare.Signal {
	return bare.Signal{Name: name, SymbolSpec: modem.SymbolSpec{Method: m, Modulation: modulation, Carriers: carriers, Samples: samples}}
}

// papr measures the level that a share of blocks exceed.
func papr(s bare.Signal, share float64, blocks int) func(lab) float64 {
	return func(l lab) float64 { return l.PAPRs(s, blocks).LevelDB(share) }
}

// gain measures how far treated's level lies under plain's. Plain blocks are cheaper and
// their curve is flatter, so three times as many are taken.
func gain(plain, treated bare.Signal, share float64, blocks int) func(lab) float64 {
	return func(l lab) float64 { return papr(plain, share, 3*blocks)(l) - papr(treated, share, blocks)(l) }
}

// wordPAPR is that of one block of labels.
func (l lab) wordPAPR(s bare.Signal, labels ...byte) float64 {
	b, err := bare.NewBlock(s, l.seed)
	if l.Fail(err) {
		return math.NaN()
	}
	copy(b.Labels, labels)
	b.Send()
	return decibel.FromPower(b.PAPR())
}
