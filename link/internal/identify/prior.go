package identify

import (
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/gmp"
	"github.com/lowcrest/lowcrest/internal/dsp/noise"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// A prior says what the amplifier does where the capture does not: outside its band, or above its peaks.
// It speaks through examples, which are seeded noise and its model's answer to that.
type prior struct {
	model *gmp.Model
	gain  complex128 // that takes its output to the capture's
	lag   float64    // by which its output is late
}

const (
	priorSegments = 24
	// priorCrest is the peak over the RMS of its noise: low, so that the top of the curve has samples.
	priorCrest = 2.2
	// wideView is how far the noise that keeps a model tame reaches, in turns a sample.
	wideView = 0.3
)

// examples makes noise from low to high, in turns a sample, whose output has that much weighted energy in all.
func (f *fitter) examples(p prior, low, high, energy float64) []example {
	k, plan, source := f.kernels, fft.New(segmentSize, simd.Best()), noise.New(1, 1)
	amplifier := gmp.NewRunner(p.model, 1, 1).Block(f.rateHz, segmentSize)
	frequency := func(bin int) float64 { return float64((bin+segmentSize/2)%segmentSize)/segmentSize - 0.5 }
	examples, sum := make([]example, priorSegments), 0.0
	for i := range examples {
		in, out := newSegment(), newSegment()
		source.Add(in)
		for bin := range in {
			if frequency(bin) < low-1.0/segmentSize || frequency(bin) > high+1.0/segmentSize {
				in[bin] = 0
			}
		}
		plan.Inverse(in, in)
		k.Scale(in, in, float32(p.model.PeakInput/priorCrest/math.Sqrt(max(k.Energy(in), 1e-30)/segmentSize)))
		k.Clip(in, in, float32(p.model.PeakInput))
		amplifier.Amplify(out, in)
		plan.Forward(out, out)
		for bin := range out {
			out[bin] *= complex64(p.gain * cmplx.Rect(1.0/segmentSize, 2*math.Pi*frequency(bin)*p.lag))
		}
		plan.Inverse(out, out)
		k.Scale(in, in, float32(1/f.model.PeakInput))
		examples[i], sum = example{input: in, output: out}, sum+k.Energy(core(out, 0))
	}
	for i := range examples {
		examples[i].weight = energy / max(sum, 1e-300)
	}
	return examples
}
