package symbol

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// SCFDMA spreads the points over the tones with a DFT (TS 36.211 5.3.3).
func SCFDMA(s Spec) Waveform { return newDFT(s, s.Size()) }

// dft is the unitary transform, with the weights of the waveforms that are built on it.
type dft struct {
	plan    *fft.Plan
	kernels vec.Kernels
	gain    float32
	weigh   func(tone, distance int) complex128
}

func newDFT(s Spec, n int) *dft {
	return &dft{plan: fft.New(n, s.Path), kernels: vec.On(s.Path), gain: float32(1 / math.Sqrt(float64(n)))}
}

func (d *dft) precode(tones, points []complex64) {
	d.plan.Forward(tones, points)
	d.kernels.Scale(tones, tones, d.gain)
}

func (d *dft) recover(points, tones []complex64) {
	d.plan.Inverse(points, tones)
	d.kernels.Scale(points, points, d.gain)
}

func (d *dft) traits() traits { return traits{spread: true, plain: true, weigh: d.weigh} }
