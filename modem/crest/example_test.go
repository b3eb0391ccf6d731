package crest_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
)

func ExampleCFR_WithinBudget() {
	// Any signal serves. This one is 200 tones of random phase, 5 kHz apart.
	band := crest.Band{RateHz: 4e6, LowHz: -500e3, HighHz: 500e3, GuardHz: 100e3}
	random, samples := rand.New(rand.NewPCG(1, 1)), make([]complex64, 20_000)
	for hz := band.LowHz; hz < band.HighHz; hz += 5e3 + random.Float64()*100 {
		tone, turn := cmplx.Rect(0.01, 2*math.Pi*random.Float64()), cmplx.Rect(1, 2*math.Pi*hz/band.RateHz)
		for n := range samples {
			samples[n], tone = samples[n]+complex64(tone), tone*turn
		}
	}

	cfr, err := crest.CFR{}.WithinBudget(band, 8, samples)
	if err != nil {
		log.Fatal(err)
	}
	stage, err := cfr.Stage(band)
	if err != nil {
		log.Fatal(err)
	}
	for _, signal := range [][]complex64{samples, crest.Apply(stage, samples)} {
		levels := pa.NewCCDF(0)
		levels.Write(signal)
		fmt.Printf("PAPR %.0f dB\n", levels.LevelDB(pa.PAPRProbability))
	}
	// Output:
	// PAPR 10 dB
	// PAPR 6 dB
}
