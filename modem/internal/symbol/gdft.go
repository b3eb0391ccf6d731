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
func builtInPhase(x float64) float64 { return 2 * (x - 0.5) * (x - 0.5) }
