package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/vec"

// OFDM puts each point on a subcarrier of its own.
func OFDM(s Spec) Waveform { return ofdm{vec.On(s.Path)} }

type ofdm struct{ kernels vec.Kernels }

func (ofdm) precode(subcarriers, points []complex64) { copy(subcarriers, points) }

func (o ofdm) recover(points, subcarriers []complex64, gain float32) {
	o.kernels.Scale(points, subcarriers, gain)
}

func (ofdm) traits() traits { return traits{} }
