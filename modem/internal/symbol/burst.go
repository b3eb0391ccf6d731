package symbol

import "github.com/lowcrest/lowcrest/modem/internal/qam"

// burstReach is how many points to each side count towards the local noise variance.
const burstReach = 2

// WeakenBursts scales the LLRs of data down where the local noise variance is high, as
// measured against the hard decisions in labels. Clipping moves a few points in a row a long
// way. Some land on other constellation points, and only their neighbours' errors reveal them.
func (c *Codec) WeakenBursts(llrs []int8, data []complex64, labels []byte) {
	n, bits := len(c.data), c.qam.Bits()
	c.Error(data, labels)
	errs := c.precision[:n]
	c.kernels.Power(errs, c.data)
	meanVariance := float32(c.kernels.Energy(c.data))/float32(n) + tiny
	for i := range n {
		var localEnergy float32
		for j := i - burstReach; j <= i+burstReach; j++ {
			localEnergy += errs[(j+burstReach*n)%n]
		}
		weight := meanVariance / (meanVariance + localEnergy)
		for b, value := range llrs[i*bits:][:bits] {
			llrs[i*bits+b] = qam.Quantise(weight * float32(value))
		}
	}
}
