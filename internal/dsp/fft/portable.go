package fft

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// The portable passes only go forward: the inverse transform is the forward one
// of the input read backwards, which costs the opening's table nothing.

// portableRadices end at 4 and 5: a wider merge spills so many registers that it takes as many instructions.
var portableRadices = []int{5, 4, 3, 2}

func portableChain(n int) chain {
	leaf, radices := 1, factorise(n, portableRadices)
	for _, size := range []int{4, 8, 16} { // the largest that leaves the fewest passes, but none of radix 2
		if n%size == 0 {
			if rest := factorise(n/size, portableRadices); leaf == 1 || !slices.Contains(rest, 2) {
				leaf, radices = size, rest
			}
		}
	}
	passes := newPasses(radices, leaf, func(radix, _ int) [2]passFunc {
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
	return chain{lanes: 1, opening: g, passes: passes}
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
	case 16:
		gather16(dst, src, g.from[d])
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

// dft4 is a transform of four points.
func dft4(a, b, c, d complex64) (y0, y1, y2, y3 complex64) {
	a, c, b, d = a+c, a-c, b+d, b-d
	return a + b, complex(real(c)+imag(d), imag(c)-real(d)), a - b, complex(real(c)-imag(d), imag(c)+real(d))
}

func gather4(dst, src []complex64, from []int32) {
	for ; len(dst) >= 4 && len(from) >= 4; dst, from = dst[4:], from[4:] {
		dst[0], dst[1], dst[2], dst[3] = dft4(src[from[0]], src[from[1]], src[from[2]], src[from[3]])
	}
}

func gather8(dst, src []complex64, from []int32) {
	for ; len(dst) >= 8 && len(from) >= 8; dst, from = dst[8:], from[8:] {
		even0, even1, even2, even3 := dft4(src[from[0]], src[from[2]], src[from[4]], src[from[6]])
		odd0, odd1, odd2, odd3 := dft4(src[from[1]], src[from[3]], src[from[5]], src[from[7]])
		dst[0], dst[4] = even0+odd0, even0-odd0
		dst[2], dst[6] = turn(even2, odd2)
		odd1 = eighth(odd1)
		dst[1], dst[5] = even1+odd1, even1-odd1
		dst[3], dst[7] = turn(even3, eighth(odd3))
	}
}

// gather16 goes through dst between its two stages, where the compiler would spill more.
func gather16(dst, src []complex64, from []int32) {
	const cos, sin = 0.9238795325112867, 0.3826834323650898 // of a sixteenth of a turn
	for ; len(dst) >= 16 && len(from) >= 16; dst, from = dst[16:], from[16:] {
		y, k := (*[16]complex64)(dst), (*[16]int32)(from)
		y[0], y[1], y[2], y[3] = dft4(src[k[0]], src[k[4]], src[k[8]], src[k[12]])
		a, b, c, d := dft4(src[k[1]], src[k[5]], src[k[9]], src[k[13]])
		y[4], y[5], y[6], y[7] = a, vec.Product(b, complex(cos, -sin)), eighth(c), vec.Product(d, complex(sin, -cos))
		a, b, c, d = dft4(src[k[2]], src[k[6]], src[k[10]], src[k[14]])
		y[8], y[9], y[10], y[11] = a, eighth(b), complex(imag(c), -real(c)), threeEighths(d)
		a, b, c, d = dft4(src[k[3]], src[k[7]], src[k[11]], src[k[15]])
		y[0], y[4], y[8], y[12] = dft4(y[0], y[4], y[8], a)
		y[1], y[5], y[9], y[13] = dft4(y[1], y[5], y[9], vec.Product(b, complex(sin, -cos)))
		y[2], y[6], y[10], y[14] = dft4(y[2], y[6], y[10], threeEighths(c))
		y[3], y[7], y[11], y[15] = dft4(y[3], y[7], y[11], vec.Product(d, complex(-cos, sin)))
	}
}

// threeEighths returns x·exp(−3iπ/4).
func threeEighths(x complex64) complex64 {
	return complex((imag(x)-real(x))*(math.Sqrt2/2), (real(x)+imag(x))*(-math.Sqrt2/2))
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
		x0[i], x1[i], x2[i], x3[i] = dft4(a, b, c, d)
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
