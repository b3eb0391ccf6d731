package main

import (
	"math"
	"math/cmplx"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// kernel emits one function at a time.
type kernel struct {
	gen.ISA
	inverse   bool
	constants map[[2]float32]gen.Vector // those the function has loaded so far
}

// term is a register times a constant that has not been applied yet. The
// constant waits for the next sum, where a fused multiply-add applies it free.
type term struct {
	x      gen.Vector
	factor complex128
}

func (t term) times(factor complex128) term { return term{t.x, t.factor * factor} }

// transform emits a DFT of n vectors. It asks for each input as late as it can, to spare registers.
func (k *kernel) transform(n int, input func(i int) gen.Vector) []gen.Vector {
	out := make([]gen.Vector, n)
	// Every sum takes the factor of its first term, and so each output that of input 0.
	for i, y := range k.dft(n, func(i int) term { return term{input(i), 1} }) {
		out[i] = y.x
	}
	return out
}

// root is exp(∓2πi·turn/n).
func (k *kernel) root(turn, n int) complex128 {
	if !k.inverse {
		turn = -turn
	}
	return cmplx.Rect(1, 2*math.Pi*float64(turn)/float64(n))
}

func (k *kernel) dft(n int, x func(i int) term) []term {
	y := make([]term, n)
	sin := func(turn int) complex128 { return complex(0, imag(k.root(turn, n))) }
	switch n {
	case 2:
		y[0], y[1] = k.butterfly(x(0), x(1))
	case 3:
		sum, difference := k.butterfly(x(1), x(2))
		first := x(0)
		y[0] = k.plus(first, sum)
		y[1], y[2] = k.butterfly(k.plus(first, sum.times(-0.5)), difference.times(sin(1)))
	case 5:
		s1, d1 := k.butterfly(x(1), x(4))
		s2, d2 := k.butterfly(x(2), x(3))
		sum, difference := k.butterfly(s1, s2)
		first := x(0)
		y[0] = k.plus(first, sum)
		near, far := k.butterfly(k.plus(first, sum.times(-0.25)), difference.times(complex(math.Sqrt(5)/4, 0)))
		y[1], y[4] = k.butterfly(near, k.plus(d1.times(sin(1)), d2.times(sin(2))))
		y[2], y[3] = k.butterfly(far, k.plus(d1.times(sin(2)), d2.times(-sin(1))))
	default:
		return k.composite(n, x)
	}
	return y
}

// splits gives the size of the inner transforms of each composite one.
var splits = map[int]int{4: 2, 6: 3, 8: 4, 9: 3, 10: 5, 12: 3, 15: 5, 16: 4}

// composite emits a Cooley–Tukey step or, for coprime factors, a Good–Thomas step, which has no twiddles.
func (k *kernel) composite(n int, x func(i int) term) []term {
	inner := splits[n]
	outer := n / inner
	coprime := inner%outer != 0
	parts := make([][]term, outer)
	for p := range parts {
		parts[p] = k.dft(inner, func(i int) term {
			if coprime {
				return x((i*outer + p*inner) % n)
			}
			return x(i*outer + p)
		})
	}
	y := make([]term, n)
	for q := range inner {
		column := k.dft(outer, func(p int) term {
			if coprime {
				return parts[p][q]
			}
			return parts[p][q].times(k.root(p*q, n))
		})
		for j := q; j < n; j += inner {
			if coprime {
				y[j] = column[j%outer]
			} else {
				y[j] = column[j/inner]
			}
		}
	}
	return y
}

// butterfly returns a + b and a − b. It uses b up.
func (k *kernel) butterfly(a, b term) (sum, difference term) {
	x, weights := k.weighted(b.x, b.factor/a.factor)
	switch weights {
	case [2]float32{1, 1}:
		return term{k.Op(VADDPS, x, a.x), a.factor}, term{k.Op(VSUBPS, x, a.x), a.factor}
	case [2]float32{-1, -1}:
		return term{k.Op(VSUBPS, x, a.x), a.factor}, term{k.Op(VADDPS, x, a.x), a.factor}
	}
	twin := k.Load(x)
	VFMADD132PS(k.constant(weights), a.x, twin)
	VFNMADD132PS(k.constant(weights), a.x, x)
	return term{twin, a.factor}, term{x, a.factor}
}

// plus returns a + b and leaves both as they were.
func (k *kernel) plus(a, b term) term {
	x, weights := k.weighted(b.x, b.factor/a.factor)
	if weights == [2]float32{1, 1} {
		return term{k.Op(VADDPS, x, a.x), a.factor}
	}
	sum := k.Load(a.x)
	VFMADD231PS(k.constant(weights), x, sum)
	return term{sum, a.factor}
}

// weighted writes factor·x as a register whose real and imaginary parts each want a real weight.
func (k *kernel) weighted(x gen.Vector, factor complex128) (gen.Vector, [2]float32) {
	const tiny = 1e-12
	re, im := real(factor), imag(factor)
	switch {
	case math.Abs(re) < tiny:
		return k.Swap(x), [2]float32{float32(-im), float32(im)}
	case math.Abs(im) > tiny:
		x = k.turned(x, float32(im/re))
	}
	return x, [2]float32{float32(re), float32(re)}
}

// turned returns x·(1 + i·tangent).
func (k *kernel) turned(x gen.Vector, tangent float32) gen.Vector {
	y := k.Swap(x)
	VFMADD132PS(k.constant([2]float32{-tangent, tangent}), x, y)
	return y
}

// constant is a vector that repeats pair. AVX2 has no registers to spare, and
// Go aligns no data to AVX-512's 64 bytes, so one reads memory and the other broadcasts.
func (k *kernel) constant(pair [2]float32) Op {
	if k.ISA == gen.AVX2 {
		return k.Floats(pair[:]...)
	}
	if k.constants[pair] == nil {
		k.constants[pair] = k.Op(VBROADCASTSD, gen.AVX2.Floats(pair[:]...))
	}
	return k.constants[pair]
}
