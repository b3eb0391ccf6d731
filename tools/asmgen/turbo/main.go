// Command turbo generates the assembly of the turbo decoder. The type kernels,
// in frame/internal/turbo, says what each function does.
package main

//go:generate go run .

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

const (
	subtractSignature  = "func(total, extrinsic []int16)"
	permuteSignature   = "func(dst, src []int16, rows, lanes []uint16)"
	surveySignature    = "func(total []int16, weights []uint16) (syndrome uint16, strength int)"
	signsSignature     = "func(dst []uint16, total []int16)"
	transposeSignature = "func(dst []int16, src []int8, tiles []uint16)"
)

func main() {
	for _, v := range gen.ISAs {
		forward(v)
		backward(v, false)
		backward(v, true)
		subtract(v)
		permute(v)
		survey(v)
		signs(v)
		transpose(v)
	}
	gen.Write("frame/internal/turbo", "kernels")
	neonKernels()
}

// words is a vector in memory with value in every 16-bit lane.
func words(v gen.ISA, value int16) Mem {
	return gen.Table(slices.Repeat([]uint32{uint32(uint16(value)) * 0x10001}, v.Bytes/4)...)
}

// eachRow runs body on the slice named param, step rows at a time, from the first or from
// the last. body gets a register with the offset in bytes of the lowest of those rows.
func eachRow(v gen.ISA, param string, step int, reverse bool, body func(offset reg.Register)) {
	offset := gen.Len(param)
	ADDQ(offset, offset)
	JZ(LabelRef("done"))
	if reverse {
		Label("row")
		SUBQ(U32(step*v.Bytes), offset)
		body(offset)
		TESTQ(offset, offset)
		JNZ(LabelRef("row"))
	} else {
		end := GP64()
		MOVQ(offset, end)
		XORQ(offset, offset)
		Label("row")
		body(offset)
		ADDQ(U32(step*v.Bytes), offset)
		CMPQ(offset, end)
		JB(LabelRef("row"))
	}
	Label("done")
}

func at(base, offset reg.Register) Mem { return Mem{Base: base, Index: offset, Scale: 1} }

func subtract(v gen.ISA) {
	gen.Func("subtract"+v.Name, subtractSignature)
	total, extrinsic := gen.Base("total"), gen.Base("extrinsic")
	eachRow(v, "total", 1, false, func(offset reg.Register) {
		VMOVUPS(v.Op(VPSUBW, at(extrinsic, offset), v.Load(at(total, offset))), at(total, offset))
	})
	gen.Return()
}

func permute(v gen.ISA) {
	gen.Func("permute"+v.Name, permuteSignature)
	dst, src, rows, lanes := gen.Base("dst"), gen.Base("src"), gen.Base("rows"), gen.Base("lanes")
	eachRow(v, "dst", 1, false, func(offset reg.Register) {
		row := GP64()
		MOVWQZX(gen.At(rows, 0), row)
		gen.Advance(2, rows)
		from, order := Mem{Base: src, Index: row, Scale: 2}, v.Load(at(lanes, offset))
		if v == gen.AVX512 {
			VMOVUPS(v.Op(VPERMW, from, order), at(dst, offset))
			return
		}
		// AVX2 shuffles bytes, and only within 128 bits: pick from each half, then choose.
		bytes := v.Op(VPADDW, words(v, 0x0100), v.Op(VPMULLW, words(v, 0x0202), order))
		var halves [2]gen.Vector
		for i := range halves {
			half := v.Reg()
			VBROADCASTI128(from.Offset(16*i), half)
			halves[i] = v.Op(VPSHUFB, bytes, half)
		}
		chosen := v.Reg()
		VPBLENDVB(v.Op(VPCMPGTW, words(v, 7), order), halves[1], halves[0], chosen)
		VMOVUPS(chosen, at(dst, offset))
	})
	gen.Return()
}

// positive is all ones in the lanes where x is above zero.
func positive(v gen.ISA, x, zero gen.Vector) gen.Vector {
	if v == gen.AVX2 {
		return v.Op(VPCMPGTW, zero, x)
	}
	return v.Op(VPSRAW, U8(15), v.Op(VPSUBW, x, zero))
}

func survey(v gen.ISA) {
	gen.Func("survey"+v.Name, surveySignature)
	total, weights := gen.Base("total"), gen.Base("weights")
	zero, syndrome, strength := v.Zero(), v.Zero(), v.Zero()
	eachRow(v, "total", 2, false, func(offset reg.Register) {
		var magnitudes [2]gen.Vector
		for row := range magnitudes {
			x := v.Load(at(total, offset).Offset(row * v.Bytes))
			VXORPS(v.Op(VANDPS, at(weights, offset).Offset(row*v.Bytes), positive(v, x, zero)), syndrome, syndrome)
			magnitudes[row] = v.Op(VPABSW, x)
		}
		VPADDD(v.Op(VPMADDWD, words(v, 1), v.Op(VPADDW, magnitudes[0], magnitudes[1])), strength, strength)
	})
	pair, high := fold(v, VXORPS, syndrome), GP64()
	MOVQ(pair, high)
	SHRQ(U8(16), high)
	XORQ(high, pair)
	Store(pair.As16(), Return("syndrome"))
	Store(fold(v, VPADDD, strength), Return("strength"))
	gen.Return()
}

// fold combines the 32-bit lanes of x, which it overwrites.
func fold(v gen.ISA, combine func(...Op), x gen.Vector) reg.GPVirtual {
	other := v.Reg()
	if v == gen.AVX512 {
		VEXTRACTI64X4(U8(1), x, other.AsY())
		combine(other.AsY(), x.AsY(), x.AsY())
	}
	VEXTRACTI128(U8(1), x.AsY(), other.AsX())
	combine(other.AsX(), x.AsX(), x.AsX())
	for _, order := range []U8{0x4e, 0xb1} {
		VPSHUFD(order, x.AsX(), other.AsX())
		combine(other.AsX(), x.AsX(), x.AsX())
	}
	result := GP64()
	VMOVD(x.AsX(), result.As32())
	return result
}

func signs(v gen.ISA) {
	gen.Func("signs"+v.Name, signsSignature)
	dst, total := gen.Base("dst"), gen.Base("total")
	zero, packed := v.Zero(), v.Zero()
	eachRow(v, "total", 2, false, func(offset reg.Register) {
		for row := range 2 {
			VPSUBW(positive(v, v.Load(at(total, offset).Offset(row*v.Bytes)), zero), v.Op(VPADDW, packed, packed), packed)
		}
		VMOVUPS(packed, gen.At(dst, 0))
		next := GP64()
		LEAQ(gen.At(offset, 2*v.Bytes), next)
		TESTQ(U32(16*v.Bytes-1), next)
		JNZ(LabelRef("partial"))
		gen.Advance(v.Bytes, dst)
		VMOVAPS(zero, packed)
		Label("partial")
	})
	gen.Return()
}
