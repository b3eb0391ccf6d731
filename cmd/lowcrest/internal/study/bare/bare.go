// Package bare measures signals as papers do: random blocks of one symbol, with no prefix,
// reference symbol or window. The blocks come from the transmitter's own code, by modem.Symbols.
package bare

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem"
)

// Signal is a kind of block.
type Signal struct {
	Name string
	modem.SymbolSpec
	// Steps work on each block's samples in turn.
	Steps []Step
}

// Step changes a block's Samples, and may overwrite its Cells.
type Step func(*Block)

// Then returns s under a new name, with more steps.
func (s Signal) Then(name string, steps ...Step) Signal {
	s.Name, s.Steps = name, slices.Concat(s.Steps, steps)
	return s
}

// Clip limits the magnitude.
func Clip(amplitude float64) Step {
	return func(b *Block) { b.Vec.Clip(b.Samples, b.Samples, float32(amplitude)) }
}

// Filter removes all that lies outside the signal's bins.
func Filter(b *Block) {
	b.Symbols.Analyse(b.Cells, b.Samples)
	b.Symbols.Synthesise(b.Samples, b.Cells)
}

// Offset adds a constant.
func Offset(dc complex64) Step {
	return func(b *Block) {
		for i := range b.Samples {
			b.Samples[i] += dc
		}
	}
}

// Block is one block at each of its stages. One goroutine uses it for block after block.
type Block struct {
	Symbols                *modem.Symbols
	Vec                    vec.Kernels
	Labels                 []byte
	Points, Cells, Samples []complex64

	signal Signal
	random *rand.Rand
}

// NewBlock returns a block whose Draw follows from seed.
func NewBlock(s Signal, seed uint64) (*Block, error) {
	symbols, err := modem.NewSymbols(s.SymbolSpec)
	if err != nil {
		return nil, err
	}
	return &Block{
		Symbols: symbols, Vec: vec.On(simd.Best()), signal: s, random: work.Random(seed),
		Labels: make([]byte, symbols.Points()), Points: make([]complex64, symbols.Points()),
		Cells: make([]complex64, symbols.Frames()*symbols.Bins()), Samples: make([]complex64, symbols.Frames()*symbols.Samples()),
	}, nil
}

// Draw sends random labels.
func (b *Block) Draw() {
	work.Labels(b.random, b.Labels, b.signal.Modulation.Bits())
	b.Send()
}

// Send makes Samples of Labels.
func (b *Block) Send() {
	b.Symbols.Modulate(b.Cells, b.Labels)
	b.Symbols.Synthesise(b.Samples, b.Cells)
	for _, step := range b.signal.Steps {
		step(b)
	}
}

// Power is the mean power of Samples.
func (b *Block) Power() float64 { return b.Vec.Energy(b.Samples) / float64(len(b.Samples)) }

// PAPR is the peak power of Samples over their mean.
func (b *Block) PAPR() float64 { return float64(b.Vec.PeakPower(b.Samples)) / b.Power() }

// Lab runs measurements one after another. It keeps the first error, after which they give
// nothing of use, so that a formula of several needs one check. All get the same data.
type Lab struct {
	ctx  context.Context
	pool *work.Pool
	seed uint64
	err  error
}

// NewLab returns a lab whose measurements end with ctx.
func NewLab(ctx context.Context, pool *work.Pool, seed uint64) *Lab {
	return &Lab{ctx: ctx, pool: pool, seed: seed}
}

// Err is the first error.
func (l *Lab) Err() error { return l.err }

// Fail keeps err, if it is the first, and reports whether there has been one.
func (l *Lab) Fail(err error) bool {
	l.err = cmp.Or(l.err, err)
	return l.err != nil
}

// batches is how many pieces a measurement is cut into, whatever the number of threads.
const batches = 32

// inBatches shares count units of work among the batches, each with a block and a seed of its own.
func inBatches[T any](l *Lab, s Signal, count int, batch func(b *Block, seed uint64, count int) (T, error)) []T {
	if l.err != nil {
		return nil
	}
	n := min(batches, count)
	results, err := work.Map(l.ctx, l.pool, n, func(i int) (result T, err error) {
		b, err := NewBlock(s, work.Seed(l.seed, i))
		if err != nil {
			return result, err
		}
		return batch(b, work.Seed(l.seed, i, 1), (count+i)/n)
	})
	if l.Fail(err) {
		return nil
	}
	return results
}

// Each returns what measure makes of each of so many random blocks.
func Each[T any](l *Lab, s Signal, blocks int, measure func(*Block) T) []T {
	return slices.Concat(inBatches(l, s, blocks, func(b *Block, _ uint64, blocks int) ([]T, error) {
		values := make([]T, blocks)
		for i := 0; i < blocks && l.ctx.Err() == nil; i++ {
			b.Draw()
			values[i] = measure(b)
		}
		return values, nil
	})...)
}
