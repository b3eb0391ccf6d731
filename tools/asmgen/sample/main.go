// Command sample generates the format conversions of radio/internal/sample.
//
// They are limited by memory, not arithmetic, so AVX-512 machines run these AVX2 kernels too.
package main

//go:generate go run .

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// vectors of samples are taken in each turn of a loop.
const vectors = 4

var v = gen.AVX2

const (
	encodeSignature  = "func(dst []byte, src []complex64, turns int, flip uint32) (inRange int)"
	decodeSignature  = "func(dst []complex64, src []byte, turns int, flip uint32)"
	largestSignature = "func(src []complex64, turns int) uint32"
)

func main() {
	for _, bits := range []int{8, 16} {
		encode(bits)
		decode(bits)
	}
	largest()
	gen.Write("radio/internal/sample", "kernels")
	neonKernels()
}

// encode rounds and saturates, and counts the samples that were in range. It XORs each output word with flip.
func encode(bits int) {
	gen.Func(fmt.Sprint("encode", bits, v.Name), encodeSignature)
	dst, src, flip := gen.Base("dst"), gen.Base("src"), v.Param("flip")
	full := uint32(1) << (bits - 1)
	scale, ceiling := v.Load(v.Floats(float32(full))), v.Load(v.Floats(float32(2*full)))
	offset, inRange, zero := v.Broadcast(gen.Table(map[int]uint32{8: full * 0x10001, 16: full}[bits])), v.Zero(), v.Zero()
	order := v.Load(gen.Table(0, 4, 1, 5, 2, 6, 3, 7))
	gen.Repeat("turn", gen.Int("turns"), func() {
		var level [vectors]gen.Vector
		for i := range level {
			// The conversion gives the lowest integer for NaN and for overflow, so only the top needs a ceiling.
			level[i] = v.Op(VCVTPS2DQ, v.Op(VMINPS, v.Op(VMULPS, gen.At(src, i*v.Bytes), scale), ceiling))
			if bits == 16 {
				excess := v.Op(VPSRLD, U8(bits), v.Op(VPADDD, offset, level[i]))
				VPSUBQ(v.Op(VPCMPEQQ, zero, excess), inRange, inRange)
			}
		}
		// Packing works within each half of a register, and a permutation restores the order.
		low, high := v.Op(VPACKSSDW, level[1], level[0]), v.Op(VPACKSSDW, level[3], level[2])
		if bits == 8 {
			for _, words := range []gen.Vector{low, high} { // which still show an excess, in half the vectors
				excess := v.Op(VPSRLW, U8(bits), v.Op(VPADDW, offset, words))
				VPSUBD(v.Op(VPCMPEQD, zero, excess), inRange, inRange)
			}
			VMOVDQU(v.Op(VXORPS, flip, v.Op(VPERMD, v.Op(VPACKSSWB, high, low), order)), gen.At(dst, 0))
		} else {
			VMOVDQU(v.Op(VXORPS, flip, v.Op(VPERMQ, U8(0xd8), low)), gen.At(dst, 0))
			VMOVDQU(v.Op(VXORPS, flip, v.Op(VPERMQ, U8(0xd8), high)), gen.At(dst, v.Bytes))
		}
		gen.Advance(vectors*v.Bytes, src)
		gen.Advance(vectors*bits, dst)
	})
	if bits == 8 {
		inRange = v.Op(VPADDQ, v.Op(VPSRLQ, U8(32), inRange), v.Op(VPSRLQ, U8(32), v.Op(VPSLLQ, U8(32), inRange)))
	}
	inRange = v.Op(VPADDQ, v.Op(VPERMQ, U8(0x4e), inRange), inRange)
	inRange = v.Op(VPADDQ, v.Op(VPERMQ, U8(0xb1), inRange), inRange)
	VMOVQ(inRange.AsX(), gen.Address(ReturnIndex(0)))
	gen.Return()
}

// decode XORs each input word with flip, then widens and scales.
func decode(bits int) {
	gen.Func(fmt.Sprint("decode", bits, v.Name), decodeSignature)
	dst, src, flip := gen.Base("dst"), gen.Base("src"), v.Param("flip")
	scale := v.Load(v.Floats(1 / float32(int(1)<<(bits-1))))
	gen.Repeat("turn", gen.Int("turns"), func() {
		for i := range vectors {
			packed, widen := XMM(), VPMOVSXWD
			if bits == 8 {
				VMOVQ(gen.At(src, i*bits), packed)
				widen = VPMOVSXBD
			} else {
				VMOVDQU(gen.At(src, i*bits), packed)
			}
			VPXOR(flip.AsX(), packed, packed)
			VMOVUPS(v.Op(VMULPS, scale, v.Op(VCVTDQ2PS, v.Op(widen, packed))), gen.At(dst, i*v.Bytes))
		}
		gen.Advance(vectors*bits, src)
		gen.Advance(vectors*v.Bytes, dst)
	})
	gen.Return()
}

// largest returns the largest bit pattern of any component, without its sign.
func largest() {
	gen.Func("largest"+v.Name, largestSignature)
	src, unsigned, top := gen.Base("src"), v.Broadcast(gen.Table(1<<31-1)), v.Zero()
	gen.Repeat("turn", gen.Int("turns"), func() {
		for i := range vectors {
			VPMAXUD(v.Op(VANDPS, gen.At(src, i*v.Bytes), unsigned), top, top)
		}
		gen.Advance(vectors*v.Bytes, src)
	})
	top = v.Op(VPMAXUD, v.Op(VPERMQ, U8(0x4e), top), top)
	for _, swap := range []U8{0x4e, 0xb1} {
		top = v.Op(VPMAXUD, v.Op(VPSHUFD, swap, top), top)
	}
	VMOVSS(top.AsX(), gen.Address(ReturnIndex(0)))
	gen.Return()
}
