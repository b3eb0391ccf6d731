// Package gdft finds the phases that give GDFT spreading its lowest peaks, and scores them honestly:
// on data that the search never saw, at a rate that hides no peak between samples.
package gdft

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/bare"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem"
)

// The limits of a Search.
const (
	MaxRounds = 1000
	// MaxTrainingPoints bounds Carriers times Blocks, all of which are held in memory.
	MaxTrainingPoints = 1 << 24
)

// Search describes the symbols that phases are wanted for, and the effort.
type Search struct {
	Carriers   int
	Modulation frame.Modulation
	Oversample int // at which the search sees the peaks
	Blocks     int // that it trains on
	Rounds     int // of L-BFGS from each start, at most
	Seed       uint64
}

// DefaultSearch is for BPSK, the one modulation that gains much.
func DefaultSearch() Search {
	return Search{Carriers: 32, Modulation: frame.BPSK, Oversample: 8, Blocks: 1000, Rounds: 60, Seed: 1}
}

// Validate reports why the search cannot run, if it cannot.
func (s Search) Validate() error {
	if s.Blocks < 1 || s.Blocks > MaxTrainingPoints/max(s.Carriers, 1) {
		return fmt.Errorf("cannot train on %d blocks of %d subcarriers: use 1 to %d blocks", s.Blocks, s.Carriers, MaxTrainingPoints/max(s.Carriers, 1))
	}
	_, err := modem.NewSymbols(s.signal("", nil, s.Oversample).SymbolSpec)
	return err
}

// signal has the built-in phases if phases is nil.
func (s Search) signal(name string, phases []float64, oversample int) bare.Signal {
	return bare.Signal{Name: name, SymbolSpec: modem.SymbolSpec{
		Method: modem.Method{Waveform: modem.GDFT, Phases: phases}, Modulation: s.Modulation, Carriers: s.Carriers, Samples: oversample * s.Carriers,
	}}
}

// starts are nearly plain spreading, a chirp and a sine. The cost has many minima, and these lie near good ones.
func (s Search) starts() [][]float64 {
	random := work.Random(s.Seed, 0)
	starts := make([][]float64, 3)
	for k := range s.Carriers {
		x := float64(k) / float64(s.Carriers)
		for i, g := range []float64{0.02 * random.NormFloat64(), 2 * (x - 0.5) * (x - 0.5), math.Sin(2*math.Pi*x) / 4} {
			starts[i] = append(starts[i], g)
		}
	}
	return starts
}

// Run returns the best phases found, in units of π. It tells step, which may be nil, of each of Steps.
func (s Search) Run(ctx context.Context, pool *work.Pool, step func(steps int)) ([]float64, error) {
	c, err := s.newCost(ctx, pool)
	if err != nil {
		return nil, err
	}
	for _, start := range s.starts() {
		rounds := 0
		problem := optimize.Problem{
			Func:   func(g []float64) float64 { c.at(g); return c.value },
			Grad:   func(gradient, g []float64) { c.at(g); copy(gradient, c.gradient) },
			Status: func() (optimize.Status, error) { return optimize.NotTerminated, c.err },
		}
		settings := &optimize.Settings{
			MajorIterations: s.Rounds + 1, FuncEvaluations: 10 * (s.Rounds + 1),
			Converger: &optimize.FunctionConverge{Absolute: 1e-4, Iterations: 5},
			Recorder: recorder(func() {
				if step != nil && rounds < s.Rounds {
					rounds++
					step(1)
				}
			}),
		}
		// In float32 a line search often ends by failing, with the minimum already in hand.
		_, _ = optimize.Minimize(problem, start, settings, &optimize.LBFGS{})
		if c.err != nil {
			return nil, c.err
		}
		if step != nil {
			step(s.Rounds - rounds)
		}
	}
	// A phase common to all changes nothing, and a millionth is as good as exact.
	first := c.best[0]
	for k, g := range c.best {
		c.best[k] = math.Round((g-first)*1e6) / 1e6
	}
	return c.best, nil
}

