// Package fft computes discrete Fourier transforms in float32.
//
// Sizes with no prime factor above 5 are decimated in time, in place. With L
// complex lanes to a vector, a first pass (spread) splits the transform into L
// smaller ones, one to a lane, and stores their inputs in digit-reversed order.
// The later passes (leaves, then merges) treat a vector as one number, so they
// need no shuffling between lanes and only small tables. Other sizes go through
// Bluestein's convolution.
//
// Every type here owns scratch, so each goroutine needs its own. Results do not
// depend on where the slices lie or whether they alias; paths differ by rounding.
package fft

import (
	"fmt"
	"math"
	"unsafe"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Plan transforms blocks of one size.
type Plan struct {
	n                int
	forward, inverse func(dst, src []complex64)
}

// New plans transforms of n points on path. It panics unless n is positive.
func New(n int, path simd.Path) *Plan {
	if n < 1 {
		panic(fmt.Sprintf("fft: a transform of %d points", n))
	}
	if !Smooth(n) {
		b := newBluestein(n, path)
		return &Plan{n, b.forward, b.inverse}
	}
	forward := newChain(n, path)
	return &Plan{n, forward.run, forward.inverted().run}
}

// Forward sets dst[k] = Σ src[t]·exp(−2πi·kt/n). It uses the first n elements
// of each, and panics if there are fewer. dst may be src, but may not overlap it in part.
func (p *Plan) Forward(dst, src []complex64) { p.forward(first(dst, p.n), first(src, p.n)) }

// Inverse is Forward with exp(+2πi·kt/n). It does not divide by n.
func (p *Plan) Inverse(dst, src []complex64) { p.inverse(first(dst, p.n), first(src, p.n)) }

// first returns s[:n], and panics rather than reach into spare capacity.
func first(s []complex64, n int) []complex64 { return s[:len(s):len(s)][:n] }

// Frequency is that of a bin, as a fraction of the sample rate: from −1/2 up to, but not including, 1/2.
func Frequency(bin, size int) float64 { return float64((bin+size/2)%size-size/2) / float64(size) }

// Smooth reports whether n has no prime factor above 5.
func Smooth(n int) bool {
	for _, prime := range []int{2, 3, 5} {
		for n%prime == 0 {
			n /= prime
		}
	}
	return n == 1
}

// root is exp(−2πi·turn/n).
func root(turn, n int) complex64 {
	sin, cos := math.Sincos(-2 * math.Pi * float64(turn%n) / float64(n))
	return complex(float32(cos), float32(sin))
}

const (
	sampleBytes = 8
	lineBytes   = 64
	lineSamples = lineBytes / sampleBytes
)

// Aligned allocates n samples that begin on a cache line, where a transform works on them in place.
func Aligned(n int) []complex64 {
	s := make([]complex64, n+lineSamples)
	return s[(lineBytes-lineOffset(s))/sampleBytes%lineSamples:][:n:n]
}

// lineOffset is how many bytes into a cache line s begins.
func lineOffset(s []complex64) int {
	return int(uintptr(unsafe.Pointer(unsafe.SliceData(s))) % lineBytes)
}

// alignedFloats is Aligned for float32.
func alignedFloats(n int) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(Aligned((n+1)/2)))), n)
}
