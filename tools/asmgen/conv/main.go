// Command conv generates the Viterbi decoder's kernel, which frame/internal/conv describes.
// Each step waits for the last, so AVX-512 would gain nothing.
package main

//go:generate go run .

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

func main() {
	v := gen.AVX2
	gen.Func("advance"+v.Name, "func(decisions []uint64, llrs []int8, metrics *[64]int16, signs *[2][32]int16)")
	decisions, llrs, metrics, signs := gen.Base("decisions"), gen.Base("llrs"), gen.Int("metrics"), gen.Int("signs")
	var m [4]gen.Vector
	for i := range m {
		m[i] = v.Load(gen.At(metrics, i*v.Bytes))
	}
	gen.Repeat("step", gen.Len("decisions"), func() {
		a := v.Op(VPSRAW, U8(8), v.Op(VPBROADCASTB, gen.At(llrs, 0)))
		b := v.Op(VPSRAW, U8(8), v.Op(VPBROADCASTB, gen.At(llrs, 1)))
		var even, odd [2]gen.Vector
		for i := range 2 {
			gain := v.Op(VPADDW, v.Op(VPMULLW, gen.At(signs, i*v.Bytes), a), v.Op(VPMULLW, gen.At(signs, (2+i)*v.Bytes), b))
			var evenHigh, oddHigh gen.Vector
			even[i], evenHigh = choose(v, v.Op(VPADDW, gain, m[i]), v.Op(VPSUBW, gain, m[2+i]))
			odd[i], oddHigh = choose(v, v.Op(VPSUBW, gain, m[i]), v.Op(VPADDW, gain, m[2+i]))
			mask := GP32()
			VPMOVMSKB(v.Op(VORPS, v.Op(VPSRLW, U8(8), evenHigh), v.Op(VPSLLW, U8(8), oddHigh)), mask)
			MOVL(mask, gen.At(decisions, 4*i))
		}
		for i := range 2 {
			low, high := v.Op(VPUNPCKLWD, odd[i], even[i]), v.Op(VPUNPCKHWD, odd[i], even[i])
			VPERM2I128(U8(0x20), high, low, m[2*i])
			VPERM2I128(U8(0x31), high, low, m[2*i+1])
		}
		gen.Advance(2, llrs)
		gen.Advance(8, decisions)
	})
	for i := range m {
		VMOVUPS(m[i], gen.At(metrics, i*v.Bytes))
	}
	gen.Return()
	gen.Write("frame/internal/conv", "kernel")
}

// choose returns the better of two paths, and a mask of where that is high.
func choose(v gen.ISA, low, high gen.Vector) (better, mask gen.Vector) {
	return v.Op(VPMAXSW, low, high), v.Op(VPCMPGTW, low, high)
}
