package stream

import (
	"math/bits"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// A Goal is what a Fit aims for. Frequencies are fractions of the sample rate.
type Goal struct {
	// Weight is W/ρ: the cost of error at a frequency, over ADMM's step.
	Weight func(frequency float64) float64
	// LeastSize bounds a block, which resolves Weight to about four parts in its size.
	LeastSize int
	Ceiling   float32
	Steps     int

	// The amplifier, its twin with the opposite AM/PM (nil if it has none), and its inverse.
	Amplify, Mirror, Predistort func(dst, src []complex64)

	// Band, if not zero, confines the amplifier's input, which then takes Descents more steps.
	Band     float64
	Descents int
	// InBand is Weight on the allocation.
	InBand float64

	Gain float32 // of the output
}

// Fit finds the signal z within a ceiling that is nearest to its input x, where
// nearness is Σ W(f)·|Z − X|², and gives the amplifier's input for z. It runs
// ADMM on each block by itself.
//
// With v the sum of the estimate and the scaled dual, and o = 2·clip(v) − v,
// one step is v ← v + μ·(x + G(o − x) − v), where G = (ρ − W)/(ρ + W).
type Fit struct {
	blocks
	goal Goal
}

// relaxation is μ. Plain ADMM has 0.5; it converges for any value under 1.
const relaxation = 0.9

// NewFit designs the stage.
func NewFit(goal Goal) Fit {
	size := max(1024, 1<<bits.Len(uint(goal.LeastSize-1)))
	overlap := size / 8
	if goal.Steps+goal.Descents <= 6 { // so few steps carry an edge's effect only half as far
		overlap /= 2
	}
	return Fit{blocks{size, overlap}, goal}
}

// filter has the gain of a frequency and its weight. Sharp weights gain 0.2 dB over
// those of a filter as short as the margin, so they are smoothed only enough that
// little of the response outlasts it.
func (f Fit) filter(path simd.Path, gain func(frequency, weight float64) float64) *fft.Filter {
	response := make([]float32, f.size)
	for k := range response {
		frequency := frequencyOf(k, f.size)
		share := float32(gain(frequency, f.goal.Weight(frequency)) / 4)
		response[(k+f.size-1)%f.size] += share
		response[k] += 2 * share
		response[(k+1)%f.size] += share
	}
	return fft.NewFilter(response, path)
}

// frequencyOf is a bin's frequency, as a fraction of the sample rate.
func frequencyOf(bin, size int) float64 { return float64((bin+size/2)%size-size/2) / float64(size) }

func (f Fit) start(path simd.Path) process {
	g, kernels := f.goal, vec.On(path)
	reflect := f.filter(path, func(_, w float64) float64 { return (1 - w) / (1 + w) })
	// The state is v − x, which starts at zero.
	state, work := make([]complex64, f.size), make([]complex64, f.size)
	var descent *descent
	if g.Band > 0 {
		descent = f.newDescent(path)
	}
	return f.each(func(x []complex64) []complex64 {
		clear(state)
		clear(work)
		for range g.Steps {
			kernels.Reflect(work, state, x, g.Ceiling, relaxation)
			reflect.Apply(work, work)
		}
		kernels.Reflect(work, state, x, g.Ceiling, relaxation)
		kernels.Add(work, x, state)
		kernels.Clip(work, work, g.Ceiling)
		g.Predistort(work, work)
		if descent != nil {
			descent.run(work, x)
		}
		kernels.Scale(work, work, g.Gain)
		return work
	})
}
