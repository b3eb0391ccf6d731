package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/vec"

// wheel gives single samples of single OFDM tones, so that a treatment can
// follow a small change without a transform.
type wheel struct {
	kernels vec.Kernels
	turns   []complex64
	bins    []int // of each tone
	first   int   // the bin of cell 0
}

func newWheel(c *Codec) wheel {
	w := wheel{kernels: c.kernels, turns: make([]complex64, c.spec.SearchSize), bins: make([]int, len(c.tones)), first: c.bin(0)}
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

// phases sets dst to the phase of each cell at a sample.
func (w wheel) phases(dst []complex64, sample int) {
	dst[0] = w.turns[int64(w.first)*int64(sample)%int64(len(w.turns))]
	for done := 1; done < len(dst); done *= 2 {
		w.kernels.Rotate(dst[done:], dst[:min(done, len(dst)-done)], w.turns[done*sample%len(w.turns)])
	}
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
