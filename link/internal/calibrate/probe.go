package calibrate

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/noise"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// probe is noise whose end joins its start, at least so many samples long. It fills the signal's band, to reach, and has
// skirts as a fit does, to limit, so that it shows the frequency response wherever a fit goes. Both are in turns a sample.
func probe(samples int, reach, limit, peak float64) []complex64 {
	// Clipping gives the top of the curve samples enough. The skirts hold under 1 % of the power, as a fit's do.
	const crest, skirtShare = 2.2, 0.006
	size := 1 << 16
	for size < samples {
		size *= 2
	}
	k, plan, x := vec.On(simd.Best()), fft.New(size, simd.Best()), make([]complex64, size)
	noise.New(1, 1).Add(x)
	toTime := func(skirt float64) {
		for bin := range x {
			if frequency := float64(min(bin, size-bin)) / float64(size); frequency > max(limit, reach) {
				x[bin] = 0
			} else if frequency > reach {
				x[bin] = vec.Scaled(x[bin], float32(skirt))
			}
		}
		plan.Inverse(x, x)
		k.Scale(x, x, float32(math.Sqrt(float64(size)/k.Energy(x))))
	}
	toTime(math.Sqrt(min(skirtShare*reach/max(limit-reach, 1e-9), decibel.ToPower(-20))))
	for range 2 {
		k.Clip(x, x, crest)
		plan.Forward(x, x)
		toTime(1)
	}
	k.Scale(x, x, float32(peak/math.Sqrt(float64(k.PeakPower(x)))))
	return x
}
