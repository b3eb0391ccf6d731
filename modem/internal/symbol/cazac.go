package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/vec"

// CAZAC precodes with P[k,m] = exp(jπ(kN+m)²/N²)/√N (Shimazu, Shirato and
// Muraguchi). For even N, P·d is the DFT of s[n] = exp(jπm²/N²)·d[m] with
// m = (N/2 − n) mod N, so the matrix costs one pass over the points.
func CAZAC(s Spec) Waveform {
	n := s.Size()
	c := &cazac{dft: newDFT(s, n), chirp: make([]complex64, n), samples: make([]complex64, n)}
	for m := range n {
		c.chirp[m] = phasor(float64(m) * float64(m) / float64(n) / float64(n))
	}
	return c
}

type cazac struct {
	dft            *dft
	chirp, samples []complex64
}

// partner gives m for n, and n for m.
func (c *cazac) partner(i int) int {
	if half := len(c.chirp) / 2; i > half {
		return 3*half - i
	}
	return len(c.chirp)/2 - i
}

func (c *cazac) precode(subcarriers, points []complex64) {
	for m, point := range points {
		c.samples[c.partner(m)] = vec.Product(point, c.chirp[m])
	}
	c.dft.precode(subcarriers, c.samples)
}

func (c *cazac) recover(points, subcarriers []complex64) {
	c.dft.recover(c.samples, subcarriers)
	for m := range points {
		points[m] = vec.ProductConj(c.samples[c.partner(m)], c.chirp[m])
	}
}

func (*cazac) traits() traits { return traits{spread: true} }
