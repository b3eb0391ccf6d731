package main

import (
	"math"
	"math/cmplx"
)

// tiny is less than any part of a factor that is not zero but for rounding.
const tiny = 1e-12

// term is a register times a constant that has not been applied yet. The
// constant waits for the next sum, where a fused multiply-add applies it free.
type term[V any] struct {
	x      V
	factor complex128
}

func (t term[V]) times(factor complex128) term[V] { return term[V]{t.x, t.factor * factor} }

// with returns x with the factor of t.
func (t term[V]) with(x V) term[V] { return term[V]{x, t.factor} }

// network builds DFTs from the sums of one instruction set. Each sum has the factor of a.
type network[V any] struct {
	// butterfly returns a + b and a − b. It uses b up.
	butterfly func(a, b term[V]) (sum, difference term[V])
	// plus returns a + b and leaves both as they were.
	plus    func(a, b term[V]) term[V]
	inverse bool
}

// transform emits a DFT of n vectors. It asks for each input as late as it can, to spare registers.
func (k network[V]) transform(n int, input func(i int) V) []V {
	out := make([]V, n)
	// Every sum takes the factor of its first term, and so each output that of input 0.
	for i, y := range k.dft(n, func(i int) term[V] { return term[V]{input(i), 1} }) {
		out[i] = y.x
	}
	return out
}

// root is exp(∓2πi·turn/n).
func (k network[V]) root(turn, n int) complex128 {
	if !k.inverse {
		turn = -turn
	}
	return cmplx.Rect(1, 2*math.Pi*float64(turn)/float64(n))
}

func (k network[V]) dft(n int, x func(i int) term[V]) []term[V] {
	y := make([]term[V], n)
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
func (k network[V]) composite(n int, x func(i int) term[V]) []term[V] {
	inner := splits[n]
	outer := n / inner
	coprime := inner%outer != 0
	parts := make([][]term[V], outer)
	for p := range parts {
		parts[p] = k.dft(inner, func(i int) term[V] {
			if coprime {
				return x((i*outer + p*inner) % n)
			}
			return x(i*outer + p)
		})
	}
	y := make([]term[V], n)
	for q := range inner {
		column := k.dft(outer, func(p int) term[V] {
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
