package track

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

func TestMixerFollowsTheFormula(t *testing.T) {
	const first, turns = 0.6 - 0.8i, 0.2929
	for _, path := range simd.All() {
		m := newMixer(4096, path)
		for _, count := range []int{1, 31, 32, 75, 4096} {
			samples := make([]complex64, count)
			for n := range samples {
				samples[n] = complex64(cmplx.Rect(1, float64(n*n)))
			}
			m.tune(first, turns, count)
			m.mix(samples, samples)
			for n, got := range samples {
				if want := first * cmplx.Rect(1, float64(n*n)+2*math.Pi*turns*float64(n)); cmplx.Abs(complex128(got)-want) > 1e-5 {
					t.Fatalf("%v: sample %d of %d is %v, want %v", path, n, count, got, want)
				}
			}
		}
	}
}
