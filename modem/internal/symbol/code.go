package symbol

import "github.com/lowcrest/lowcrest/modem/internal/qam"

// CodeCarriers is the length of the block code.
const CodeCarriers = 4

// Code sends three BPSK points and a fourth that makes the product −1, which
// leaves the eight words with the lowest peak.
func Code(c *Codec) Treatment { return &code{qam: c.qam} }

type code struct {
	qam    *qam.Constellation
	ratios [CodeCarriers]float32
}

func (*code) capacity() int { return CodeCarriers - 1 }

func (*code) apply(points, data []complex64) {
	copy(points, data)
	points[3] = -data[0] * data[1] * data[2]
}

func (c *code) undo(data, points []complex64, precision []float32) {
	copy(data, points)
	for k, point := range points {
		c.ratios[k] = 4 * qam.SoftScale * real(point) * min(precision[k], c.qam.MaxPrecision())
	}
}

// soft adds to each bit what the other three say of it. Where the parity fails, that flips the weakest.
func (c *code) soft(dst []int8, data []complex64, _ []float32) {
	for k := range data {
		sign, weakest := float32(-1), float32(maxPrecision)
		for other, ratio := range c.ratios {
			if other == k {
				continue
			}
			if ratio < 0 {
				sign, ratio = -sign, -ratio
			}
			weakest = min(weakest, ratio)
		}
		dst[k] = qam.Quantise(c.ratios[k] + sign*weakest)
	}
}
