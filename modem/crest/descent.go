package crest

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// A descent band-limits a predistorted block, and repairs the error that this causes. It takes
// Nesterov gradient steps within the band limit, on the weighted error of the amplifier's output.
type descent struct {
	Amplifier
	steps                  int
	vec                    vec.Kernels
	bandLimit, weigh, step *fft.Filter

	speed, ahead, out, slope []complex64
}

const (
	momentum = 0.7
	// The stiffest weight limits the step, so weights are capped: at this many
	// times that of the adjacent channel.
	stiffest = 3
	// boost is the most by which the step grows where the weight is low.
	boost = 4
)

func (s solver) newDescent() *descent {
	// inBand is 1/ρ, so this is stiffest times the adjacent channel's weight, over ρ.
	heaviest := stiffest / (penaltyFactor * penaltyFactor * s.inBand)
	within := func(frequency float64) float64 {
		if math.Abs(frequency) <= s.limit {
			return 1
		}
		return 0
	}
	block := func() []complex64 { return make([]complex64, s.size) }
	return &descent{
		Amplifier: s.amplifier, steps: s.descents, vec: vec.On(simd.Best()), speed: block(), ahead: block(), out: block(), slope: block(),
		bandLimit: s.filter(func(frequency, _ float64) float64 { return within(frequency) }),
		weigh:     s.filter(func(_, w float64) float64 { return min(w/heaviest, 1) }),
		step: s.filter(func(frequency, w float64) float64 {
			return within(frequency) * min(heaviest/(min(w, heaviest)+s.inBand/2), boost)
		}),
	}
}

// run moves the amplifier's input v so that its output comes nearer to x.
func (d *descent) run(v, x []complex64) {
	k := d.vec
	d.bandLimit.Apply(v, v)
	clear(d.speed)
	for range d.steps {
		k.AddScaled(d.ahead, v, d.speed, momentum)
		d.Amplify(d.out, d.ahead)
		k.Sub(d.slope, x, d.out)
		d.weigh.Apply(d.slope, d.slope)

		// The mirrored amplifier's slope is the transpose of the real one's.
		k.Add(d.slope, d.ahead, d.slope)
		if d.Mirror == nil {
			d.Amplify(d.slope, d.slope)
		} else {
			d.Mirror(d.slope, d.slope)
			d.Mirror(d.out, d.ahead)
		}
		k.Sub(d.slope, d.slope, d.out)
		d.step.Apply(d.slope, d.slope)

		k.AddScaled(d.speed, d.slope, d.speed, momentum)
		k.Add(v, v, d.speed)
	}
}
