package symbol

import (
	"math"
	"math/cmplx"
)

// GDFT turns DFT output k by π·Phases[k] (Sayin), or by the built-in phases if there are none.
func GDFT(s Spec) Waveform {
	d := newDFT(s, s.Size())
	d.weigh = func(tone, _ int) complex128 {
		if s.Phases == nil {
			return cmplx.Rect(1, math.Pi*builtInPhase(float64(tone)/float64(s.Size())))
		}
		return cmplx.Rect(1, math.Pi*s.Phases[tone])
	}
	return d
}

// builtInPhase is the phase, in units of π, at a fraction x of the way up the band.
// One period of a sinusoid, fitted to BPSK on 64 tones, does about as well from
// that size up as optimising each tone on its own.
func builtInPhase(x float64) float64 {
	sin, cos := math.Sincos(2 * math.Pi * x)
	return -0.3*cos - 0.24*sin
}
