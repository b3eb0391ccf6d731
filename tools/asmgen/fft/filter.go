package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// split emits the forward pass that an inverse merge undoes.
func (k kernel) split(radix int) {
	k.inverse = false
	k.start(fmt.Sprint("split", radix), passSignature)
	k.columns(radix, radix-1, func(from, to rows, twiddles reg.Register) {
		k.storeTwiddled(k.transform(radix, func(i int) gen.Vector { return k.Load(from(i)) }), to, twiddles)
	})
	gen.Return()
}

// core emits the middle of a filter, all in registers: the forward transform's
// last two passes, the product with the response, and the inverse's first two.
func (k kernel) core(radix int) {
	k.start(fmt.Sprint("core", radix), coreSignature)
	data, twiddles, response, lanes := gen.Base("x"), gen.Base("twiddles"), gen.Base("response"), k.Lanes()
	transform := func(x []gen.Vector, inverse bool) []gen.Vector {
		k.inverse = inverse
		clear(k.constants) // to free their registers
		return k.transform(len(x), func(i int) gen.Vector { return x[i] })
	}
	gen.Repeat("block", gen.Int("blocks"), func() {
		k.inverse = false
		x := k.transform(radix, func(i int) gen.Vector { return k.Load(gen.At(data, i*k.Bytes)) })
		squares := slices.Collect(slices.Chunk(x, lanes))
		// Stage by stage through all the squares, so that neighbouring instructions are independent.
		each := func(stage func(square []gen.Vector, n int) []gen.Vector) {
			for n, square := range squares {
				copy(square, stage(square, n))
			}
		}
		twiddle := func(square []gen.Vector, n int) []gen.Vector {
			k.twiddleLanes(square, gen.At(twiddles, n*(lanes-1)*k.Bytes))
			return square
		}
		transpose := func(square []gen.Vector, _ int) []gen.Vector { return k.transpose(square) }
		each(transpose)
		each(twiddle)
		each(func(square []gen.Vector, n int) []gen.Vector {
			square = transform(square, false)
			for i, row := range square {
				VMULPS(gen.At(response, (n*lanes+i)*k.Bytes), row, row)
			}
			return square
		})
		each(func(square []gen.Vector, _ int) []gen.Vector { return transform(square, true) })
		each(twiddle)
		each(transpose)
		for i, y := range transform(x, true) {
			VMOVUPS(y, gen.At(data, i*k.Bytes))
		}
		gen.Advance(radix*k.Bytes, data, response)
		gen.Advance(len(squares)*(lanes-1)*k.Bytes, twiddles)
	})
	gen.Return()
}
