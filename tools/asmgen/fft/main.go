// Command fft generates the assembly of internal/dsp/fft, whose package comment
// describes the algorithm.
package main

//go:generate go run .

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// radices lists the butterflies that fit each ISA's registers.
var radices = map[gen.ISA][]int{
	gen.AVX2:   {2, 3, 4, 5, 6, 8, 10},
	gen.AVX512: {2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 16},
}

const (
	passSignature   = "func(dst, src, twiddles []complex64, span, blocks int)"
	spreadSignature = "func(dst, src, twiddles []complex64, offsets []uint32, stride, groups int)"
	expandSignature = "func(dst, bins, phasors []complex64, offsets []uint32, stride, rows int)"
	shiftSignature  = "func(dst, src, twiddles []complex64, span, blocks int, turns []complex64)"
	coreSignature   = "func(x, twiddles []complex64, response []float32, blocks int)"
)

func main() {
	for _, v := range gen.ISAs {
		for _, inverse := range []bool{false, true} {
			k := kernel{ISA: v, inverse: inverse}
			k.spread()
			for _, radix := range radices[v] {
				k.leaves(radix)
				k.merge(radix)
			}
		}
		k := kernel{ISA: v, inverse: true}
		for _, radix := range radices[v] {
			k.expand(radix)
			k.shift(radix)
			k.split(radix)
			if radix%v.Lanes() == 0 {
				k.core(radix)
			}
		}
	}
	gen.Write("internal/dsp/fft", "kernels")
	neonKernels()
}

// start begins a function named for the kind of pass and the ISA.
func (k *kernel) start(kind, signature string) {
	k.constants = map[[2]float32]gen.Vector{}
	gen.Func(kind+k.Name, signature)
}

func direction(inverse bool) string {
	if inverse {
		return "Inverse"
	}
	return "Forward"
}

// spread emits the first pass: a butterfly as wide as a vector, twiddles, and a transposition.
func (k *kernel) spread() {
	k.start("spread"+direction(k.inverse), spreadSignature)
	dst, src, twiddles, offsets := gen.Base("dst"), gen.Base("src"), gen.Base("twiddles"), gen.Base("offsets")
	lanes := k.Lanes()
	step := newStride(gen.Int("stride"), lanes)
	offset := func(i int) reg.Register {
		r := GP64()
		MOVL(gen.At(offsets, 4*i), r.As32())
		return r
	}
	gen.Repeat("group", gen.Int("groups"), func() {
		from := offset(0)
		ADDQ(src, from)
		row := step.rows(from)
		x := k.transform(lanes, func(i int) gen.Vector { return k.Load(row(i)) })
		k.twiddleLanes(x, gen.At(twiddles, 0))
		for i, y := range k.transpose(x) {
			VMOVUPS(y, Mem{Base: dst, Index: offset(1 + i), Scale: 1})
		}
		gen.Advance((lanes-1)*k.Bytes, twiddles)
		gen.Advance(4*(1+lanes), offsets)
	})
	gen.Return()
}

// leaves emits the pass that transforms runs of adjacent vectors and needs no twiddles.
func (k *kernel) leaves(radix int) {
	k.start(fmt.Sprint("leaves", radix, direction(k.inverse)), passSignature)
	dst, src := gen.Base("dst"), gen.Base("src")
	gen.Repeat("block", gen.Int("blocks"), func() {
		for i, y := range k.transform(radix, func(i int) gen.Vector { return k.Load(gen.At(src, i*k.Bytes)) }) {
			VMOVUPS(y, gen.At(dst, i*k.Bytes))
		}
		gen.Advance(radix*k.Bytes, dst, src)
	})
	gen.Return()
}

// merge emits a pass that joins radix transforms of span vectors each.
func (k *kernel) merge(radix int) {
	k.start(fmt.Sprint("merge", radix, direction(k.inverse)), passSignature)
	k.columns(radix, radix-1, func(from, to rows, twiddles reg.Register) {
		for i, y := range k.transform(radix, func(i int) gen.Vector {
			if i == 0 {
				return k.Load(from(0))
			}
			return k.twiddle(k.Load(from(i)), gen.At(twiddles, 8*(i-1)))
		}) {
			VMOVUPS(y, to(i))
		}
	})
	gen.Return()
}

