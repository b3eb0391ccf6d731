package symbol

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/vec"
)

// fullScale is the amplitude, over the RMS, that the compander maps to itself.
// It is fixed, so nothing is signalled.
const fullScale = 4.0

// MuLaw compresses the magnitude r of each sample, at one sample for each tone,
// to A·ln(1 + µr/A)/ln(1 + µ). So the signal stays in its band, and peaks
// regrow between those samples. When Informed, A is the symbol's own peak.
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
	// The power of a compressed Rayleigh magnitude, by the midpoint rule.
	const step = 1.0 / 128
	power := 0.0
	for r := step / 2; r < 6; r += step {
		power += math.Pow(m.compress(r), 2) * 2 * r * math.Exp(-r*r) * step
	}
	m.rms = math.Sqrt(power)
	return m
}

type mulaw struct {
	dft                *dft
	samples            []complex64
	informed           bool
	mu, log, full, rms float64
}

func (m *mulaw) capacity() int { return len(m.samples) }

func (m *mulaw) compress(r float64) float64 { return m.full * math.Log(1+m.mu*r/m.full) / m.log }

func magnitude(x complex64) float64 { return math.Sqrt(float64(vec.Norm(x))) + 1e-9 }

func (m *mulaw) apply(points, data []complex64) {
	m.dft.recover(m.samples, data)
	if m.informed {
		m.full = math.Sqrt(float64(m.dft.kernels.PeakPower(m.samples)))
	}
	for i, x := range m.samples {
		r := magnitude(x)
		m.samples[i] = vec.Scaled(x, float32(m.compress(r)/(r*m.rms)))
	}
	m.dft.precode(points, m.samples)
}

func (m *mulaw) undo(data, points []complex64, precision []float32) {
	m.dft.recover(m.samples, points)
	// The expander stretches noise along the radius by its slope, and across it by its gain.
	var stretch, stretchSquared float64
	for i, y := range m.samples {
		r := magnitude(y)
		grown := math.Exp(m.log * min(r*m.rms/m.full, 1.25)) // nothing sent lies so far out
		gain, slope := m.full/m.mu*(grown-1)/r, grown*m.log*m.rms/m.mu
		m.samples[i] = vec.Scaled(y, float32(gain))
		stretch += (gain + slope) / 2
		stretchSquared += (gain*gain + slope*slope) / 2
	}
	m.dft.precode(data, m.samples)

	// The mean stretch keeps each tone's noise on that tone; the rest spreads it over all.
	n := float64(len(data))
	own := stretch * stretch / (n * n)
	noise := 0.0
	for _, p := range precision {
		noise += 1 / (float64(p) + tiny)
	}
	others := float32(max(stretchSquared/n-own, 0) * noise / n)
	for k, p := range precision {
		precision[k] = p / (float32(own) + others*p + tiny)
	}
}
