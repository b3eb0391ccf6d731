package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

const halveSignature = "func(dst, src []complex64, taps *[3]float32)"

// halve is the Halver's filter, for a positive multiple of 4 outputs. Wider vectors could not
// keep their inputs from one turn to the next, so AVX-512 runs it too.
func halve() {
	v := gen.AVX2
	gen.Func("halve"+v.Name, halveSignature)
	dst, src, taps, turns := gen.Base("dst"), gen.Base("src"), gen.Int("taps"), gen.Len("dst")
	SHRQ(U8(2), turns)
	from := func(sample int) Mem { return gen.At(src, 8*sample) }
	// Every other sample, in the order 0, 4, 2, 6.
	alternate := func(low, high Op) gen.Vector { return v.Op(VUNPCKLPD, high, low) }
	near, middle, far := v.Broadcast(gen.At(taps, 0)), v.Broadcast(gen.At(taps, 4)), v.Broadcast(gen.At(taps, 8))
	x0, x2 := alternate(v.Load(from(0)), from(4)), alternate(v.Load(from(2)), from(6))
	at4, at6 := v.Load(from(4)), v.Load(from(6))
	gen.Repeat("turn", turns, func() {
		at8, at10, at12, at14 := v.Load(from(8)), v.Load(from(10)), v.Load(from(12)), v.Load(from(14))
		x8, x10 := alternate(at8, at12), alternate(at10, at14)
		sum := v.Op(VUNPCKHPD, at8, at4)
		VFMADD231PS(v.Op(VADDPS, x10, x0), far, sum)
		VFMADD231PS(v.Op(VADDPS, x8, x2), middle, sum)
		VFMADD231PS(v.Op(VADDPS, alternate(at6, at10), alternate(at4, at8)), near, sum)
		VMOVUPS(v.Op(VPERMPD, U8(0xd8), sum), gen.At(dst, 0))
		for _, move := range [][2]gen.Vector{{x8, x0}, {x10, x2}, {at12, at4}, {at14, at6}} {
			VMOVAPS(move[0], move[1])
		}
		gen.Advance(v.Bytes, dst)
		gen.Advance(2*v.Bytes, src)
	})
	gen.Return()
}
