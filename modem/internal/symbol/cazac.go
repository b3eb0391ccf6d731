package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/vec"

// CAZAC precodes with P[k,m] = exp(jπr(kN+m)²/N²)/√N: the Zadoff-Chu sequence of length N² and
// root r, row by row. Shimazu, Shirato and Muraguchi have r = 1. For an even N and an r coprime to it,
// P·d is the DFT of s[n] = exp(jπrm²/N²)·d[m] with n = (N/2 − rm) mod N, so the matrix costs one pass over the points.
func CAZAC(s Spec) Waveform {
	n := s.Size()
	c := &cazac{dft: newDFT(s, n), chirp: make([]complex64, n), samples: make([]complex64, n), place: make([]int, n)}
	for m := range n {
		c.chirp[m] = phasor(float64(s.Root) * float64(m) * float64(m) / float64(n) / float64(n))
		c.place[m] = (n + n/2 - s.Root*m%n) % n
	}
	return c
}

type cazac struct {
	dft            *dft
	chirp, samples []complex64
	place          []int // n for each m
}

func (c *cazac) precode(subcarriers, points []complex64) {
	for m, point := range points {
		c.samples[c.place[m]] = vec.Product(point, c.chirp[m])
	}
	c.dft.precode(subcarriers, c.samples)
}

func (c *cazac) recover(points, subcarriers []complex64, gain float32) {
	c.dft.recover(c.samples, subcarriers, gain)
	for m := range points {
		points[m] = vec.ProductConj(c.samples[c.place[m]], c.chirp[m])
	}
}

func (*cazac) traits() traits { return traits{spread: true} }
