package fft

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

func TestSynthesiserMatchesGonum(t *testing.T) {
	for _, n := range sizes() {
		oracle := fourier.NewCmplxFFT(n)
		for _, band := range []Band{
			{n, -n / 14, n/7 + 1, true, 0.5}, {n, n / 3, n/30 + 1, false, 1},
			{n, -n / 4, n/2 + 1, true, -3}, {n, -n / 2, n, false, 2},
		} {
			bins, want := noise(band.Bins), make([]complex128, n)
			for k, bin := range bins {
				want[(band.FirstBin+k+n)%n] = complex128(bin) * complex(float64(band.Gain), 0)
			}
			for i := range oracle.Sequence(want, want) {
				if band.HalfShift {
					want[i] *= cmplx.Rect(1, math.Pi*float64(i)/float64(n))
				}
			}
			for _, path := range simd.All() {
				got := Aligned(n)
				NewSynthesiser(band, path).Inverse(got, bins)
				mustMatch(t, fmt.Sprintf("%v %+v", path, band), got, want)
			}
		}
	}
}

func TestSynthesiserIgnoresPlacement(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		n := drawSize(t)
		band := Band{n, rapid.IntRange(-n, n).Draw(t, "first"), rapid.IntRange(1, n).Draw(t, "bins"), rapid.Bool().Draw(t, "half"), 1}
		checkPlacement(t, noise(band.Bins), n, NewSynthesiser(band, drawPath(t)).Inverse)
	})
}

func BenchmarkSynthesiser(b *testing.B) {
	for _, size := range [][2]int{{300, 2048}, {1200, 2048}, {1200, 4096}, {1200, 8192}} {
		for _, path := range simd.All() {
			b.Run(fmt.Sprint(size[0], "in", size[1], "/", path), func(b *testing.B) {
				s, dst, bins := NewSynthesiser(Band{size[1], -size[0] / 2, size[0], true, 1}, path), Aligned(size[1]), noise(size[0])
				for b.Loop() {
					s.Inverse(dst, bins)
				}
			})
		}
	}
}
