// Command gain generates the kernel of internal/dsp/gain.
package main

//go:generate go run .

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// The table look-ups bound the speed, so AVX-512 would add nothing.
func main() {
	v := gen.AVX2
	gen.Func("applyAVX2", "func(dst, src []complex64, steps *float32, first, last, shift uint32, before, after float32)")
	build.Doc("applyAVX2 is Table.Apply for a positive multiple of 4 samples.")
	dst, src, steps, count := gen.Base("dst"), gen.Base("src"), gen.Int("steps"), gen.Len("src")
	first, last, shift, before, after := v.Param("first"), v.Param("last"), v.Param("shift"), v.Param("before"), v.Param("after")
	build.SHRQ(operand.U8(2), count)
	gen.Repeat("next", count, func() {
		x := v.Op(build.VMULPS, gen.At(src, 0), before)
		squares := v.Op(build.VMULPS, x, x)
		bits := v.Op(build.VADDPS, v.Swap(squares), squares)
		bits = v.Op(build.VPSUBD, first, v.Op(build.VPMINUD, last, v.Op(build.VPMAXUD, first, bits)))
		index := v.Op(build.VPSRLVD, shift, bits)
		along := v.Op(build.VCVTDQ2PS, v.Op(build.VPSUBD, v.Op(build.VPSLLVD, shift, index), bits))

		// A step is 16 bytes, so plain loads beat a gather: samples 0 and 2 in one vector, 1 and 3 in the other.
		offsets, upper := v.Op(build.VPSLLD, operand.U8(4), index), build.XMM()
		build.VEXTRACTI128(operand.U8(1), offsets, upper)
		var pairs [2]gen.Vector
		for i := range pairs {
			step := func(half reg.Register) operand.Mem {
				offset := build.GP64()
				build.VPEXTRD(operand.U8(uint8(2*i)), half, offset.As32())
				return operand.Mem{Base: steps, Index: offset, Scale: 1}
			}
			pairs[i] = v.Reg()
			build.VBROADCASTF128(step(offsets.AsX()), pairs[i])
			build.VINSERTF128(operand.U8(1), step(upper), pairs[i], pairs[i])
		}
		gain := v.Op(build.VUNPCKLPD, pairs[1], pairs[0])
		build.VFMADD231PS(v.Op(build.VUNPCKHPD, pairs[1], pairs[0]), along, gain)
		re, im := v.Parts(gain)
		build.VMOVUPS(v.Op(build.VMULPS, after, v.Times(x, re, im, false)), gen.At(dst, 0))
		gen.Advance(v.Bytes, dst, src)
	})
	gen.Return()
	gen.Write("internal/dsp/gain", "kernel")
}
