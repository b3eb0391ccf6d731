// Command symbol generates the assembly of modem/internal/symbol.
package main

//go:generate go run .

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// Each kernel takes a positive number of groups of eight entries.
var v = gen.AVX2

const (
	mmseSignature     = "func(tones []complex64, gains []float32, noise float32, groups int) float32"
	equaliseSignature = "func(tones, elements, channel []complex64, noise float32, groups int) float32"
	raiseSignature    = "func(bounds []uint32, powers []float32, keep uint32, groups int) uint32"
)

func main() {
	mmse()
	equalise()
	raise()
	gen.Write("modem/internal/symbol", "kernels")
	neonKernels()
}

func mmse() {
	gen.Func("mmseAVX2", mmseSignature)
	tones, gains := gen.Base("tones"), gen.Base("gains")
	noise, one, miss := v.Param("noise"), v.Load(v.Floats(1)), v.Zero()
	halves := []gen.Vector{v.Load(gen.Table(0, 0, 1, 1, 2, 2, 3, 3)), v.Load(gen.Table(4, 4, 5, 5, 6, 6, 7, 7))}
	gen.Repeat("group", gen.Int("groups"), func() {
		weight := v.Op(VDIVPS, v.Op(VADDPS, gen.At(gains, 0), noise), one)
		VFMADD231PS(noise, weight, miss)
		for i, half := range halves {
			at := gen.At(tones, i*v.Bytes)
			VMOVUPS(v.Op(VMULPS, at, v.Op(VPERMPS, weight, half)), at)
		}
		gen.Advance(v.Bytes, gains)
		gen.Advance(2*v.Bytes, tones)
	})
	returnSum(miss)
}

func equalise() {
	gen.Func("equaliseAVX2", equaliseSignature)
	tones, elements, channel := gen.Base("tones"), gen.Base("elements"), gen.Base("channel")
	noise, one, miss := v.Param("noise"), v.Load(v.Floats(1)), v.Zero()
	gen.Repeat("group", gen.Int("groups"), func() {
		// The weights are in the order 0 1 4 5 2 3 6 7, which unpacking undoes.
		re, im := v.Split(v.Load(gen.At(channel, 0)), gen.At(channel, v.Bytes))
		VFMADD132PS(re, noise, re)
		VFMADD231PS(im, im, re)
		weight := v.Op(VDIVPS, re, one)
		VFMADD231PS(noise, weight, miss)
		for i, unpack := range []func(...Op){VUNPCKLPS, VUNPCKHPS} {
			re, im := v.Parts(gen.At(channel, i*v.Bytes))
			matched := v.Times(v.Load(gen.At(elements, i*v.Bytes)), re, im, true)
			VMOVUPS(v.Op(VMULPS, v.Op(unpack, weight, weight), matched), gen.At(tones, i*v.Bytes))
		}
		gen.Advance(2*v.Bytes, tones, elements, channel)
	})
	returnSum(miss)
}

func returnSum(miss gen.Vector) {
	sum := XMM()
	VEXTRACTF128(U8(1), miss, sum)
	VADDPS(miss.AsX(), sum, sum)
	VHADDPS(sum, sum, sum)
	VHADDPS(sum, sum, sum)
	VMOVSS(sum, gen.Address(ReturnIndex(0)))
	gen.Return()
}

func raise() {
	gen.Func("raiseAVX2", raiseSignature)
	bounds, powers := gen.Base("bounds"), gen.Base("powers")
	keep, least := v.Param("keep"), v.Broadcast(gen.Table(1<<32-1))
	gen.Repeat("group", gen.Int("groups"), func() {
		bound := v.Op(VPMAXUD, gen.At(bounds, 0), v.Op(VANDPS, gen.At(powers, 0), keep))
		VMOVUPS(bound, gen.At(bounds, 0))
		VPMINUD(bound, least, least)
		gen.Advance(v.Bytes, bounds, powers)
	})
	VPMINUD(v.Op(VPERMQ, U8(0x4e), least), least, least)
	VPMINUD(v.Op(VPSHUFD, U8(0x4e), least), least, least)
	VPMINUD(v.Swap(least), least, least)
	VMOVSS(least.AsX(), gen.Address(ReturnIndex(0)))
	gen.Return()
}
