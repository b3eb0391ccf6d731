package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

const tileRows = 16

// transpose works on eight lanes in each 128 bits, within which the unpacking instructions stay.
func transpose(v gen.ISA) {
	gen.Func("transpose"+v.Name, "func(dst []int16, src []int8, tiles []uint16)")
	dst, src, tiles, left := gen.Base("dst"), gen.Base("src"), gen.Base("tiles"), gen.Len("tiles")
	lanes := v.Bytes / 2
	entry := func(base reg.Register, i int, scale uint8) Mem {
		index := GP64()
		MOVWQZX(gen.At(tiles, 2*i), index)
		return Mem{Base: base, Index: index, Scale: scale}
	}
	Label("tile")
	var x [8]gen.Vector
	for lane := range x {
		x[lane] = v.Reg()
		if v == gen.AVX512 {
			VBROADCASTI32X4(entry(src, lane, 1), x[lane])
		} else {
			VBROADCASTI128(entry(src, lane, 1), x[lane])
		}
		for part := 1; part < lanes/8; part++ {
			if v == gen.AVX512 {
				VINSERTI32X4(U8(part), entry(src, 8*part+lane, 1), x[lane], x[lane])
			} else {
				VINSERTI128(U8(part), entry(src, 8*part+lane, 1), x[lane], x[lane])
			}
		}
	}
	// Three perfect shuffles leave two rows in each vector.
	for range 3 {
		var next [8]gen.Vector
		for i := range 4 {
			next[2*i], next[2*i+1] = v.Op(VPUNPCKLBW, x[4+i], x[i]), v.Op(VPUNPCKHBW, x[4+i], x[i])
		}
		x = next
	}
	for i, pair := range x {
		for half, unpack := range []func(...Op){VPUNPCKLBW, VPUNPCKHBW} {
			VMOVUPS(v.Op(VPSRAW, U8(8), v.Op(unpack, pair, pair)), entry(dst, lanes+2*i+half, 2))
		}
	}
	gen.Advance(2*(lanes+tileRows), tiles)
	SUBQ(U8(lanes+tileRows), left)
	JG(LabelRef("tile"))
	gen.Return()
}
