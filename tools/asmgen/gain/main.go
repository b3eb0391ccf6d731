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
var v = gen.AVX2

// turn is the number of samples in a turn of the loop: one power to a float.
const turn = 8

const applySignature = "func(dst, src []complex64, steps *float32, first, last, shift uint32, before, after float32)"

func main() {
	gen.Func("applyAVX2", applySignature)
	build.Doc("applyAVX2 is Table.Apply for a positive multiple of 8 samples.")
	dst, src, steps, count := gen.Base("dst"), gen.Base("src"), gen.Int("steps"), gen.Len("src")
	first, last, shift, before, after := v.Param("first"), v.Param("last"), v.Param("shift"), v.Param("before"), v.Param("after")
	offsets := build.AllocLocal(v.Bytes)
	re, im, along := v.Reg(), v.Reg(), v.Reg()
	// place finds a turn's steps while the turn before it is finished, which hides the wait for the look-ups.
	place := func() {
		x, y := v.Split(v.Load(gen.At(src, 0)), v.Load(gen.At(src, v.Bytes)))
		build.VMULPS(x, before, re)
		build.VMULPS(y, before, im)
		bits := v.Op(build.VPSUBD, first, v.Op(build.VPMINUD, last, v.Op(build.VPMAXUD, first, v.Norm(re, im))))
		index := v.Op(build.VPSRLVD, shift, bits)
		build.VMOVDQU(v.Op(build.VPSLLD, operand.U8(4), index), offsets)
		build.VCVTDQ2PS(v.Op(build.VPSUBD, v.Op(build.VPSLLVD, shift, index), bits), along)
		gen.Advance(2*v.Bytes, src)
	}
	finish := func(between func()) {
		gainRe, gainIm := lookUp(steps, offsets, along)
		x, y := v.Op(build.VMULPS, re, after), v.Op(build.VMULPS, im, after)
		between()
		outRe, outIm := v.Op(build.VMULPS, x, gainRe), v.Op(build.VMULPS, x, gainIm)
		build.VFNMADD231PS(y, gainIm, outRe)
		build.VFMADD231PS(y, gainRe, outIm)
		a, b := v.Join(outRe, outIm)
		build.VMOVUPS(a, gen.At(dst, 0))
		build.VMOVUPS(b, gen.At(dst, v.Bytes))
		gen.Advance(2*v.Bytes, dst)
	}
	place()
	build.SUBQ(operand.U8(turn), count)
	build.JZ(operand.LabelRef("last"))
	build.SHRQ(operand.U8(3), count)
	gen.Repeat("next", count, func() { finish(place) })
	build.Label("last")
	finish(func() {})
	gen.Return()
	gen.Write("internal/dsp/gain", "kernel")
	neonKernels()
}

// lookUp returns the gains of the steps at offsets. A step is 16 bytes, so plain loads and a transposition beat gathers.
func lookUp(steps reg.Register, offsets operand.Mem, along gen.Vector) (re, im gen.Vector) {
	step := func(i int) operand.Mem {
		offset := build.GP64()
		build.MOVL(offsets.Offset(4*i), offset.As32())
		return operand.Mem{Base: steps, Index: offset, Scale: 1}
	}
	var values, slopes [2]gen.Vector
	for half := range values {
		var rows [2]gen.Vector
		for i := range rows {
			rows[i] = v.Reg()
			build.VBROADCASTF128(step(2*half+i), rows[i])
			build.VINSERTF128(operand.U8(1), step(2*half+i+turn/2), rows[i], rows[i])
		}
		values[half], slopes[half] = v.Op(build.VUNPCKLPD, rows[1], rows[0]), v.Op(build.VUNPCKHPD, rows[1], rows[0])
	}
	re, im = v.Split(values[0], values[1])
	slopeRe, slopeIm := v.Split(slopes[0], slopes[1])
	build.VFMADD231PS(slopeRe, along, re)
	build.VFMADD231PS(slopeIm, along, im)
	return re, im
}
