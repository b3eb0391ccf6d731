package fft

import (
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// bluestein does a transform of any size as a convolution with a chirp,
// since kt = (k² + t² − (k−t)²)/2.
type bluestein struct {
	kernels  vec.Kernels
	padded   *Plan
	chirp    []complex64 // exp(−iπt²/n)
	response []complex64 // the spectrum of the conjugate chirp, over its length
	work     []complex64
}

func newBluestein(n int, path simd.Path) *bluestein {
	size := 2*n - 1
	for size%8 != 0 || !Smooth(size) {
		size++
	}
	b := &bluestein{vec.On(path), New(size, path), Aligned(n), Aligned(size), Aligned(size)}
	for t := range n {
		b.chirp[t] = root(int(int64(t)*int64(t)%int64(2*n)), 2*n)
		b.response[t] = vec.ProductConj(complex(1/float32(size), 0), b.chirp[t])
		b.response[(size-t)%size] = b.response[t]
	}
	b.padded.Forward(b.response, b.response)
	return b
}

func (b *bluestein) forward(dst, src []complex64) {
	b.kernels.Mul(b.work, src, b.chirp)
	clear(b.work[len(src):])
	b.padded.Forward(b.work, b.work)
	b.kernels.Mul(b.work, b.work, b.response)
	b.padded.Inverse(b.work, b.work)
	b.kernels.Mul(dst, b.chirp, b.work)
}

func (b *bluestein) inverse(dst, src []complex64) {
	b.forward(dst, src)
	slices.Reverse(dst[1:])
}
