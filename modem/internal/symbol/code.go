package symbol

import "github.com/lowcrest/lowcrest/modem/internal/qam"

// CodeCarriers is the length of the block code.
const CodeCarriers = 4

// Code sends three BPSK points and a fourth that makes the product −1, which
// leaves the eight words with the lowest peak.
func Code(c *Codec) Treatment { return &code{qam: c.qam} }

type code struct {
	qam         *qam.Constellation
	channelLLRs [CodeCarriers]float32
}

func (*code) capacity() int { return CodeCarriers - 1 }

func (*code) apply(points, data []complex64) {
	copy(points, data)
	points[3] = -data[0] * data[1] * data[2]
}

func (c *code) undo(data, points []complex64, precision []float32) {
	copy(data, points)
	for k, point := range points {
		c.channelLLRs[k] = 4 * qam.LLRScale * real(point) * min(precision[k], c.qam.MaxPrecision())
	}
}

// llrs is min-sum decoding of the parity check: it adds to each LLR the extrinsic
// LLR from the other three. Where the parity fails, that flips the weakest bit.
func (c *code) llrs(dst []int8, data []complex64, _ []float32) {
	for k := range data {
		sign, weakest := float32(-1), float32(maxPrecision)
		for other, llr := range c.channelLLRs {
			if other == k {
				continue
			}
			if llr < 0 {
				sign, llr = -sign, -llr
			}
			weakest = min(weakest, llr)
		}
		dst[k] = qam.Quantise(c.channelLLRs[k] + sign*weakest)
	}
}
