package symbol

import (
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/qam"
)

// tiny stands in for a noise variance or a gain of 0, so that no division fails.
const tiny = 1e-30

// equalise is the frequency-domain equaliser: zero forcing for OFDM, and MMSE for a spread
// waveform. It sets points to unbiased estimates, and c.precision to 1 over their noise variance.
func (c *Codec) equalise(points, elements, channel []complex64, noiseVariance float32) {
	if c.Frames() > 1 {
		noiseVariance /= float32(c.spec.Comb.Users) // a super frame repeats its points that often
	}
	noiseVariance = max(noiseVariance, tiny)
	if !c.traits.spread {
		c.matchedFilter(elements, channel, 0)
		for k, gain := range c.gains {
			c.subcarriers[k] = vec.Scaled(c.subcarriers[k], 1/max(gain, tiny))
			c.precision[k] = min(gain/noiseVariance, maxPrecision)
		}
		c.waveform.recover(points, c.subcarriers, 1)
		return
	}
	dimensions, done, mse := float32(1), 0, float32(0)
	if c.layout.direct && !c.conjugateSymmetric() {
		done, mse = mmseVector(c.subcarriers, elements, channel, noiseVariance, c.spec.Path)
	}
	if c.matchedFilter(elements, channel, done); c.conjugateSymmetric() {
		c.combineConjugates()
		dimensions = 2
	}
	// MMSE leaves each point biased by a factor 1 − mse, with a noise variance of mse·(1 − mse).
	mse = (mse + mmse(c.subcarriers[done:], c.gains[done:], noiseVariance, c.spec.Path)) / float32(len(c.subcarriers))
	bias := max(1-mse, 1/maxPrecision)
	c.waveform.recover(points, c.subcarriers, 1/bias)
	if c.precision[0] = bias / max(dimensions*mse, 1/maxPrecision); !c.isEven() {
		qam.Fill(c.precision)
	}
}

// isEven reports whether all the data have one precision, which only the first entry of c.precision then holds.
func (c *Codec) isEven() bool { return c.traits.spread && c.treatment == nil }

// maxPrecision is 60 dB, far beyond what the LLRs can tell apart.
const maxPrecision = 1e6

// matchedFilter sets c.subcarriers to the matched filter's output and c.gains to its gain.
// A direct layout may have its first subcarriers done already.
func (c *Codec) matchedFilter(elements, channel []complex64, done int) {
	if c.layout.direct {
		c.kernels.MulConj(c.subcarriers[done:], elements[done:len(c.subcarriers)], channel[done:])
		c.kernels.Power(c.gains[done:], channel[done:len(c.subcarriers)])
		return
	}
	subcarriers := len(c.subcarriers) / c.Frames()
	for frame := range c.Frames() {
		from, to, row := frame*subcarriers, (frame+1)*subcarriers, frame*c.Bins()
		c.layout.combine(c.subcarriers[from:to], c.gains[from:to], elements[row:], channel[row:])
	}
}

// conjugateSymmetric reports whether each subcarrier is the conjugate of another, as in
// the DFT of real data. Combining the two makes the equaliser widely linear, which wins
// back nearly all that spectral shaping or a fading channel would cost.
func (c *Codec) conjugateSymmetric() bool {
	return c.qam.Bits() == 1 && c.traits.plain && c.treatment == nil && len(c.subcarriers)%2 == 0
}

func (c *Codec) combineConjugates() {
	n, axis := len(c.subcarriers), 0
	if c.qam.IsPi2BPSK() {
		axis = n / 2
	}
	for k := range n {
		if m := (n + axis - k) % n; m >= k {
			sum := c.subcarriers[k] + complex(real(c.subcarriers[m]), -imag(c.subcarriers[m]))
			c.subcarriers[k], c.subcarriers[m] = sum, complex(real(sum), -imag(sum))
			c.gains[k] += c.gains[m]
			c.gains[m] = c.gains[k]
		}
	}
}

// mmsePortable divides each subcarrier by its gain plus the noise variance σ², and returns Σ σ²/(gain + σ²).
func mmsePortable(subcarriers []complex64, gains []float32, noiseVariance float32) (mse float32) {
	for k, gain := range gains {
		weight := 1 / (gain + noiseVariance)
		subcarriers[k] = vec.Scaled(subcarriers[k], weight)
		mse += noiseVariance * weight
	}
	return mse
}
