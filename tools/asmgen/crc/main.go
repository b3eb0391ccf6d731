// Command crc generates the folding kernel of frame/internal/crc.
package main

//go:generate go run .

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

func main() {
	gen.Func("foldAVX2", "func(dst *[64]byte, data []byte, powers *[2]uint64)")
	dst, data, count := gen.Int("dst"), gen.Base("data"), gen.Len("data")
	SHRQ(U8(6), count)
	powers, reverse := XMM(), XMM()
	VMOVDQU(gen.At(gen.Int("powers"), 0), powers)
	VMOVDQU(gen.Table(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203), reverse)
	var sums [4]gen.Vector
	for i := range sums {
		sums[i] = XMM()
		VPXOR(sums[i], sums[i], sums[i])
	}
	gen.Repeat("chunk", count, func() {
		for i, sum := range sums {
			next, low := XMM(), XMM()
			VMOVDQU(gen.At(data, 16*i), next)
			VPSHUFB(reverse, next, next)
			VPCLMULQDQ(U8(0x00), powers, sum, low)
			VPCLMULQDQ(U8(0x11), powers, sum, sum)
			VPXOR(low, next, next)
			VPXOR(next, sum, sum)
		}
		gen.Advance(64, data)
	})
	for i, sum := range sums {
		VPSHUFB(reverse, sum, sum)
		VMOVDQU(sum, gen.At(dst, 16*i))
	}
	gen.Return()
	gen.Write("frame/internal/crc", "kernel")
}
