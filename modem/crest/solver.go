package crest

import (
	"math/bits"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/pa"
)

// solver finds a DPD's z by ADMM, on each block by itself, and predistorts it.
// Frequencies are fractions of the sample rate.
//
// With v the sum of the estimate and the scaled dual, and o = 2·clip(v) − v,
// one round is v ← v + μ·(x + G(o − x) − v), where G = (ρ − W)/(ρ + W).
type solver struct {
	blocks
	tuning
	amplifier     Amplifier
	rateHz        float64
	ceiling, gain float32

	weights []float64 // W/ρ, by bin
	rounds  int

	// limit, if not zero, band-limits the amplifier's input, which then takes so many gradient steps.
	limit         float64
	mostInput     float32 // 0 for none
	descents      int
	step          float64
	centre, width float64 // of the signal
}

func (t tuning) blocksFor(leastSize, steps int) blocks {
	size := max(1024, 1<<bits.Len(uint(leastSize-1)))
	overlap := size / 8
	if steps <= 6 { // so few steps carry an edge's effect only half as far
		overlap /= 2
	}
	return blocks{size, int(t.marginShare * float64(overlap))}
}

// filter has a gain for each bin. Sharp weights gain 0.2 dB over
// those of a filter as short as the margin, so they are smoothed only enough that
// little of the response outlasts it.
func (s solver) filter(gain func(bin int) float64) *fft.Filter {
	response := make([]float32, s.size)
	for k := range response {
		share := float32(gain(k) / 4)
		response[(k+s.size-1)%s.size] += share
		response[k] += 2 * share
		response[(k+1)%s.size] += share
	}
	return fft.NewFilter(response, simd.Best())
}

func (s solver) Start() Process {
	kernels := vec.On(simd.Best())
	reflect := s.filter(func(bin int) float64 { return (1 - s.weights[bin]) / (1 + s.weights[bin]) })
	// The state is v − x, which starts at zero.
	state, work := fft.Aligned(s.size), fft.Aligned(s.size)
	var measured *pa.Block
	if m := s.amplifier.Measured; m != nil {
		measured = m.Block(s.rateHz, s.size)
	}
	var descent *descent
	if s.limit > 0 {
		descent = s.newDescent(measured)
	}
	return s.each(func(x []complex64) []complex64 {
		clear(state)
		clear(work)
		for range s.rounds {
			kernels.Reflect(work, state, x, s.ceiling, s.relaxation)
			reflect.Apply(work, work)
		}
		if s.lastRelaxation != 1 {
			kernels.Sub(work, work, state)
			kernels.AddScaled(work, state, work, s.lastRelaxation)
		}
		kernels.Add(work, x, work)
		kernels.Clip(work, work, s.ceiling)
		s.amplifier.Predistort(work, work)
		if descent != nil {
			descent.run(work, x)
		}
		if s.mostInput > 0 {
			kernels.Clip(work, work, s.mostInput)
		}
		if measured != nil {
			measured.Precorrect(work)
		}
		keepSilent(kernels, work, x)
		kernels.Scale(work, work, s.gain)
		return work
	})
}

// keepSilent clears v where x is silent at either end of a block. The solver's filters are long, and
// would otherwise spread a burst's error into the time in which its transmitter must be off.
func keepSilent(k vec.Kernels, v, x []complex64) {
	const silence, piece = 1e-6, 16 // 60 dB under the block's peak, for so many samples
	quiet := silence * k.PeakPower(x)
	for at := 0; at < len(x) && k.PeakPower(x[at:at+piece]) < quiet; at += piece {
		clear(v[at : at+piece])
	}
	for at := len(x); at > 0 && k.PeakPower(x[at-piece:at]) < quiet; at -= piece {
		clear(v[at-piece : at])
	}
}
