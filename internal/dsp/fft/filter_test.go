package fft

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

func someResponse(n int) []float32 {
	response := make([]float32, n)
	for k, gain := range noise(n + 1)[1:] {
		response[k] = real(gain)
	}
	return response
}

func TestFilterMatchesGonum(t *testing.T) {
	for _, n := range sizes() {
		x, response, oracle := noise(n), someResponse(n), fourier.NewCmplxFFT(n)
		want := oracle.Coefficients(nil, widen(x))
		for k, gain := range response {
			want[k] *= complex(float64(gain)/float64(n), 0)
		}
		oracle.Sequence(want, want)
		for _, path := range simd.All() {
			got := Aligned(n)
			NewFilter(response, path).Apply(got, x)
			mustMatch(t, path.String()+" filter", got, want)
		}
	}
}

func TestFilterIgnoresPlacement(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		n := drawSize(t)
		checkPlacement(t, noise(n), n, NewFilter(someResponse(n), drawPath(t)).Apply)
	})
}

func BenchmarkFilter(b *testing.B) {
	for _, n := range []int{1024, 2048, 4096, 8192} {
		for _, path := range simd.All() {
			b.Run(fmt.Sprint(n, "/", path), func(b *testing.B) {
				filter, dst, src := NewFilter(someResponse(n), path), Aligned(n), noise(n)
				for b.Loop() {
					filter.Apply(dst, src)
				}
			})
		}
	}
}
