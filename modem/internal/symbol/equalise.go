package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/vec"

// tiny stands in for a noise or a gain of 0, so that no division fails.
const tiny = 1e-30

// equalise sets points to unbiased estimates, and c.precision to 1 over the variance of their errors.
func (c *Codec) equalise(points, cells, channel []complex64, noise float32) {
	if c.Frames() > 1 {
		noise /= float32(c.spec.Comb.Users) // a super frame repeats its points that often
	}
	noise = max(noise, tiny)
	c.match(cells, channel)
	if !c.traits.spread {
		for k, gain := range c.gains {
			c.tones[k] = vec.Scaled(c.tones[k], 1/max(gain, tiny))
			c.precision[k] = min(gain/noise, maxPrecision)
		}
		c.waveform.recover(points, c.tones)
		return
	}
	dimensions := float32(1)
	if c.mirrored() {
		c.joinMirrors()
		dimensions = 2
	}
	// MMSE leaves each point shrunk by 1 − miss, with an error of miss·(1 − miss).
	miss := mmse(c.tones, c.gains, noise, c.spec.Path) / float32(len(c.tones))
	kept := max(1-miss, 1/maxPrecision)
	c.waveform.recover(points, c.tones)
	c.kernels.Scale(points, points, 1/kept)
	c.precision[0] = kept / max(dimensions*miss, 1/maxPrecision)
	for done := 1; done < len(c.precision); done *= 2 {
		copy(c.precision[done:], c.precision[:done])
	}
}

// maxPrecision is 60 dB, far beyond what soft bits can tell apart.
const maxPrecision = 1e6

// match sets c.tones to the matched filter's output and c.gains to its gain.
func (c *Codec) match(cells, channel []complex64) {
	if c.layout.direct {
		c.kernels.MulConj(c.tones, cells[:len(c.tones)], channel)
		c.kernels.Power(c.gains, channel[:len(c.tones)])
		return
	}
	tones := len(c.tones) / c.Frames()
	for frame := range c.Frames() {
		from, to, row := frame*tones, (frame+1)*tones, frame*c.Bins()
		c.layout.combine(c.tones[from:to], c.gains[from:to], cells[row:], channel[row:])
	}
}

// mirrored reports whether each tone is the conjugate of another, as in the
// DFT of real data. Joining the two makes the equaliser widely linear, which
// wins back nearly all that a tapered or faded spectrum would cost.
func (c *Codec) mirrored() bool {
	return c.qam.Bits() == 1 && c.traits.plain && c.treatment == nil && len(c.tones)%2 == 0
}

func (c *Codec) joinMirrors() {
	n, axis := len(c.tones), 0
	if c.qam.Turning() {
		axis = n / 2
	}
	for k := range n {
		if m := (n + axis - k) % n; m >= k {
			sum := c.tones[k] + complex(real(c.tones[m]), -imag(c.tones[m]))
			c.tones[k], c.tones[m] = sum, complex(real(sum), -imag(sum))
			c.gains[k] += c.gains[m]
			c.gains[m] = c.gains[k]
		}
	}
}

// mmsePortable divides each tone by its gain plus noise, and returns Σ noise/(gain + noise).
func mmsePortable(tones []complex64, gains []float32, noise float32) (miss float32) {
	for k, gain := range gains {
		weight := 1 / (gain + noise)
		tones[k] = vec.Scaled(tones[k], weight)
		miss += noise * weight
	}
	return miss
}
