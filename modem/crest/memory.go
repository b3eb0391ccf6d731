package crest

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/pa"
)

// steepestByBin is [Amplifier.steepest] for an amplifier with memory, whose slope differs with frequency: the greatest
// power gain for a small tone beside a steady carrier of any level, the tone's mirror image included.
func steepestByBin(amplifier *pa.Block, peakInput float64, size int) []float64 {
	const levels, nudgeShare = 8, 0.01
	k, plan, steepest := vec.On(simd.Best()), fft.New(size, simd.Best()), make([]float64, size)
	nudge := float32(nudgeShare * peakInput)
	respond := func(carrier, impulse complex64) []complex64 {
		x := make([]complex64, size)
		for i := range x {
			x[i] = carrier
		}
		x[0] += impulse
		amplifier.Amplify(x, x)
		rest := x[size/2]
		for i := range x {
			x[i] -= rest
		}
		plan.Forward(x, x)
		k.Scale(x, x, 0.5/nudge)
		return x
	}
	for level := range levels {
		carrier := complex(float32((float64(level)+0.5)/levels*peakInput), 0)
		inPhase, quadrature := respond(carrier, complex(nudge, 0)), respond(carrier, complex(0, nudge))
		for bin := range steepest {
			mirror := (size - bin) % size
			direct, image := inPhase[bin]-1i*quadrature[bin], inPhase[mirror]+1i*quadrature[mirror]
			slope := math.Sqrt(float64(vec.Norm(direct))) + math.Sqrt(float64(vec.Norm(image)))
			steepest[bin] = max(steepest[bin], slope*slope)
		}
	}
	return steepest
}

// equalise takes out what memory does within the signal's band, where gradient steps are far too short for that.
func (d *descent) equalise(v []complex64) {
	const rounds = 2
	d.Amplify(d.ahead, v)
	for range rounds {
		d.measured.Amplify(d.out, v)
		d.vec.Sub(d.slope, d.ahead, d.out)
		d.inBand.Apply(d.slope, d.slope)
		d.vec.Add(v, v, d.slope)
	}
}
