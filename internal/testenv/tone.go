package testenv

import (
	"math"
	"math/cmplx"
)

// Tone is a complex exponential by its formula, and so owes nothing to the product's oscillator.
func Tone(samples int, amplitude, cyclesPerSample float64) []complex64 {
	x := make([]complex64, samples)
	for i := range x {
		x[i] = complex64(cmplx.Rect(amplitude, 2*math.Pi*cyclesPerSample*float64(i)))
	}
	return x
}
