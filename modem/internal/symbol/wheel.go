package symbol

import "github.com/lowcrest/lowcrest/internal/vec"

// wheel gives single samples of single OFDM tones, so that a treatment can
// follow a small change without a transform.
type wheel struct {
	kernels vec.Kernels
	turns   []complex64
	bins    []int // of each tone
}

func newWheel(c *Codec) wheel {
	w := wheel{kernels: c.kernels, turns: make([]complex64, c.spec.SearchSize), bins: make([]int, len(c.tones))}
	for i := range w.turns {
		w.turns[i] = turn(2 * float64(i) / float64(len(w.turns)))
	}
	for cell, tone := range c.layout.source {
		if c.layout.weight[cell] != 0 {
			w.bins[tone] = c.bin(cell)
		}
	}
	return w
}

// phase is the phase of a tone at a sample.
func (w wheel) phase(tone, sample int) complex64 {
	return w.turns[uint32(w.bins[tone]*sample)%uint32(len(w.turns))]
}

// highest returns the place and the power of the highest sample.
func (w wheel) highest(samples []complex64) (at int, power float32) {
	const run = 64
	power = w.kernels.PeakPower(samples)
	for at+run < len(samples) && lower(w.kernels.PeakPower(samples[at:at+run]), power) {
		at += run
	}
	for at < len(samples)-1 && lower(vec.Norm(samples[at]), power) {
		at++
	}
	return at, vec.Norm(samples[at])
}
