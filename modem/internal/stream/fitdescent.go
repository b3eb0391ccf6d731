package stream

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// A descent mends a predistorted block that has been confined to a band. It
// takes Nesterov steps within the band, down the weighted error of the
// amplifier's real output.
type descent struct {
	goal                 Goal
	vec                  vec.Kernels
	confine, weigh, step *fft.Filter

	speed, ahead, out, slope []complex64
}

const (
	momentum = 0.7
	// The stiffest weight limits the step, so weights are capped: at this many
	// times that of the neighbouring channel.
	stiffest = 3
	// boost is the most by which the step grows where the weight is low.
	boost = 4
)

func (f Fit) newDescent(path simd.Path) *descent {
	g := f.goal
	// ρ is about 0.7 times the root of the neighbouring channel's weight.
	limit := stiffest / (0.49 * g.InBand)
	within := func(frequency float64) float64 {
		if math.Abs(frequency) <= g.Band {
			return 1
		}
		return 0
	}
	block := func() []complex64 { return make([]complex64, f.size) }
	return &descent{
		goal: g, vec: vec.On(path), speed: block(), ahead: block(), out: block(), slope: block(),
		confine: f.filter(path, func(frequency, _ float64) float64 { return within(frequency) }),
		weigh:   f.filter(path, func(_, w float64) float64 { return min(w/limit, 1) }),
		step: f.filter(path, func(frequency, w float64) float64 {
			return within(frequency) * min(limit/(min(w, limit)+g.InBand/2), boost)
		}),
	}
}

// run moves the amplifier's input v so that its output comes nearer to x.
func (d *descent) run(v, x []complex64) {
	k := d.vec
	d.confine.Apply(v, v)
	clear(d.speed)
	for range d.goal.Descents {
		k.AddScaled(d.ahead, v, d.speed, momentum)
		d.goal.Amplify(d.out, d.ahead)
		k.Sub(d.slope, x, d.out)
		d.weigh.Apply(d.slope, d.slope)

		// The mirrored amplifier's slope is the transpose of the real one's.
		k.Add(d.slope, d.ahead, d.slope)
		if d.goal.Mirror == nil {
			d.goal.Amplify(d.slope, d.slope)
		} else {
			d.goal.Mirror(d.slope, d.slope)
			d.goal.Mirror(d.out, d.ahead)
		}
		k.Sub(d.slope, d.slope, d.out)
		d.step.Apply(d.slope, d.slope)

		k.AddScaled(d.speed, d.slope, d.speed, momentum)
		k.Add(v, v, d.speed)
	}
}
