//go:build (amd64 || arm64) && !noasm

package qam

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// groups is how many fours of points the kernels can take.
func (c *Constellation) groups(points int) int {
	if c.path == simd.Portable || c.bits == 1 || c.bits > 6 {
		return 0
	}
	return points / 4
}

// mapVector does the first points of Map, and returns how many.
func (c *Constellation) mapVector(dst []complex64, labels []byte) int {
	groups := c.groups(len(labels))
	if groups > 0 {
		var levels [8]float32
		for i := range levels {
			levels[i] = imag(c.table[(i&5|i&2<<3)&(1<<c.bits-1)])
		}
		mapKernel(dst, labels, &levels, groups)
	}
	return 4 * groups
}

// llrVector does the first points of LLRs, and returns how many.
func (c *Constellation) llrVector(dst []int8, src []complex64, precision []float32) int {
	groups := c.groups(len(src))
	if groups > 0 {
		llrKernel(c.bits, dst, src, precision, 1/(2*c.unit), 8*LLRScale*c.unit*c.unit, c.MaxPrecision(), groups)
	}
	return 4 * groups
}

// evenVector does the first points of EvenLLRs, and returns how many.
func (c *Constellation) evenVector(dst []int8, src []complex64, precision float32) int {
	pairs := c.groups(len(src)) / 2
	if pairs > 0 {
		gain := 4 * LLRScale * c.unit * min(precision, c.MaxPrecision())
		evenKernel(c.bits, dst, src, gain, 2*c.unit*gain, pairs)
	}
	return 8 * pairs
}
