package neon

// Complex is four samples: their real parts, then their imaginary parts. ARMv8.0 has no
// complex arithmetic, but its loads and stores part and join samples, so no product needs a shuffle.
type Complex [2]Vector

// Lanes is the number of samples in a Complex.
const Lanes = 4

// LoadComplex reads four complex64 and moves the pointer past them, or by stride if one is given.
func LoadComplex(pointer Register, stride ...Register) Complex {
	x := newPair()
	interleaved(x[:], "4s", pointer, stride, true)
	return x
}

// Store writes where LoadComplex reads.
func (x Complex) Store(pointer Register, stride ...Register) {
	interleaved(x[:], "4s", pointer, stride, false)
}

// Scaled multiplies both parts by gain.
func (x Complex) Scaled(gain Multiplier) Complex { return Complex{FMUL(x[0], gain), FMUL(x[1], gain)} }

// AddScaled adds gain·y to x, and returns x.
func (x Complex) AddScaled(y Complex, gain Multiplier) Complex {
	return Complex{FMLA(x[0], y[0], gain), FMLA(x[1], y[1], gain)}
}

// Each applies op to the like parts of x and y.
func (x Complex) Each(op Binary, y Complex) Complex { return Complex{op(x[0], y[0]), op(x[1], y[1])} }

// Norm returns |x|².
func (x Complex) Norm() Vector { return FMLA(FMUL(x[0], x[0]), x[1], x[1]) }

// A Multiplier is a Vector, or a Lane that stands for four copies of itself.
type Multiplier interface {
	multiply(op product, dst, x Vector) Vector
}

// Times returns x·(re + i·im), or x·(re − i·im) if conjugate.
func (x Complex) Times(re, im Multiplier, conjugate bool) Complex {
	return x.Scaled(re).addCross(x, im, conjugate)
}

// AddProduct adds to x what y.Times returns.
func (x Complex) AddProduct(y Complex, re, im Multiplier, conjugate bool) {
	x.AddScaled(y, re).addCross(y, im, conjugate)
}

func (x Complex) addCross(y Complex, im Multiplier, conjugate bool) Complex {
	if conjugate {
		return Complex{FMLA(x[0], y[1], im), FMLS(x[1], y[0], im)}
	}
	return Complex{FMLS(x[0], y[1], im), FMLA(x[1], y[0], im)}
}