// Steps is how many Run takes.
func (s Search) Steps() int { return len(s.starts()) * s.Rounds }

// recorder is called at each major iteration.
type recorder func()

func (recorder) Init() error { return nil }

func (r recorder) Record(_ *optimize.Location, op optimize.Operation, _ *optimize.Stats) error {
	if op == optimize.MajorIteration {
		r()
	}
	return nil
}

// cost is log Σu⁸ over every sample of the training blocks, where u is its power over its
// block's mean: a smooth stand-in for the peak. It remembers the best phases that it has seen.
type cost struct {
	ctx     context.Context
	pool    *work.Pool
	batches []batch
	err     error

	phases, gradient, best []float64
	value, least           float64
}

// batch is some of the training blocks, as cells of unit mean power before the phases.
type batch struct {
	*bare.Block
	plain, turned []complex64
	weights       []float32
}

func (s Search) newCost(ctx context.Context, pool *work.Pool) (*cost, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	n := min(16, s.Blocks)
	batches, err := work.Map(ctx, pool, n, func(i int) (batch, error) {
		b, err := bare.NewBlock(s.signal("", make([]float64, s.Carriers), s.Oversample), work.Seed(s.Seed, 1, i))
		if err != nil {
			return batch{}, err
		}
		plain := make([]complex64, (s.Blocks+i)/n*s.Carriers)
		for cells := range slices.Chunk(plain, s.Carriers) {
			b.Draw()
			b.Vec.Scale(cells, b.Cells, float32(1/math.Sqrt(b.Power())))
		}
		return batch{b, plain, make([]complex64, s.Carriers), make([]float32, len(b.Samples))}, nil
	})
	return &cost{ctx: ctx, pool: pool, batches: batches, gradient: make([]float64, s.Carriers), least: math.Inf(1)}, err
}

// at sets value and gradient.
func (c *cost) at(phases []float64) {
	if slices.Equal(phases, c.phases) {
		return
	}
	turns := make([]complex64, len(phases))
	for k, g := range phases {
		turns[k] = complex64(cmplx.Rect(1, math.Pi*g))
	}
	parts, err := work.Map(c.ctx, c.pool, len(c.batches), func(i int) ([]float64, error) { return c.batches[i].sums(turns), nil })
	if c.err = err; err != nil {
		return
	}
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
	}
	sum := parts[0][len(phases)]
	c.phases, c.value = slices.Clone(phases), math.Log(sum)
	floats.ScaleTo(c.gradient, 1/sum, parts[0][:len(phases)])
	if c.value < c.least {
		c.least, c.best = c.value, c.phases
	}
}

// sums returns the derivative of Σu⁸ by each phase, and then Σu⁸ itself. Analysis is the
// adjoint of synthesis, so one more transform gives the whole gradient.
func (b batch) sums(turns []complex64) []float64 {
	sums := make([]float64, len(turns)+1)
	slope := -16 * math.Pi * float64(len(b.Samples)) / float64(len(turns))
	for plain := range slices.Chunk(b.plain, len(turns)) {
		b.Vec.Mul(b.turned, plain, turns)
		b.Symbols.Synthesise(b.Samples, b.turned)
		b.Vec.Power(b.weights, b.Samples)
		sum := 0.0
		for n, u := range b.weights {
			u = max(u, 1e-3) // or its powers would be denormal, and slow
			cube := u * u * u
			b.weights[n] = cube * cube * u
			sum += float64(b.weights[n] * u)
		}
		sums[len(turns)] += sum
		b.Vec.MulReal(b.Samples, b.Samples, b.weights)
		b.Symbols.Analyse(b.Cells, b.Samples)
		for k, cell := range b.turned {
			sums[k] += slope * float64(imag(vec.ProductConj(cell, b.Cells[k])))
		}
	}
	return sums
}
