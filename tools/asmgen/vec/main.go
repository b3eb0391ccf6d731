// Command vec generates the assembly of internal/dsp/vec.
package main

//go:generate go run .

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

const (
	scaleSignature     = "func(dst, src []complex64, gain float32)"
	rotateSignature    = "func(dst, src []complex64, by complex64)"
	mulSignature       = "func(dst, a, b []complex64)"
	mulRealSignature   = "func(dst, a []complex64, b []float32)"
	addScaledSignature = "func(dst, a, b []complex64, gain float32)"
	powerSignature     = "func(dst []float32, src []complex64)"
	measureSignature   = "func(src []complex64) float32"
	dotSignature       = "func(a, b []complex64) complex64"
	limitSignature     = "func(dst, src []complex64, limit, keep, gain float32)"
	reflectSignature   = "func(work, state, x []complex64, limit, share float32)"
)

func main() {
	for _, v := range gen.ISAs {
		products(v)
		sums(v)
		peaks(v)
		limits(v)
		meters(v)
	}
	gen.Write("internal/dsp/vec", "kernels")
	neonKernels()
}

func products(v gen.ISA) {
	gen.Func("scale"+v.Name, scaleSignature)
	gain := v.Param("gain")
	sweep(v, "src", func(s step) { s.store("dst", v.Op(VMULPS, gain, s.load("src"))) }, "dst")
	gen.Return()

	gen.Func("rotate"+v.Name, rotateSignature)
	re, im := v.Broadcast(gen.Address(Param("by").Real())), v.Broadcast(gen.Address(Param("by").Imag()))
	sweep(v, "src", func(s step) { s.store("dst", v.Times(s.load("src"), re, im, false)) }, "dst")
	gen.Return()

	for _, name := range []string{"mul", "mulConj"} {
		gen.Func(name+v.Name, mulSignature)
		sweep(v, "a", func(s step) {
			re, im := v.Parts(s.load("b"))
			s.store("dst", v.Times(s.load("a"), re, im, name == "mulConj"))
		}, "b", "dst")
		gen.Return()
	}

	gen.Func("mulReal"+v.Name, mulRealSignature)
	twice := indices(v, func(i int) int { return i / 2 })
	sweep(v, "a", func(s step) {
		s.store("dst", v.Op(VMULPS, v.Op(VPERMPS, s.loadReals("b"), twice), s.load("a")))
	}, "b", "dst")
	gen.Return()

	gen.Func("addScaled"+v.Name, addScaledSignature)
	gain = v.Param("gain")
	sweep(v, "a", func(s step) {
		sum := s.load("a")
		VFMADD231PS(s.load("b"), gain, sum)
		s.store("dst", sum)
	}, "b", "dst")
	gen.Return()

	gen.Func("power"+v.Name, powerSignature)
	evens := indices(v, func(i int) int { return i % v.Lanes() * 2 })
	sweep(v, "src", func(s step) { s.storeReals("dst", v.Op(VPERMPS, norm(v, s.load("src")), evens)) }, "dst")
	gen.Return()
}

func sums(v gen.ISA) {
	gen.Func("energy"+v.Name, measureSignature)
	squares := accumulators(v)
	sweep(v, "src", func(s step) {
		x := s.load("src")
		VFMADD231PS(x, x, squares[s.slot])
	})
	VMOVSS(fold(v, VADDPS, squares), gen.Address(ReturnIndex(0)))
	gen.Return()

	gen.Func("dot"+v.Name, dotSignature)
	re, im := accumulators(v), accumulators(v)
	sweep(v, "a", func(s step) {
		a, b := s.load("a"), s.load("b")
		VFMADD231PS(a, b, re[s.slot])
		VFMADD231PS(a, v.Swap(b), im[s.slot])
	}, "b")
	for _, sum := range im {
		VMULPS(v.Floats(-1, 1), sum, sum)
	}
	VMOVSS(fold(v, VADDPS, re), gen.Address(ReturnIndex(0).Real()))
	VMOVSS(fold(v, VADDPS, im), gen.Address(ReturnIndex(0).Imag()))
	gen.Return()
}

