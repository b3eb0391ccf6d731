// Package noise makes seeded white Gaussian noise, fast enough for the sample path.
package noise

import (
	"math"
	"math/rand/v2"
)

// Stream is the second word of the generator's seed. Another user of the same seed takes another.
const Stream = 1

const (
	// A table has 2^tableBits cells.
	tableBits = 12
	// The first cells of the radius, which hold the tail, are too coarse for a table.
	tailCells = 1 << tableBits / 32
)

// Source makes complex Gaussian samples by Box and Muller's method, a Rayleigh
// radius at a uniform angle. Both come from tables, but for the tail, which is
// computed, so that it reaches 7.8 deviations of a part.
type Source struct {
	random rand.PCG
	power  float64
	radius [1 << tableBits]float32
	phasor [1 << tableBits]complex64
}

// New returns a source whose samples have the given mean power.
func New(seed uint64, power float64) *Source {
	n := &Source{power: power}
	n.random.Seed(seed, Stream)
	for i := range n.radius {
		middle := (float64(i) + 0.5) / (1 << tableBits)
		sin, cos := math.Sincos(2 * math.Pi * middle)
		n.radius[i], n.phasor[i] = n.radiusAt(middle), complex(float32(cos), float32(sin))
	}
	return n
}

// radiusAt is the magnitude that the given share of samples exceed.
func (n *Source) radiusAt(share float64) float32 {
	return float32(math.Sqrt(-n.power * math.Log(share)))
}

// Add adds the next samples to x.
func (n *Source) Add(x []complex64) {
	random := n.random
	for i, v := range x {
		bits := random.Uint64()
		cell := bits >> (64 - tableBits)
		radius, phasor := n.radius[cell], n.phasor[bits%(1<<tableBits)]
		if cell < tailCells {
			radius = n.radiusAt((float64(int64(bits>>20)) + 0.5) / (1 << 44))
		}
		x[i] = complex(real(v)+radius*real(phasor), imag(v)+radius*imag(phasor))
	}
	n.random = random
}
