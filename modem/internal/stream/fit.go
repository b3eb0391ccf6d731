package stream

import (
	"math/bits"

	"github.com/lowcrest/lowcrest/internal/fft"
	"github.com/lowcrest/lowcrest/internal/simd"
	"github.com/lowcrest/lowcrest/internal/vec"
)

// Fit finds the signal z within a ceiling that is nearest to its input x, where
// nearness is Σ W(f)·|Z − X|². It runs ADMM on each block by itself.
//
// With v the sum of the estimate and the scaled dual, and o = 2·clip(v) − v,
// one step is v ← v + μ·(x + G(o − x) − v), where G = (ρ − W)/(ρ + W).
type Fit struct {
	reflect Filter // G
	ceiling float32
	steps   int
}

// relaxation is μ. Plain ADMM has 0.5; it converges for any value under 1.
const relaxation = 0.9

// NewFit designs the stage. weight gives W/ρ at a frequency, as a fraction of
// the sample rate. A block has at least leastSize samples, and resolves the
// weights to about four parts in that many.
func NewFit(weight func(frequency float64) float64, leastSize int, ceiling float32, steps int) Fit {
	size := max(1024, 1<<bits.Len(uint(leastSize-1)))
	reflection := func(bin int) float32 {
		w := weight(frequencyOf(bin+size, size))
		return float32((1 - w) / (1 + w))
	}
	// Sharp weights gain 0.2 dB over those of a filter as short as the margin. They
	// are smoothed only enough that little of their response outlasts it.
	f := Filter{blocks{size, size / 8}, make([]float32, size)}
	for k := range f.response {
		f.response[k] = (reflection(k-1) + 2*reflection(k) + reflection(k+1)) / 4
	}
	return Fit{f, ceiling, steps}
}

// frequencyOf is a bin's frequency, as a fraction of the sample rate.
func frequencyOf(bin, size int) float64 { return float64((bin+size/2)%size-size/2) / float64(size) }

func (f Fit) margin() int { return f.reflect.margin() }

func (f Fit) start(path simd.Path) process {
	kernels, reflect := vec.On(path), fft.NewFilter(f.reflect.response, path)
	// The state is v − x, which starts at zero.
	state, work := make([]complex64, f.reflect.size), make([]complex64, f.reflect.size)
	return f.reflect.each(func(x []complex64) []complex64 {
		clear(state)
		for range f.steps {
			kernels.Add(work, x, state)
			kernels.Excess(work, work, f.ceiling)
			kernels.AddScaled(work, state, work, 2)
			reflect.Apply(work, work)
			kernels.Sub(work, work, state)
			kernels.AddScaled(state, state, work, relaxation)
		}
		kernels.Add(work, x, state)
		kernels.Clip(work, work, f.ceiling)
		return work
	})
}
