package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// expand emits the first two passes of a narrow band's inverse transform in one.
// Each bin times its vector of phasors stands in for a butterfly of zeros.
func (k *kernel) expand(radix int) {
	k.start(fmt.Sprint("expand", radix), expandSignature)
	dst, phasors, offsets, bytes := gen.Base("dst"), gen.Base("phasors"), gen.Base("offsets"), gen.Int("stride")
	gen.Repeat("block", gen.Len("offsets"), func() {
		bin, rows := GP64(), gen.Int("rows")
		MOVL(gen.At(offsets, 0), bin.As32())
		ADDQ(gen.Base("bins"), bin)
		sums := make([]gen.Vector, radix)
		for i := range sums {
			sums[i] = k.Zero()
		}
		// Rows beyond the radix alias onto the first ones.
		Label("row")
		for _, sum := range sums {
			k.accumulate(sum, k.Load(gen.At(phasors, 0)), gen.At(bin, 0))
			gen.Advance(k.Bytes, phasors)
			ADDQ(bytes, bin)
			DECQ(rows)
			JZ(LabelRef("summed"))
		}
		JMP(LabelRef("row"))
		Label("summed")
		for i, y := range k.transform(radix, func(i int) gen.Vector { return sums[i] }) {
			VMOVUPS(y, gen.At(dst, i*k.Bytes))
		}
		gen.Advance(radix*k.Bytes, dst)
		gen.Advance(4, offsets)
	})
	gen.Return()
}

// accumulate adds x times the complex64 at w to sum. The first step negates sum's real part and the second restores it.
func (k *kernel) accumulate(sum, x gen.Vector, w Mem) {
	if k.ISA == gen.AVX2 {
		VFMADDSUB231PS(k.Broadcast(w.Offset(4)), k.Swap(x), sum)
		VFMADDSUB231PS(k.Broadcast(w), x, sum)
		return
	}
	VFMADDSUB231PS_BCST(w.Offset(4), k.Swap(x), sum)
	VFMADDSUB231PS_BCST(w, x, sum)
}

// shift emits a last merge that also shifts in frequency. A column has a twiddle
// for every input row, and then one for every output row but the first.
func (k *kernel) shift(radix int) {
	k.start(fmt.Sprint("shift", radix), shiftSignature)
	k.columns(radix, radix, func(from, to rows, twiddles reg.Register) {
		x := k.transform(radix, func(i int) gen.Vector { return k.twiddle(k.Load(from(i)), gen.At(twiddles, 8*i)) })
		k.storeTwiddled(x, to, gen.Base("turns"))
	})
	gen.Return()
}

// storeTwiddled stores a column, with a twiddle on every row but the first.
func (k *kernel) storeTwiddled(x []gen.Vector, to rows, twiddles reg.Register) {
	for i, y := range x {
		if i > 0 {
			k.twiddle(y, gen.At(twiddles, 8*(i-1)))
		}
		VMOVUPS(y, to(i))
	}
}
