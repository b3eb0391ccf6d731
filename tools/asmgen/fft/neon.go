package main

import (
	"fmt"
	"slices"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
	. "github.com/lowcrest/lowcrest/tools/asmgen/internal/neon"
)

// rowBytes is the size of a Complex in memory.
const rowBytes = 2 * Bytes

// neonKernels emits twins of the AVX2 kernels: 32 registers hold sixteen times four samples too.
func neonKernels() {
	for _, d := range []way{forward, inverse} {
		Func("spread"+direction(bool(d)), spreadSignature, d.spread)
		for _, radix := range radices[gen.AVX2] {
			Func(fmt.Sprint("leaves", radix, direction(bool(d))), passSignature, func() { d.leaves(radix) })
			Func(fmt.Sprint("merge", radix, direction(bool(d))), passSignature, func() {
				eachColumn(radix, func(from, to cursor, twiddles Register) {
					to.store(d.transform(d.twiddled(from.load(), 1, twiddles)))
				})
			})
		}
	}
	for _, radix := range radices[gen.AVX2] {
		Func(fmt.Sprint("expand", radix), expandSignature, func() { expandBins(radix) })
		Func(fmt.Sprint("shift", radix), shiftSignature, func() {
			eachColumn(radix, func(from, to cursor, twiddles Register) {
				to.store(inverse.twiddled(inverse.transform(inverse.twiddled(from.load(), 0, twiddles)), 1, Base("turns").Clone()))
			})
		})
		Func(fmt.Sprint("split", radix), passSignature, func() {
			eachColumn(radix, func(from, to cursor, twiddles Register) {
				to.store(forward.twiddled(forward.transform(from.load()), 1, twiddles))
			})
		})
		if radix%Lanes == 0 {
			Func(fmt.Sprint("core", radix), coreSignature, func() { filterCore(radix) })
		}
	}
	Write("internal/dsp/fft", "kernels")
}

// way is the direction of a transform.
type way bool

const forward, inverse way = false, true

// column gives its rows, each once and in order, emitting each only when it is wanted.
type column struct {
	rows int
	row  func(i int) Complex
}

func held(x []Complex) column { return column{len(x), func(i int) Complex { return x[i] }} }

func (c column) all() []Complex {
	x := make([]Complex, c.rows)
	for i := range x {
		x[i] = c.row(i)
	}
	return x
}

func (d way) transform(c column) column {
	return held(network[Complex]{neonButterfly, neonPlus, bool(d)}.transform(c.rows, held(c.all()).row))
}

// twiddled multiplies each row from first on by the next complex64 at twiddles, which it loads in twos.
func (d way) twiddled(c column, first int, twiddles Register) column {
	var w Vector
	return column{c.rows, func(i int) Complex {
		if i < first {
			return c.row(i)
		}
		lane := (i - first) % 2 * 2
		if lane == 0 {
			w = LoadNext(min(Bytes, 8*(c.rows-i)), twiddles)
		}
		return c.row(i).Times(w.Lane(lane), w.Lane(lane+1), bool(d))
	}}
}

// twiddledLanes multiplies each row but the first by the next four complex64 at twiddles.
func (d way) twiddledLanes(c column, twiddles Register) column {
	x := c.all()
	for i := 1; i < len(x); i++ {
		w := LoadComplex(twiddles)
		x[i] = x[i].Times(w[0], w[1], bool(d))
	}
	return held(x)
}

// transposed turns a square of samples.
func transposed(c column) column {
	x := c.all()
	for part := range 2 {
		for i, row := range Transpose([Lanes]Vector{x[0][part], x[1][part], x[2][part], x[3][part]}) {
			x[i][part] = row
		}
	}
	return held(x)
}

// cursor walks down a column. Its loads and stores move the pointer, as they have no other addressing.
type cursor struct {
	pointer Register
	rows    int
	strides []Register // after each row, or none if the rows are adjacent
}

func (c cursor) after(row int) []Register {
	if c.strides == nil {
		return nil
	}
	return c.strides[row : row+1]
}

func (c cursor) load() column {
	return column{c.rows, func(i int) Complex { return LoadComplex(c.pointer, c.after(i)...) }}
}

func (c cursor) store(x column) {
	for i := range c.rows {
		x.row(i).Store(c.pointer, c.after(i)...)
	}
}

// eachColumn emits a pass's loops over blocks and over the span columns of each.
func eachColumn(radix int, body func(from, to cursor, twiddles Register)) {
	dst, src, span := Base("dst"), Base("src"), Int("span")
	down := span.Times(rowBytes)
	rest := down.Times(radix - 1)
	across := Scalar("NEG %s, %s", rest)
	Advance(rowBytes, across)
	strides := append(slices.Repeat([]Register{down}, radix-1), across)
	Repeat("block", Int("blocks"), func() {
		twiddles := Base("twiddles").Clone()
		Repeat("column", span.Clone(), func() { body(cursor{src, radix, strides}, cursor{dst, radix, strides}, twiddles) })
		Update(dst, "ADD %s, %s, %s", rest, dst)
		Update(src, "ADD %s, %s, %s", rest, src)
	})
}

// atOffset returns base plus the next uint32 at offsets.
func atOffset(base, offsets Register) Register {
	return Scalar("ADD %s, %s, %s", NextIndex(4, offsets), base)
}

func (d way) spread() {
	dst, src, twiddles, offsets := Base("dst"), Base("src"), Base("twiddles"), Base("offsets")
	strides := slices.Repeat([]Register{Int("stride")}, Lanes)
	Repeat("group", Int("groups"), func() {
		from := cursor{atOffset(src, offsets), Lanes, strides}
		for _, y := range transposed(d.twiddledLanes(d.transform(from.load()), twiddles)).all() {
			y.Store(atOffset(dst, offsets))
		}
	})
}

func (d way) leaves(radix int) {
	from, to := cursor{Base("src"), radix, nil}, cursor{Base("dst"), radix, nil}
	Repeat("block", Int("blocks"), func() { to.store(d.transform(from.load())) })
}

func expandBins(radix int) {
	to, bins, phasors, offsets, stride := cursor{Base("dst"), radix, nil}, Base("bins"), Base("phasors"), Base("offsets"), Int("stride")
	Repeat("block", Len("offsets"), func() {
		bin, rows := atOffset(bins, offsets), Int("rows").Clone()
		sums := column{radix, func(int) Complex { return Complex{Zero(), Zero()} }}.all()
		// Rows beyond the radix alias onto the first ones.
		Label("row")
		for _, sum := range sums {
			w := LoadSample(bin, stride)
			sum.AddProduct(LoadComplex(phasors), w.Lane(0), w.Lane(1), false)
			CountDown(rows, 1)
			Branch("BEQ", "summed")
		}
		Branch("B", "row")
		Label("summed")
		to.store(inverse.transform(held(sums)))
	})
}

func filterCore(radix int) {
	from, to := cursor{Base("x"), radix, nil}, cursor{Base("x"), radix, nil}
	twiddles, again, response := Base("twiddles"), Base("twiddles"), Base("response")
	Repeat("block", Int("blocks"), func() {
		x := forward.transform(from.load()).all()
		for square := range slices.Chunk(x, Lanes) {
			spectrum := forward.transform(forward.twiddledLanes(transposed(held(square)), twiddles))
			filtered := column{Lanes, func(i int) Complex { return spectrum.row(i).Scaled(LoadComplex(response)[0]) }}
			copy(square, transposed(inverse.twiddledLanes(inverse.transform(filtered), again)).all())
		}
		to.store(inverse.transform(held(x)))
	})
}
