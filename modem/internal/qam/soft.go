package qam

import "math"

// SoftScale is the soft value of a log-likelihood ratio of 1.
const SoftScale = 8

// surest is the largest ratio that an undisturbed point gives its weakest bit.
// Beyond it every soft value would saturate and say no more than a hard one.
const surest = 12

// MaxPrecision is the precision past which Soft grows no surer.
func (c *Constellation) MaxPrecision() float32 { return surest / (4 * c.unit * c.unit) }

// Soft sets dst to the max-log soft bits of src, Bits to a point, positive for
// 0. precision is 1 over the variance of each point's complex error.
func (c *Constellation) Soft(dst []int8, src []complex64, precision []float32) {
	dst, precision = dst[:len(src)*c.bits], precision[:len(src)]
	gain, limit, two := 4*SoftScale*c.unit, c.MaxPrecision(), 2*c.unit
	for n := c.softVector(dst, src, precision); n < len(src); n++ {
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
			c.softAxis(out, x, g)
			c.softAxis(out[1:], y, g)
		}
	}
}

// softAxis sets every second value of out, for a square QAM of any size. Soft's other cases are this, unrolled.
func (c *Constellation) softAxis(out []int8, x, gain float32) {
	for bit, half := 0, c.Levels()/2; half >= 1; bit, half = bit+2, half/2 {
		sum := x
		for boundary := 1; boundary < half; boundary++ {
			sum += beyond(x, float32(2*boundary)*c.unit)
		}
		out[bit], x = Quantise(gain*sum), float32(half)*c.unit-abs(x)
	}
}

// beyond is how far x lies outside ±limit, with the sign of x. Each decision
// boundary that a value passes steepens its ratio by one more such term.
func beyond(x, limit float32) float32 {
	return (x - abs(x+limit)/2) + abs(x-limit)/2
}

// Quantise rounds a scaled ratio to a soft value, saturating.
func Quantise(x float32) int8 {
	const rounder = 3 << 22 // adding it leaves the nearest integer in the low bits
	if !(abs(x) < math.MaxInt8) {
		return math.MaxInt8 * (1 - 2*int8(negative(x)))
	}
	return int8(math.Float32bits(x + rounder))
}
