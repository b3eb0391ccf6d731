package resample

import (
	"math/bits"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// A kernel fills dst, whose length is a multiple of the bank's group. The first output
// has the given phase and its first tap on src[0].
type kernel func(dst, src []complex64, b *bank, phase uint64)

// kernels is the code of one CPU path.
type kernels struct {
	lanes                int
	exact, blend, double kernel
	halve                func(dst, src []complex64, taps *[3]float32)
}

var portable = kernels{1, exactPortable, blendPortable, doublePortable, halvePortable}

func exactPortable(dst, src []complex64, b *bank, phase uint64) {
	if b.period == 1 {
		decimate(dst, src, b.taps, b.whole)
		return
	}
	at := 0
	next := func() (x []complex64, taps []float32) {
		x, taps = src[at:], b.taps[int(phase)*b.width:]
		at += b.whole
		if phase += b.part; phase >= b.period {
			phase -= b.period
			at++
		}
		return x, taps
	}
	for ; len(dst) >= 2; dst = dst[2:] {
		x0, taps0 := next()
		x1, taps1 := next()
		dst[0], dst[1] = dotPair(x0, x1, taps0[:b.width], taps1)
	}
}

// dotPair makes two outputs at once, so that neither waits for its own additions.
func dotPair(x0, x1 []complex64, taps0, taps1 []float32) (y0, y1 complex64) {
	x0, x1, taps1 = x0[:len(taps0)], x1[:len(taps0)], taps1[:len(taps0)]
	var re0, im0, re1, im1 float32
	for j, h := range taps0 {
		re0 += h * real(x0[j])
		im0 += h * imag(x0[j])
		re1 += taps1[j] * real(x1[j])
		im1 += taps1[j] * imag(x1[j])
	}
	return complex(re0, im0), complex(re1, im1)
}

// decimate serves a whole-number ratio, where all outputs share one row, and
// skips its zeros: every other tap, when the rate is halved.
func decimate(dst, src []complex64, taps []float32, step int) {
	for at := 0; len(dst) >= 4; dst, at = dst[4:], at+4*step {
		x0, x1 := src[at:][:len(taps)], src[at+step:][:len(taps)]
		x2, x3 := src[at+2*step:][:len(taps)], src[at+3*step:][:len(taps)]
		var re0, im0, re1, im1, re2, im2, re3, im3 float32
		for j, h := range taps {
			if h == 0 {
				continue
			}
			re0, im0 = re0+h*real(x0[j]), im0+h*imag(x0[j])
			re1, im1 = re1+h*real(x1[j]), im1+h*imag(x1[j])
			re2, im2 = re2+h*real(x2[j]), im2+h*imag(x2[j])
			re3, im3 = re3+h*real(x3[j]), im3+h*imag(x3[j])
		}
		dst[0], dst[1], dst[2], dst[3] = complex(re0, im0), complex(re1, im1), complex(re2, im2), complex(re3, im3)
	}
}

func blendPortable(dst, src []complex64, b *bank, phase uint64) {
	at := 0
	for i := range dst {
		row := b.taps[int(phase>>(64-b.rowBits))*2*b.width:][:2*b.width]
		weight := float32(int32(phase<<b.rowBits>>40)) / (1 << 24)
		var re, im float32
		for j, x := range src[at:][:b.width] {
			h := row[2*j] + weight*row[2*j+1]
			re += h * real(x)
			im += h * imag(x)
		}
		dst[i] = complex(re, im)
		var carry uint64
		phase, carry = bits.Add64(phase, b.part, 0)
		at += b.whole + int(carry)
	}
}

func doublePortable(dst, src []complex64, b *bank, _ uint64) {
	switch taps := b.taps; len(taps) {
	case 3:
		doubleShort(dst, src, [3]float32(taps))
	case 4:
		doubleShort(dst, src, [4]float32(taps))
	case 5:
		doubleShort(dst, src, [5]float32(taps))
	default:
		doubleLong(dst, src, taps)
	}
}

// doubleShort is compiled for each length, as straight code of half the instructions.
func doubleShort[Taps [3]float32 | [4]float32 | [5]float32](dst, src []complex64, taps Taps) {
	half := len(taps)
	h0, h1, h2, h3, h4 := taps[0], taps[1], taps[2], taps[half-2], taps[half-1]
	src = src[:len(dst)/2+2*half-1]
	for last, at := 2*half-1, 0; last < len(src); last, at = last+1, at+2 { // in this form, src needs no bounds checks
		odd := vec.Scaled(src[last-(2*half-1)]+src[last], h0) + vec.Scaled(src[last-(2*half-2)]+src[last-1], h1) + vec.Scaled(src[last-(2*half-3)]+src[last-2], h2)
		if half == 5 {
			odd += vec.Scaled(src[last-(half+1)]+src[last-(half-2)], h3)
		}
		if half >= 4 {
			odd += vec.Scaled(src[last-half]+src[last-(half-1)], h4)
		}
		dst[at+1] = odd
		dst[at] = src[last-half]
	}
}

func doubleLong(dst, src []complex64, taps []float32) {
	for ; len(dst) >= 4; dst, src = dst[4:], src[2:] {
		x := src[:2*len(taps)+1]
		var re0, im0, re1, im1 float32
		for j, h := range taps {
			first, second := x[j]+x[len(x)-2-j], x[j+1]+x[len(x)-1-j]
			re0, im0 = re0+h*real(first), im0+h*imag(first)
			re1, im1 = re1+h*real(second), im1+h*imag(second)
		}
		dst[0], dst[1], dst[2], dst[3] = x[len(taps)-1], complex(re0, im0), x[len(taps)], complex(re1, im1)
	}
}
