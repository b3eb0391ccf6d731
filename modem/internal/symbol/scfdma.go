package symbol

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// SCFDMA is DFT-s-OFDM: transform precoding spreads the points over the subcarriers (TS 36.211 5.3.3).
func SCFDMA(s Spec) Waveform { return newDFT(s, s.Size()) }

// dft is the unitary transform, with the weights of the waveforms that are built on it.
type dft struct {
	plan    *fft.Plan
	kernels vec.Kernels
	gain    float32
	weigh   func(subcarrier, distance int) complex128
}

func newDFT(s Spec, n int) *dft {
	return &dft{plan: fft.New(n, s.Path), kernels: vec.On(s.Path), gain: float32(1 / math.Sqrt(float64(n)))}
}

func (d *dft) precode(subcarriers, points []complex64) {
	d.plan.Forward(subcarriers, points)
	d.kernels.Scale(subcarriers, subcarriers, d.gain)
}

func (d *dft) recover(points, subcarriers []complex64, gain float32) {
	d.plan.Inverse(points, subcarriers)
	d.kernels.Scale(points, points, gain*d.gain)
}

func (d *dft) traits() traits { return traits{spread: true, plain: true, weigh: d.weigh} }
