package fft

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// The portable passes only go forward: the inverse transform is the forward one
// of the input read backwards, which costs the opening's table nothing.

func portableChain(n int) *chain {
	radices := factorise(n, []int{5, 4, 3, 2})
	leaf := 1
	switch {
	case n%8 == 0 && radices[len(radices)-1] == 2:
		leaf = 8
	case n%4 == 0:
		leaf = 4
	}
	passes := newPasses(factorise(n/leaf, []int{5, 4, 3, 2}), leaf, func(radix, _ int) [2]passFunc {
		kernel := inPlace([]mergeFunc{2: merge2, 3: merge3, 4: merge4, 5: merge5}[radix], radix)
		return [2]passFunc{kernel, kernel}
	})
	for _, p := range passes {
		for i, twiddle := range slices.Clone(p.twiddles) {
			p.twiddles[i%(p.radix-1)*p.span+i/(p.radix-1)] = twiddle
		}
	}
	g := &gather{leaf, [2][]int32{make([]int32, n), make([]int32, n)}}
	for k := range n {
		at := place(k, passes) + k/(n/leaf)
		g.from[forward][at], g.from[inverse][at] = int32(k), int32((n-k)%n)
	}
	return &chain{lanes: 1, opening: g, passes: passes, scratch: Aligned(n)}
}

func inPlace(merge mergeFunc, radix int) passFunc {
	return func(dst, src, twiddles []complex64, span, _ int) {
		if &dst[0] != &src[0] {
			copy(dst, src)
		}
		for at := 0; at < len(dst); at += radix * span {
			merge(dst[at:], twiddles, span)
		}
	}
}

// gather is the portable opening: a permutation, then transforms of leaf points.
type gather struct {
	leaf int
	from [2][]int32
}

func (g *gather) run(dst, src []complex64, d direction) {
	switch g.leaf {
	case 8:
		gather8(dst, src, g.from[d])
	case 4:
		gather4(dst, src, g.from[d])
	default:
		for i, k := range g.from[d] {
			dst[i] = src[k]
		}
	}
}

// turn returns a − i·b and a + i·b.
func turn(a, b complex64) (minus, plus complex64) {
	return complex(real(a)+imag(b), imag(a)-real(b)), complex(real(a)-imag(b), imag(a)+real(b))
}

func gather4(dst, src []complex64, from []int32) {
	for ; len(dst) >= 4 && len(from) >= 4; dst, from = dst[4:], from[4:] {
		a, b, c, d := src[from[0]], src[from[1]], src[from[2]], src[from[3]]
		dst[0], dst[2] = (a+c)+(b+d), (a+c)-(b+d)
		dst[1], dst[3] = turn(a-c, b-d)
	}
}

func gather8(dst, src []complex64, from []int32) {
	for ; len(dst) >= 8 && len(from) >= 8; dst, from = dst[8:], from[8:] {
		a, b, c, d := src[from[0]], src[from[2]], src[from[4]], src[from[6]]
		even0, even2 := (a+c)+(b+d), (a+c)-(b+d)
		even1, even3 := turn(a-c, b-d)
		a, b, c, d = src[from[1]], src[from[3]], src[from[5]], src[from[7]]
		odd0, odd2 := (a+c)+(b+d), (a+c)-(b+d)
		odd1, odd3 := turn(a-c, b-d)
		odd1, odd3 = eighth(odd1), eighth(odd3)
		dst[0], dst[4] = even0+odd0, even0-odd0
		dst[1], dst[5] = even1+odd1, even1-odd1
		dst[2], dst[6] = turn(even2, odd2)
		dst[3], dst[7] = turn(even3, odd3)
	}
}

// eighth returns x·exp(−iπ/4).
func eighth(x complex64) complex64 {
	return vec.Scaled(complex(real(x)+imag(x), imag(x)-real(x)), math.Sqrt2/2)
}

// A mergeFunc joins the transforms of span points in one block. Each row of its twiddles is span long.
// With no loop around its own, the compiler keeps every pointer in a register and checks no bounds.
type mergeFunc func(x, twiddles []complex64, span int)

func merge2(x, twiddles []complex64, span int) {
	x0, x1, w := x[:span], x[span:][:span], twiddles[:span]
	for i, a := range x0 {
		b := vec.Product(x1[i], w[i])
		x0[i], x1[i] = a+b, a-b
	}
}

func merge3(x, twiddles []complex64, span int) {
	const sin = 0.8660254037844386 // of a third of a turn
	x0, x1, x2 := x[:span], x[span:][:span], x[2*span:][:span]
	w1, w2 := twiddles[:span], twiddles[span:][:span]
	for i, a := range x0 {
		b, c := vec.Product(x1[i], w1[i]), vec.Product(x2[i], w2[i])
		x0[i] = a + (b + c)
		x1[i], x2[i] = turn(a-vec.Scaled(b+c, 0.5), vec.Scaled(b-c, sin))
	}
}

func merge4(x, twiddles []complex64, span int) {
	x0, x1, x2, x3 := x[:span], x[span:][:span], x[2*span:][:span], x[3*span:][:span]
	w1, w2, w3 := twiddles[:span], twiddles[span:][:span], twiddles[2*span:][:span]
	for i, a := range x0 {
		b, c, d := vec.Product(x1[i], w1[i]), vec.Product(x2[i], w2[i]), vec.Product(x3[i], w3[i])
		x0[i], x2[i] = (a+c)+(b+d), (a+c)-(b+d)
		x1[i], x3[i] = turn(a-c, b-d)
	}
}

func merge5(x, twiddles []complex64, span int) {
	const (
		sin1, sin2 = 0.9510565162951535, 0.5877852522924731 // of one and two fifths of a turn
		halfGap    = 0.5590169943749475                     // between their cosines
	)
	x0, x1, x2, x3, x4 := x[:span], x[span:][:span], x[2*span:][:span], x[3*span:][:span], x[4*span:][:span]
	w1, w2, w3, w4 := twiddles[:span], twiddles[span:][:span], twiddles[2*span:][:span], twiddles[3*span:][:span]
	for i, a := range x0 {
		b, e := vec.Product(x1[i], w1[i]), vec.Product(x4[i], w4[i])
		sum1, difference1 := b+e, b-e
		c, d := vec.Product(x2[i], w2[i]), vec.Product(x3[i], w3[i])
		sum2, difference2 := c+d, c-d
		middle, gap := a-vec.Scaled(sum1+sum2, 0.25), vec.Scaled(sum1-sum2, halfGap)
		x0[i] = a + (sum1 + sum2)
		x1[i], x4[i] = turn(middle+gap, vec.Scaled(difference1, sin1)+vec.Scaled(difference2, sin2))
		x2[i], x3[i] = turn(middle-gap, vec.Scaled(difference1, sin2)-vec.Scaled(difference2, sin1))
	}
}
