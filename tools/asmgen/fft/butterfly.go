package main

import (
	"math"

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

// transform emits a DFT of n vectors, in the kernel's direction.
func (k *kernel) transform(n int, input func(i int) gen.Vector) []gen.Vector {
	return network[gen.Vector]{k.butterfly, k.plus, k.inverse}.transform(n, input)
}

func (k *kernel) butterfly(a, b term[gen.Vector]) (sum, difference term[gen.Vector]) {
	x, weights := k.weighted(b.x, b.factor/a.factor)
	switch weights {
	case [2]float32{1, 1}:
		return a.with(k.Op(VADDPS, x, a.x)), a.with(k.Op(VSUBPS, x, a.x))
	case [2]float32{-1, -1}:
		return a.with(k.Op(VSUBPS, x, a.x)), a.with(k.Op(VADDPS, x, a.x))
	}
	twin := k.Load(x)
	VFMADD132PS(k.constant(weights), a.x, twin)
	VFNMADD132PS(k.constant(weights), a.x, x)
	return a.with(twin), a.with(x)
}

func (k *kernel) plus(a, b term[gen.Vector]) term[gen.Vector] {
	x, weights := k.weighted(b.x, b.factor/a.factor)
	if weights == [2]float32{1, 1} {
		return a.with(k.Op(VADDPS, x, a.x))
	}
	sum := k.Load(a.x)
	VFMADD231PS(k.constant(weights), x, sum)
	return a.with(sum)
}

// weighted writes factor·x as a register whose real and imaginary parts each want a real weight.
func (k *kernel) weighted(x gen.Vector, factor complex128) (gen.Vector, [2]float32) {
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
