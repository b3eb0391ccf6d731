package symbol

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// fullScale is the amplitude, over the RMS, that the compander maps to itself.
// It is fixed, so nothing is signalled.
const fullScale = 4.0

// MuLaw is µ-law companding. It compresses the magnitude r of each sample, at one sample
// for each subcarrier, to A·ln(1 + µr/A)/ln(1 + µ). So the signal stays in its band, and
// peaks regrow between those samples. When Informed, A is the symbol's own peak.
func MuLaw(c *Codec) Treatment {
	n := len(c.points)
	m := &mulaw{
		dft: newDFT(c.spec, n), samples: make([]complex64, n), informed: c.spec.Informed,
		mu: c.spec.Mu, log: math.Log1p(c.spec.Mu), full: fullScale,
	}
	if m.informed {
		// The peak of n Gaussian samples has a mean power of about ln n + γ.
		m.full = math.Sqrt(math.Log(float64(n)) + 0.5772)
	}
	m.rms = math.Sqrt(rayleighMean(func(r float64) float64 { return m.compress(r) * m.compress(r) }))
	m.linear = rayleighMean(func(r float64) float64 { return r * m.compress(r) / m.rms })
	m.noiseGain = rayleighMean(func(r float64) float64 {
		gain, slope := m.expand(m.compress(r) / m.rms)
		return (gain*gain + slope*slope) / 2
	})
	return m
}

// rayleighMean averages f over the magnitudes of Gaussian samples of power 1, by the midpoint rule.
func rayleighMean(f func(r float64) float64) (mean float64) {
	const step = 1.0 / 128
	for r := step / 2; r < 6; r += step {
		mean += f(r) * 2 * r * math.Exp(-r*r) * step
	}
	return mean
}

type mulaw struct {
	dft                *dft
	samples            []complex64
	informed           bool
	mu, log, full, rms float64
	linear             float64 // the share of the data, in amplitude, in the compressed signal
	noiseGain          float64 // of the expander
}

func (m *mulaw) capacity() int { return len(m.samples) }

func (m *mulaw) compress(r float64) float64 { return m.full * math.Log(1+m.mu*r/m.full) / m.log }

// expand gives the expander's gain and slope at a received magnitude. It
// amplifies tangential noise by the gain, and radial noise by the slope.
func (m *mulaw) expand(r float64) (gain, slope float64) {
	grown := math.Exp(m.log * min(r*m.rms/m.full, 1.25)) // nothing sent lies so far out
	return m.full / m.mu * (grown - 1) / r, grown * m.log * m.rms / m.mu
}

func magnitude(x complex64) float64 { return math.Sqrt(float64(vec.Norm(x))) + 1e-9 }

func (m *mulaw) apply(points, data []complex64) {
	m.dft.recover(m.samples, data, 1)
	if m.informed {
		m.full = math.Sqrt(float64(m.dft.kernels.PeakPower(m.samples)))
	}
	for i, x := range m.samples {
		r := magnitude(x)
		m.samples[i] = vec.Scaled(x, float32(m.compress(r)/(r*m.rms)))
	}
	m.dft.precode(points, m.samples)
}

// undo expands, unless the noise is so strong that bearing the distortion costs
// less than amplifying it. The papers' Informed receiver always expands.
func (m *mulaw) undo(data, points []complex64, precision []float32) {
	n, noise := float64(len(data)), 0.0
	for _, p := range precision {
		noise += 1 / (float64(p) + tiny) / n
	}
	own := 1 / (m.linear * m.linear)
	others := max(own-1, 0)
	if !m.informed && own*noise+others < m.noiseGain*noise {
		m.dft.kernels.Scale(data, points, float32(1/m.linear))
	} else {
		// The mean gain keeps each subcarrier's noise on that subcarrier; the rest spreads it over all.
		mean, meanSquare := m.restore(data, points)
		own, others = mean*mean, max(meanSquare-mean*mean, 0)*noise
	}
	for k, p := range precision {
		precision[k] = p / (float32(own) + float32(others)*p + tiny)
	}
}

// restore expands, and returns the first two moments of the factor by which it amplified the noise.
func (m *mulaw) restore(data, points []complex64) (mean, meanSquare float64) {
	m.dft.recover(m.samples, points, 1)
	for i, y := range m.samples {
		gain, slope := m.expand(magnitude(y))
		m.samples[i] = vec.Scaled(y, float32(gain))
		mean += gain + slope
		meanSquare += gain*gain + slope*slope
	}
	m.dft.precode(data, m.samples)
	return mean / float64(2*len(data)), meanSquare / float64(2*len(data))
}
