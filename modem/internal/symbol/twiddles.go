package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/vec"

// twiddles holds the inverse DFT's twiddle factors. They give single samples of single
// subcarriers, so that a treatment can follow a small change without a transform.
type twiddles struct {
	kernels vec.Kernels
	factors []complex64
	bins    []int // of each subcarrier
	first   int   // the bin of resource element 0
}

func newTwiddles(c *Codec) twiddles {
	t := twiddles{kernels: c.kernels, factors: make([]complex64, c.spec.SearchSize), bins: make([]int, len(c.subcarriers)), first: c.bin(0)}
	for i := range t.factors {
		t.factors[i] = phasor(2 * float64(i) / float64(len(t.factors)))
	}
	for element, subcarrier := range c.layout.source {
		if c.layout.weight[element] != 0 {
			t.bins[subcarrier] = c.bin(element)
		}
	}
	return t
}

// phase is the phase of a subcarrier at a sample.
func (t twiddles) phase(subcarrier, sample int) complex64 {
	return t.factors[uint32(t.bins[subcarrier]*sample)%uint32(len(t.factors))]
}

// phases sets dst to the phase of each resource element at a sample.
func (t twiddles) phases(dst []complex64, sample int) {
	dst[0] = t.factors[int64(t.first)*int64(sample)%int64(len(t.factors))]
	for done := 1; done < len(dst); done *= 2 {
		t.kernels.Rotate(dst[done:], dst[:min(done, len(dst)-done)], t.factors[done*sample%len(t.factors)])
	}
}

// highest returns the place and the power of the highest sample.
func (t twiddles) highest(samples []complex64) (at int, power float32) {
	const run = 64
	power = t.kernels.PeakPower(samples)
	for at+run < len(samples) && lower(t.kernels.PeakPower(samples[at:at+run]), power) {
		at += run
	}
	for at < len(samples)-1 && lower(vec.Norm(samples[at]), power) {
		at++
	}
	return at, vec.Norm(samples[at])
}
