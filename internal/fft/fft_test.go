package fft

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/lowcrest/lowcrest/internal/simd"
)

func TestAgainstGonum(t *testing.T) {
	for _, n := range []int{1, 7, 12, 300, 2048} {
		x, wide := make([]complex64, n), make([]complex128, n)
		for i := range x {
			x[i] = complex(rand.Float32(), rand.Float32())
			wide[i] = complex128(x[i])
		}
		New(n, simd.Portable).Inverse(x, x)
		for i, want := range fourier.NewCmplxFFT(n).Sequence(nil, wide) {
			if cmplx.Abs(want-complex128(x[i])) > 1e-4*math.Sqrt(float64(n)) {
				t.Fatal(n, i)
			}
		}
	}
}
