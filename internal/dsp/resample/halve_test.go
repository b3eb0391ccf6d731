package resample

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

func TestHalverGivesAToneItsGain(t *testing.T) {
	for _, path := range simd.All() {
		for frequency := -0.5; frequency < 0.5; frequency += 0.013 {
			tone := func(n int) complex128 { return cmplx.Rect(1, 2*math.Pi*frequency*float64(n)) }
			dst, src := make([]complex64, 25), make([]complex64, 2*(24+HalverReach))
			for n := range src {
				src[n] = complex64(tone(n))
			}
			NewHalver(path).Apply(dst[:24], src)
			gain := HalverGain(frequency)
			for m, got := range dst[:24] {
				if want := complex(gain, 0) * tone(2*m+HalverReach); !(cmplx.Abs(complex128(got)-want) < 1e-6) {
					t.Fatalf("%v at %.3f: [%d] = %v, want %v", path, frequency, m, got, want)
				}
			}
			dB := 20 * math.Log10(math.Abs(gain)/2)
			if dst[24] != 0 || math.Abs(frequency) >= 0.33 && dB > -37 || math.Abs(frequency) <= HalverBand && math.Abs(dB) > 0.7 {
				t.Fatalf("%v at %.3f: a gain of %.1f dB, and %v past the end", path, frequency, dB, dst[24])
			}
		}
	}
}
