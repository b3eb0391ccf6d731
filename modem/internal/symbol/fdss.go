package symbol

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
)

// FDSS is DFT-s-OFDM with frequency-domain spectral shaping: a raised cosine on a
// pedestal, TaperDB lower at the edges of the band than in its middle. With no spectral
// extension that is a three-tap filter on the points. Carriers beyond the core repeat it.
func FDSS(s Spec) Waveform {
	d := newDFT(s, s.Size())
	edge := decibel.ToAmplitude(-s.TaperDB)
	d.weigh = func(_, distance int) complex128 {
		return complex(1+edge+(1-edge)*math.Cos(2*math.Pi*float64(distance)/float64(s.Carriers)), 0)
	}
	return d
}
