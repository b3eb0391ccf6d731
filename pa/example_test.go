package pa_test

import (
	"fmt"
	"log"
	"math"

	"github.com/lowcrest/lowcrest/pa"
)

// A two-tone test: drive an amplifier to 4 dB of back-off and read the third-order product.
func Example() {
	const rateHz, toneHz = 32e6, 1e6
	samples := make([]complex64, 1<<14)
	for i := range samples {
		samples[i] = complex(float32(math.Cos(2*math.Pi*toneHz/rateHz*float64(i))), 0)
	}
	levels := pa.NewCCDF(0)
	levels.Write(samples)

	amp, err := pa.NewAmplifier(pa.Model{Smoothness: 3})
	if err == nil {
		amp, err = amp.AtOBO(levels, 4)
	}
	if err != nil {
		log.Fatal(err)
	}
	amp.Apply(samples, samples)

	spectrum, err := pa.NewSpectrum(rateHz, 1024)
	if err != nil {
		log.Fatal(err)
	}
	spectrum.Write(samples)
	product := spectrum.Power(3*toneHz, toneHz) / spectrum.Power(toneHz, toneHz)
	fmt.Printf("PAPR %.1f dB, IM3 %.0f dBc\n", levels.LevelDB(pa.PAPRProbability), 10*math.Log10(product))
	// Output: PAPR 3.0 dB, IM3 -31 dBc
}
