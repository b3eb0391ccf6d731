package stream

import (
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/window"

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
// the sample rate, and is smoothed over about 1/reach.
func NewFit(weight func(frequency float64) float64, reach int, ceiling float32, steps int) Fit {
	size := blocksFor(reach).size
	response := make([]complex64, size)
	for k := range response {
		w := weight(frequencyOf(k, size))
		response[k] = complex(float32((1-w)/(1+w)/float64(size)), 0)
	}
	fft.New(size, simd.Portable).Inverse(response, response)
	taps := make([]complex128, 2*reach+1)
	for n := range reach + 1 {
		taps[reach+n], taps[reach-n] = complex128(response[n]), cmplx.Conj(complex128(response[n]))
	}
	return Fit{fromTaps(window.HannComplex(taps)), ceiling, steps}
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
