// Package fft computes discrete Fourier transforms in float32.
package fft

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/simd"
	"github.com/lowcrest/lowcrest/internal/vec"
)

// Plan transforms blocks of one size. It owns scratch, so each goroutine needs its own.
type Plan struct {
	roots, a, b []complex64
}

// New plans transforms of n ≥ 1 points on path.
func New(n int, _ simd.Path) *Plan {
	p := &Plan{make([]complex64, n), make([]complex64, n), make([]complex64, n)}
	for i := range n {
		sin, cos := math.Sincos(-2 * math.Pi * float64(i) / float64(n))
		p.roots[i] = complex(float32(cos), float32(sin))
	}
	return p
}

// Len is the number of points.
func (p *Plan) Len() int { return len(p.roots) }

// Forward sets dst[k] = Σ src[t]·exp(−2πi·kt/n). Both have Len points, and dst may be src.
func (p *Plan) Forward(dst, src []complex64) {
	n, x, y := p.Len(), p.a, p.b
	copy(x, src[:n])
	for stride := 1; stride < n; x, y = y, x {
		radix := 2
		for n/stride%radix != 0 {
			radix++
		}
		clear(y)
		for at := 0; at < n/radix; at += stride {
			for j := range radix {
				out := y[at*radix+j*stride:][:stride]
				for k := range radix {
					w := p.roots[(at+k*n/radix)*j%n]
					for q, v := range x[at+k*n/radix:][:stride] {
						out[q] += vec.Product(v, w)
					}
				}
			}
		}
		stride *= radix
	}
	copy(dst[:n], x)
}

// Inverse is Forward with exp(+2πi·kt/n). It does not divide by n.
func (p *Plan) Inverse(dst, src []complex64) {
	p.Forward(dst, src)
	for i, j := 1, p.Len()-1; i < j; i, j = i+1, j-1 {
		dst[i], dst[j] = dst[j], dst[i]
	}
}