// columns emits a pass's loops over blocks and over the span columns of each.
// A column has radix rows and uses up count twiddles.
func (k *kernel) columns(radix, count int, body func(from, to rows, twiddles reg.Register)) {
	dst, src, bytes := gen.Base("dst"), gen.Base("src"), gen.Int("span")
	IMUL3Q(U8(k.Bytes), bytes, bytes)
	step := newStride(bytes, radix)
	gen.Repeat("block", gen.Int("blocks"), func() {
		twiddles := gen.Base("twiddles")
		gen.Repeat("column", gen.Int("span"), func() {
			body(step.rows(src), step.rows(dst), twiddles)
			gen.Advance(k.Bytes, dst, src)
			gen.Advance(8*count, twiddles)
		})
		rest := GP64()
		IMUL3Q(U8(radix-1), bytes, rest)
		ADDQ(rest, dst)
		ADDQ(rest, src)
	})
}

// twiddle multiplies every lane by the complex64 at w, or by its conjugate in an inverse transform.
func (k *kernel) twiddle(x gen.Vector, w Mem) gen.Vector {
	if k.ISA == gen.AVX2 {
		return k.Times(x, k.Broadcast(w), k.Broadcast(w.Offset(4)), k.inverse)
	}
	cross := k.Swap(x)
	VMULPS_BCST(w.Offset(4), cross, cross)
	if k.inverse {
		VFMSUBADD132PS_BCST(w, cross, x)
	} else {
		VFMADDSUB132PS_BCST(w, cross, x)
	}
	return x
}

// twiddleLanes multiplies each of x but the first by a vector of twiddles.
func (k *kernel) twiddleLanes(x []gen.Vector, twiddles Mem) {
	for i, row := range x[1:] {
		re, im := k.Parts(twiddles.Offset(i * k.Bytes))
		k.Times(row, re, im, k.inverse)
	}
}

// transpose turns a square of complex64, one row a vector.
func (k *kernel) transpose(in []gen.Vector) []gen.Vector {
	x := append([]gen.Vector(nil), in...)
	for i := 0; i < len(x); i += 2 {
		x[i], x[i+1] = k.Op(VUNPCKLPD, x[i+1], x[i]), k.Op(VUNPCKHPD, x[i+1], x[i])
	}
	// The rest moves 128-bit parts: the even ones of two rows to the first, the odd ones to the second.
	shuffle, even, odd := VSHUFF64X2, U8(0x88), U8(0xdd)
	if k.ISA == gen.AVX2 {
		shuffle = func(o ...Op) { VPERM2F128(o[0], o[1], o[2], o[3]) }
		even, odd = 0x20, 0x31
	}
	for gap := 2; gap < len(x); gap *= 2 {
		for i := range x {
			if i&gap == 0 {
				x[i], x[i+gap] = k.Op(shuffle, even, x[i+gap], x[i]), k.Op(shuffle, odd, x[i+gap], x[i])
			}
		}
	}
	return x
}

// rows gives the address of each row of a column.
type rows func(i int) Mem

// stride holds 1, 3, 5 and 7 times a distance in bytes. Scaled, they reach eight rows from one pointer.
type stride map[int]reg.Register

func newStride(bytes reg.Register, radix int) stride {
	s := stride{1: bytes}
	for odd := 3; odd < min(radix, 8); odd += 2 {
		s[odd] = GP64()
		IMUL3Q(U8(odd), bytes, s[odd])
	}
	return s
}

func (s stride) rows(base reg.Register) rows {
	var upper reg.Register
	return func(i int) Mem {
		at := Mem{Base: base}
		if i >= 8 {
			if upper == nil {
				upper = GP64()
				LEAQ(Mem{Base: base, Index: s[1], Scale: 8}, upper)
			}
			at.Base, i = upper, i-8
		}
		if i > 0 {
			power := i & -i
			at.Index, at.Scale = s[i/power], uint8(power)
		}
		return at
	}
}
