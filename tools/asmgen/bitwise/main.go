// Command bitwise generates the assembly of frame/internal/bitwise.
// The kernels take a microsecond or two of a subframe, so there are none for AVX-512.
package main

//go:generate go run .

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

var v = gen.AVX2

const (
	sliceSignature  = "func(dst, blocks []byte)"
	joinSignature   = "func(dst, mask, planes []byte, stride, lane int)"
	negateSignature = "func(dst, src []int8, marks []byte)"
	sumSignature    = "func(dst, a, b, c, d []byte)"
)

func main() {
	slice()
	join()
	negate()
	sum()
	gen.Write("frame/internal/bitwise", "kernels")
	neonKernels()
}

func bytes(value uint8) Mem {
	return gen.Table(slices.Repeat([]uint32{uint32(value) * 0x01010101}, 8)...)
}

func at(base, offset reg.Register) Mem { return Mem{Base: base, Index: offset, Scale: 1} }

// sweep runs body on each vector of dst. The last may overlap the one before it.
func sweep(body func(offset reg.Register)) {
	last, offset := gen.Len("dst"), GP64()
	SUBQ(U8(v.Bytes), last)
	XORQ(offset, offset)
	Label("vector")
	body(offset)
	CMPQ(offset, last)
	JEQ(LabelRef("done"))
	ADDQ(U8(v.Bytes), offset)
	CMPQ(offset, last)
	CMOVQHI(last, offset)
	JMP(LabelRef("vector"))
	Label("done")
	gen.Return()
}

// expand gives all ones in a byte for each set bit of the four bytes at from, top bit first.
func expand(from Mem) gen.Vector {
	const second, third, fourth = 0x01010101, 0x02020202, 0x03030303
	copies := v.Op(VPSHUFB, gen.Table(0, 0, second, second, third, third, fourth, fourth), v.Broadcast(from))
	bit := gen.Table(slices.Repeat([]uint32{0x10204080, 0x01020408}, 4)...)
	return v.Op(VPCMPEQB, bit, v.Op(VANDPS, bit, copies))
}

func eighth(offset reg.Register) reg.Register {
	result := GP64()
	MOVQ(offset, result)
	SHRQ(U8(3), result)
	return result
}

func slice() {
	gen.Func("sliceAVX2", sliceSignature)
	dst, blocks, size := gen.Base("dst"), gen.Base("blocks"), eighth(gen.Len("dst"))
	lastBlock := gen.Len("blocks")
	SUBQ(size, lastBlock)
	sweep(func(offset reg.Register) {
		sum, from := v.Zero(), eighth(offset)
		ADDQ(lastBlock, from)
		Label("block")
		VPSUBB(expand(at(blocks, from)), v.Op(VPADDB, sum, sum), sum)
		SUBQ(size, from)
		JGE(LabelRef("block"))
		VMOVUPS(sum, at(dst, offset))
	})
}

func join() {
	gen.Func("joinAVX2", joinSignature)
	dst, mask, planes, end, stride := gen.Base("dst"), gen.Base("mask"), gen.Base("planes"), gen.Len("planes"), gen.Int("stride")
	lane, ones := XMM(), v.Load(bytes(1))
	VMOVQ(gen.Int("lane"), lane)
	sweep(func(offset reg.Register) {
		sum, from := v.Zero(), GP64()
		MOVQ(offset, from)
		Label("plane")
		VPOR(v.Op(VANDPS, ones, v.Op(VPSRLW, lane, v.Load(at(planes, from)))), v.Op(VPADDB, sum, sum), sum)
		ADDQ(stride, from)
		CMPQ(from, end)
		JB(LabelRef("plane"))
		VMOVUPS(v.Op(VXORPS, at(mask, offset), sum), at(dst, offset))
	})
}

func sum() {
	gen.Func("sumAVX2", sumSignature)
	dst, first, others := gen.Base("dst"), gen.Base("a"), []reg.Register{gen.Base("b"), gen.Base("c"), gen.Base("d")}
	sweep(func(offset reg.Register) {
		total := v.Load(at(first, offset))
		for _, other := range others {
			VPXOR(at(other, offset), total, total)
		}
		VMOVUPS(total, at(dst, offset))
	})
}

func negate() {
	gen.Func("negateAVX2", negateSignature)
	dst, src, marks := gen.Base("dst"), gen.Base("src"), gen.Base("marks")
	sweep(func(offset reg.Register) {
		flip := expand(at(marks, eighth(offset)))
		VMOVUPS(v.Op(VPSUBSB, flip, v.Op(VXORPS, at(src, offset), flip)), at(dst, offset))
	})
}