func peaks(v gen.ISA) {
	for _, name := range []string{"peakPower", "peakPart"} {
		gen.Func(name+v.Name, measureSignature)
		peak := accumulators(v)
		measure := func(x gen.Vector) gen.Vector { return norm(v, x) }
		if name == "peakPart" {
			unsigned := v.Broadcast(gen.Table(1<<31 - 1))
			measure = func(x gen.Vector) gen.Vector { return v.Op(VANDPS, unsigned, x) }
		}
		// With a NaN, VMAXPS returns the operand written first.
		sweep(v, "src", func(s step) { VMAXPS(peak[s.slot], measure(s.load("src")), peak[s.slot]) })
		VMOVSS(fold(v, VMAXPS, peak), gen.Address(ReturnIndex(0)))
		gen.Return()
	}
}

func limits(v gen.ISA) {
	gen.Func("limit"+v.Name, limitSignature)
	factors := limiter(v, v.Param("keep"), v.Param("gain"))
	sweepPairs(v, "src", func(pair []step) {
		var x []gen.Vector
		for _, s := range pair {
			x = append(x, s.load("src"))
		}
		for i, factor := range factors(x) {
			pair[i].store("dst", v.Op(VMULPS, factor, x[i]))
		}
	}, "dst")
	gen.Return()

	gen.Func("reflect"+v.Name, reflectSignature)
	factors, share := limiter(v, v.Zero(), v.Load(v.Floats(2))), v.Param("share")
	sweepPairs(v, "x", func(pair []step) {
		var states, sums []gen.Vector
		for _, s := range pair {
			state := s.load("state")
			VFMADD231PS(v.Op(VSUBPS, state, s.load("work")), share, state)
			s.store("state", state)
			states, sums = append(states, state), append(sums, v.Op(VADDPS, state, s.load("x")))
		}
		for i, factor := range factors(sums) {
			VFMADD132PS(factor, states[i], sums[i])
			pair[i].store("work", sums[i])
		}
	}, "work", "state")
	gen.Return()
}

// limiter returns code for the factors of one or two vectors of samples: keep, or beyond the
// parameter limit, keep − gain + gain·limit/|x|. Two share the arithmetic, one power to a float.
func limiter(v gen.ISA, keep, gain gen.Vector) func(x []gen.Vector) []gen.Vector {
	limit, three := v.Param("limit"), v.Load(v.Floats(3))
	threshold, offset := v.Op(VMULPS, limit, limit), v.Op(VSUBPS, gain, keep)
	slope := v.Op(VMULPS, v.Floats(0.5), v.Op(VMULPS, gain, limit))
	return func(x []gen.Vector) []gen.Vector {
		power := v.Norm(v.Split(x[0], x[len(x)-1]))
		// One Newton step takes the estimate r of 1/|x| to r·(3 − power·r²)/2.
		r := v.Reg()
		if v == gen.AVX512 {
			VRSQRT14PS(power, r)
		} else {
			VRSQRTPS(power, r)
		}
		factor := v.Op(VMULPS, r, power)
		VFNMADD132PS(r, three, factor)
		VFMADD132PS(v.Op(VMULPS, slope, r), offset, factor)
		const greater = U8(0x1e)
		if v == gen.AVX512 {
			over := K()
			VCMPPS(greater, threshold, power, over)
			factor = v.Op(VBLENDMPS, factor, keep, over)
		} else {
			VBLENDVPS(v.Op(VCMPPS, greater, threshold, power), factor, keep, factor)
		}
		first, second := v.Join(factor, factor)
		return []gen.Vector{first, second}[:len(x)]
	}
}

// norm returns |x|² in both halves of each lane.
func norm(v gen.ISA, x gen.Vector) gen.Vector {
	squares := v.Op(VMULPS, x, x)
	return v.Op(VADDPS, v.Swap(squares), squares)
}

// indices loads the control vector of a VPERMPS that takes element from(i) to i.
func indices(v gen.ISA, from func(int) int) gen.Vector {
	words := make([]uint32, v.Bytes/4)
	for i := range words {
		words[i] = uint32(from(i))
	}
	return v.Load(gen.Table(words...))
}
