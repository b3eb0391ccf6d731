package qam

import "math"

// LLRScale is the int8 value of an LLR of 1.
const LLRScale = 8

// maxWeakestLLR caps the LLR that a noiseless point gives its weakest bit. Beyond
// it every LLR would saturate, and say no more than a hard decision.
const maxWeakestLLR = 12

// MaxPrecision is the precision, 1 over the noise variance, past which the LLRs stop growing.
func (c *Constellation) MaxPrecision() float32 { return maxWeakestLLR / (4 * c.unit * c.unit) }

// LLRs sets dst to the max-log LLRs (soft bits) of src, Bits to a point, positive
// for 0. precision is 1 over the complex noise variance of each point.
func (c *Constellation) LLRs(dst []int8, src []complex64, precision []float32) {
	dst, precision = dst[:len(src)*c.bits], precision[:len(src)]
	gain, limit, two := 4*LLRScale*c.unit, c.MaxPrecision(), 2*c.unit
	for n := c.llrVector(dst, src, precision); n < len(src); n++ {
		g, out := gain*min(precision[n], limit), dst[n*c.bits:]
		x, y := real(src[n]), imag(src[n])
		switch c.bits {
		case 1:
			out[0] = Quantise(g * c.along(src[n], n))
		case 2:
			out[0], out[1] = Quantise(g*x), Quantise(g*y)
		case 4:
			out[0], out[1] = Quantise(g*(x+beyond(x, two))), Quantise(g*(y+beyond(y, two)))
			out[2], out[3] = Quantise(g*(two-abs(x))), Quantise(g*(two-abs(y)))
		case 6:
			for axis, v := range [2]float32{x, y} {
				folded := 2*two - abs(v)
				out[axis] = Quantise(g * (v + beyond(v, two) + beyond(v, 2*two) + beyond(v, 3*two)))
				out[axis+2] = Quantise(g * (folded + beyond(folded, two)))
				out[axis+4] = Quantise(g * (two - abs(folded)))
			}
		default:
			c.axisLLRs(out, x, g)
			c.axisLLRs(out[1:], y, g)
		}
	}
}

// EvenLLRs is LLRs for points that all have the first precision. It may overwrite the others.
func (c *Constellation) EvenLLRs(dst []int8, src []complex64, precision []float32) {
	done := c.evenVector(dst[:len(src)*c.bits], src, precision[0])
	Fill(precision[:len(src)-done])
	c.LLRs(dst[done*c.bits:], src[done:], precision)
}

// Fill gives every point the first one's precision.
func Fill(precision []float32) {
	for done := 1; done < len(precision); done *= 2 {
		copy(precision[done:], precision[:done])
	}
}

// axisLLRs sets every second value of out, for a square QAM of any size. The other cases of LLRs are this, unrolled.
func (c *Constellation) axisLLRs(out []int8, x, gain float32) {
	for bit, half := 0, c.Levels()/2; half >= 1; bit, half = bit+2, half/2 {
		sum := x
		for boundary := 1; boundary < half; boundary++ {
			sum += beyond(x, float32(2*boundary)*c.unit)
		}
		out[bit], x = Quantise(gain*sum), float32(half)*c.unit-abs(x)
	}
}

// beyond is how far x lies outside ±limit, with the sign of x. Each decision
// boundary that a value passes steepens its LLR by one more such term.
func beyond(x, limit float32) float32 {
	return (x - abs(x+limit)/2) + abs(x-limit)/2
}

// Quantise rounds a scaled LLR to an int8, saturating.
func Quantise(x float32) int8 {
	const rounder = 3 << 22 // adding it leaves the nearest integer in the low bits
	if !(abs(x) < math.MaxInt8) {
		return math.MaxInt8 * (1 - 2*int8(negative(x)))
	}
	return int8(math.Float32bits(x + rounder))
}
