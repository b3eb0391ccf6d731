package vec

import (
	"math"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

func TestMetersFollowTheirFormulasAtEveryLength(t *testing.T) {
	const before = 7
	x := noise(80, 1)
	near := func(got, want float64) bool { return math.Abs(got-want) <= 2e-6*want }
	for _, path := range simd.All() {
		for n := range x {
			sums, powers := slices.Repeat([]float64{before}, n+1), slices.Repeat([]float32{before}, n+1)
			On(path).AddPower(sums, x[:n])
			energy, peak := On(path).Levels(powers, x[:n])
			var wantEnergy, wantPeak float64
			for i, v := range x[:n] {
				want := math.Pow(math.Hypot(float64(real(v)), float64(imag(v))), 2)
				if wantEnergy, wantPeak = wantEnergy+want, max(wantPeak, want); !near(sums[i], before+want) || !near(float64(powers[i]), want) {
					t.Fatalf("%v, sample %d of %d: a sum of %g and a power of %g, for %g", path, i, n, sums[i], powers[i], want)
				}
			}
			if !near(float64(energy), wantEnergy) || !near(float64(peak), wantPeak) || sums[n] != before || powers[n] != before {
				t.Fatalf("%v, %d samples: energy %g for %g, peak %g for %g, then %g and %g", path, n, energy, wantEnergy, peak, wantPeak, sums[n], powers[n])
			}
		}
	}
}
