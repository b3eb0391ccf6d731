package main

import (
	"math"

	. "github.com/lowcrest/lowcrest/tools/asmgen/internal/neon"
)

func neonButterfly(a, b term[Complex]) (sum, difference term[Complex]) {
	x, weights := weightedParts(b.x, b.factor/a.factor)
	sum, difference = a, a
	for i, weight := range weights {
		if weight*weight != 1 {
			x[i] = FMUL(x[i], Factor(max(weight, -weight)))
		}
		if sum.x[i], difference.x[i] = FADD(a.x[i], x[i]), FSUB(a.x[i], x[i]); weight < 0 {
			sum.x[i], difference.x[i] = difference.x[i], sum.x[i]
		}
	}
	return sum, difference
}

func neonPlus(a, b term[Complex]) term[Complex] {
	x, weights := weightedParts(b.x, b.factor/a.factor)
	return a.with(Complex{addWeighted(a.x[0], x[0], weights[0]), addWeighted(a.x[1], x[1], weights[1])})
}

// addWeighted returns a + weight·b.
func addWeighted(a, b Vector, weight float32) Vector {
	switch {
	case weight == 1:
		return FADD(a, b)
	case weight == -1:
		return FSUB(a, b)
	case weight < 0:
		return FMLS(Copy(a), b, Factor(-weight))
	}
	return FMLA(Copy(a), b, Factor(weight))
}

// weightedParts writes factor·x as two parts that each want a real weight. A quarter turn only renames them.
func weightedParts(x Complex, factor complex128) (Complex, [2]float32) {
	re, im := real(factor), imag(factor)
	switch tangent := float32(im / re); {
	case math.Abs(re) < tiny:
		return Complex{x[1], x[0]}, [2]float32{float32(-im), float32(im)}
	case math.Abs(im) > tiny:
		x = Complex{addWeighted(x[0], x[1], -tangent), addWeighted(x[1], x[0], tangent)}
	}
	return x, [2]float32{float32(re), float32(re)}
}
