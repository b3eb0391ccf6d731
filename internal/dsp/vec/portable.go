package vec

import "math"

var portable = table{
	scale: scale, rotate: rotate, mul: mul, mulConj: mulConj, mulReal: mulReal, addScaled: addScaled,
	power: power, energy: energy, dot: dot, peakPower: peakPower, peakPart: peakPart, limit: limit, reflect: reflect,
	addPower: addPower, levels: levels,
}

// Product returns a·b in float32 arithmetic; Go's own operator goes through float64.
func Product(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// ProductConj returns a·conj(b) in float32 arithmetic.
func ProductConj(a, b complex64) complex64 {
	return complex(real(a)*real(b)+imag(a)*imag(b), imag(a)*real(b)-real(a)*imag(b))
}

// Scaled returns gain·x.
func Scaled(x complex64, gain float32) complex64 { return complex(real(x)*gain, imag(x)*gain) }

// Norm returns |x|².
func Norm(x complex64) float32 { return real(x)*real(x) + imag(x)*imag(x) }

func scale(dst, src []complex64, gain float32) {
	dst = dst[:len(src)]
	for i, x := range src {
		dst[i] = Scaled(x, gain)
	}
}

func rotate(dst, src []complex64, by complex64) {
	dst = dst[:len(src)]
	for i, x := range src {
		dst[i] = Product(x, by)
	}
}

func mul(dst, a, b []complex64) {
	dst, b = dst[:len(a)], b[:len(a)]
	for i, x := range a {
		dst[i] = Product(x, b[i])
	}
}

func mulConj(dst, a, b []complex64) {
	dst, b = dst[:len(a)], b[:len(a)]
	for i, x := range a {
		dst[i] = ProductConj(x, b[i])
	}
}

func mulReal(dst, a []complex64, b []float32) {
	dst, b = dst[:len(a)], b[:len(a)]
	for i, x := range a {
		dst[i] = Scaled(x, b[i])
	}
}

func addScaled(dst, a, b []complex64, gain float32) {
	dst, b = dst[:len(a)], b[:len(a)]
	for i, x := range a {
		dst[i] = x + Scaled(b[i], gain)
	}
}

func power(dst []float32, src []complex64) {
	dst = dst[:len(src)]
	for i, x := range src {
		dst[i] = Norm(x)
	}
}

// energy sums in double precision: one float32 sum drifts further than the many lanes of its vector twins do.
func energy(src []complex64) float32 {
	var sum float64
	for _, x := range src {
		sum += float64(Norm(x))
	}
	return float32(sum)
}

func dot(a, b []complex64) complex64 {
	b = b[:len(a)]
	var sum complex128 // as in energy
	for i, x := range a {
		sum += complex128(ProductConj(x, b[i]))
	}
	return complex64(sum)
}

func peakPower(src []complex64) float32 {
	var peak float32
	for _, x := range src {
		if p := Norm(x); p > peak {
			peak = p
		}
	}
	return peak
}

func peakPart(src []complex64) float32 {
	var peak float32
	for _, x := range src {
		if re := real(x); re > peak || -re > peak {
			peak = max(re, -re)
		}
		if im := imag(x); im > peak || -im > peak {
			peak = max(im, -im)
		}
	}
	return peak
}

// limit sets dst = keep·src + gain·(clip(src) − src). It lists the samples over the limit
// first, since a branch on each would often be mispredicted.
func limit(dst, src []complex64, limit, keep, gain float32) {
	var places [256]uint8
	var values [256]complex64
	for threshold := limit * limit; len(src) > 0; {
		run, over := src[:min(len(src), len(places))], 0
		for i, x := range run {
			if places[uint8(over)] = uint8(i); Norm(x) > threshold {
				over++
			}
		}
		for i, at := range places[:over] {
			x := run[at]
			values[i] = Scaled(x, keep-gain+gain*limit/float32(math.Sqrt(float64(Norm(x)))))
		}
		if keep == 1 {
			copy(dst, run)
		} else {
			scale(dst, run, keep)
		}
		for i, at := range places[:over] {
			dst[at] = values[i]
		}
		dst, src = dst[len(run):], src[len(run):]
	}
}

func reflect(work, state, x []complex64, limit, share float32) {
	work, state = work[:len(x)], state[:len(x)]
	for i, sample := range x {
		s := state[i] + Scaled(work[i]-state[i], share)
		state[i], work[i] = s, s
		if p := Norm(sample + s); p > limit*limit {
			work[i] += Scaled(sample+s, 2*limit/float32(math.Sqrt(float64(p)))-2)
		}
	}
}
