// Package qam holds the Gray constellations of TS 36.211 7.1, BPSK and π/2-BPSK, with
// their mapper, hard decisions and soft demapper, which gives log-likelihood ratios (LLRs).
//
// A point is a constellation symbol, and a label is its bits, the first in the highest
// place. Mean power is 1.
package qam

import (
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Constellation maps labels to points and points to bits. It is read-only.
type Constellation struct {
	path  simd.Path
	bits  int
	pi2   bool    // π/2-BPSK: point n of a call is rotated by jⁿ
	unit  float32 // levels are its odd multiples
	table [256]complex64
}

// New returns the constellation of a valid modulation.
func New(m frame.Modulation, path simd.Path) *Constellation {
	return newConstellation(m.Bits(), m == frame.Pi2BPSK, path)
}

// newConstellation takes 1, 2, 4, 6 or 8 bits.
func newConstellation(bits int, pi2 bool, path simd.Path) *Constellation {
	c := &Constellation{path: path, bits: bits, pi2: pi2, unit: 1}
	if c.bits == 1 {
		c.table[0], c.table[1] = 1, -1
		return c
	}
	count := 1 << c.bits
	c.unit = float32(math.Sqrt(1.5 / float64(count-1)))
	for label := range count {
		c.table[label] = complex(c.level(label>>1), c.level(label))
	}
	return c
}

// level reads one axis from every second bit of label, the finest first.
func (c *Constellation) level(label int) float32 {
	level := 0
	for depth := range c.bits / 2 {
		level = (1 - 2*(label>>(2*depth)&1)) * (1<<depth - level)
	}
	return float32(level) * c.unit
}

// Bits is the number of bits in a point.
func (c *Constellation) Bits() int { return c.bits }

// IsPi2BPSK reports whether each point is rotated by π/2 from the one before.
func (c *Constellation) IsPi2BPSK() bool { return c.pi2 }

// Unit is half the distance between neighbouring points.
func (c *Constellation) Unit() float32 { return c.unit }

// Levels is the number of values that one axis takes.
func (c *Constellation) Levels() int { return 1 << ((c.bits + 1) / 2) }

var quarterTurns = [4]complex64{1, 1i, -1, -1i}

// Map sets dst to the points of labels.
func (c *Constellation) Map(dst []complex64, labels []byte) {
	dst = dst[:len(labels)]
	if c.pi2 {
		for n, label := range labels {
			dst[n] = quarterTurns[(n+2*int(label))&3]
		}
		return
	}
	for n := c.mapVector(dst, labels); n < len(labels); n++ {
		dst[n] = c.table[labels[n]]
	}
}

// along is the part of point n of a binary constellation that carries its bit.
func (c *Constellation) along(point complex64, n int) float32 {
	if c.pi2 {
		return real(vec.ProductConj(point, quarterTurns[n&3]))
	}
	return real(point)
}

// Slice makes hard decisions: it sets labels to those of the points nearest to src.
func (c *Constellation) Slice(labels []byte, src []complex64) {
	for n, point := range src {
		if c.bits == 1 {
			labels[n] = negative(c.along(point, n))
		} else {
			labels[n] = c.sliceAxis(real(point))<<1 | c.sliceAxis(imag(point))
		}
	}
}

func (c *Constellation) sliceAxis(x float32) (label byte) {
	for half := c.Levels() / 2; half >= 1; half /= 2 {
		label = label<<2 | negative(x)
		x = float32(half)*c.unit - abs(x)
	}
	return label
}

// Distance returns Σ precision·|src − nearest point|².
func (c *Constellation) Distance(src []complex64, precision []float32) (sum float32) {
	for n, point := range src {
		x, y := real(point), imag(point)
		if c.bits == 1 {
			sum += precision[n] * (vec.Norm(point) + 1 - 2*abs(c.along(point, n)))
			continue
		}
		for half := c.Levels() / 2; half >= 1; half /= 2 {
			x, y = abs(x)-float32(half)*c.unit, abs(y)-float32(half)*c.unit
		}
		sum += precision[n] * (x*x + y*y)
	}
	return sum
}

func negative(x float32) byte { return byte(math.Float32bits(x) >> 31) }

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
