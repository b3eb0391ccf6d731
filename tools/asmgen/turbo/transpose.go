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
	gen.Func("transpose"+v.Name, transposeSignature)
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
	unpacks := []func(...Op){VPUNPCKLBW, VPUNPCKHBW}
	for i, pair := range rowPairs(x, func(half int, a, b gen.Vector) gen.Vector { return v.Op(unpacks[half], b, a) }) {
		for half, unpack := range unpacks {
			VMOVUPS(v.Op(VPSRAW, U8(8), v.Op(unpack, pair, pair)), entry(dst, lanes+2*i+half, 2))
		}
	}
	gen.Advance(2*(lanes+tileRows), tiles)
	SUBQ(U8(lanes+tileRows), left)
	JG(LabelRef("tile"))
	gen.Return()
}

// rowPairs turns eight lanes of a tile into two rows to a vector, by three perfect shuffles.
// zip interleaves the bytes of the lower or the upper halves of two vectors.
func rowPairs[V any](x [8]V, zip func(half int, a, b V) V) [8]V {
	for range 3 {
		var next [8]V
		for i := range next {
			next[i] = zip(i%2, x[i/2], x[4+i/2])
		}
		x = next
	}
	return x
}
