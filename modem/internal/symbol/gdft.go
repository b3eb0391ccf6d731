package symbol

import (
	"math"
	"math/cmplx"
)

// GDFT is the generalised DFT: it rotates DFT output k by π·Phases[k] (Sayin), or by the
// built-in phases if there are none.
func GDFT(s Spec) Waveform {
	d := newDFT(s, s.Size())
	d.weigh = func(subcarrier, _ int) complex128 {
		if s.Phases == nil {
			return cmplx.Rect(1, math.Pi*builtInPhase(float64(subcarrier)/float64(s.Size())))
		}
		return cmplx.Rect(1, math.Pi*s.Phases[subcarrier])
	}
	return d
}

// builtInPhase is the phase, in units of π, at a fraction x of the way up the band.
// One period of a sinusoid, fitted to BPSK on 64 subcarriers, does about as well from
// that size up as optimising each subcarrier on its own.
func builtInPhase(x float64) float64 {
	sin, cos := math.Sincos(2 * math.Pi * x)
	return -0.3*cos - 0.24*sin
}
