package pa_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowcrest/lowcrest/pa"
)

func TestAddedMetersReadAsOneThatHadAllTheSamples(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	newSpectrum := func(size int) *pa.Spectrum {
		s, err := pa.NewSpectrum(1e6, size)
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	whole, sum, wholeSpectrum, sumSpectrum := pa.NewCCDF(50), pa.NewCCDF(50), newSpectrum(64), newSpectrum(64)
	for _, rms := range []float64{1, 30, 0, 0.001} {
		samples := make([]complex64, 50*(10+random.IntN(50)))
		for i := range samples {
			samples[i] = complex64(complex(rms*random.NormFloat64(), rms*random.NormFloat64()))
		}
		levels, spectrum := pa.NewCCDF(50), newSpectrum(64)
		levels.Write(samples)
		whole.Write(samples)
		spectrum.Write(samples)
		wholeSpectrum.Write(samples)
		wholeSpectrum.Break()
		if sum.Add(levels); sumSpectrum.Add(spectrum) != nil {
			t.Fatal("like spectra are refused")
		}
		for _, p := range []float64{0, 0.01, 0.3, 0.6, 0.9} {
			if math.Abs(sum.LevelDB(p)-whole.LevelDB(p))+math.Abs(sum.BlockLevelDB(p)-whole.BlockLevelDB(p)) > 1e-9 {
				t.Errorf("at %g the sum has %g dB, and the whole %g", p, sum.LevelDB(p), whole.LevelDB(p))
			}
		}
		if got, want := sumSpectrum.Power(1e5, 2e5), wholeSpectrum.Power(1e5, 2e5); !(math.Abs(got/want-1) < 1e-9) {
			t.Errorf("the sum has a power of %g, and the whole %g", got, want)
		}
	}
	if sumSpectrum.Add(newSpectrum(32)) == nil {
		t.Error("a spectrum of another size is added")
	}
}
