package resample

import (
	"math"
	"slices"
)

// cascadeOutputs is how many outputs go through a cascade at a time: they stay in the first cache.
const cascadeOutputs = 2048

// doublings is the number of half-band filters that can do the work of s, or 0.
func doublings(s Spec) int {
	fraction, exponent := math.Frexp(s.OutHz / s.InHz)
	if fraction != 0.5 || s.OutHz > cascadeOutputs/doublingVectors*s.InHz || s.DelaySamples != math.Floor(s.DelaySamples) || s.StopHz != s.InHz-s.PassHz {
		return 0
	}
	return max(exponent-1, 0)
}

// A cascade doubles the rate several times, each time with a shorter filter. A later one does not
// stop the images of what an earlier one half passed, so the input must be band-limited.
type cascade []doubling

type doubling struct {
	bank
	skip    int         // 1 if the output must lose a sample, for the next ones' delay to be whole at this rate
	scratch []complex64 // the output, for all but the last
}

func newCascade(s Spec, steps int, k kernels) bank {
	b := bank{clock: clock{part: 1, period: 1 << steps}, filter: runCascade, cascade: make(cascade, steps)}
	b.group = max(doublingVectors*k.lanes, 1<<steps)
	for i := range slices.Backward(b.cascade) {
		step := s
		step.InHz = math.Ldexp(s.InHz, i)
		step.OutHz, step.StopHz = 2*step.InHz, step.InHz-s.PassHz
		d := doubling{bank: newDoubler(step, k), skip: b.before % 2}
		b.cascade[i], b.before = d, (b.before+1)/2+d.before
	}
	// What whole groups read past their taps counts as taps, so that the input is known to be there.
	for outputs := b.group; outputs <= cascadeOutputs; outputs += b.group {
		b.width = max(b.width, b.cascade.inputs(outputs)-outputs>>steps+1)
	}
	return b
}

// made is the number of outputs that a doubling makes for the next one to have so many.
func (d *doubling) made(wanted int) int { return (wanted + d.skip + d.group - 1) / d.group * d.group }

// inputs is the number of samples that are read for so many outputs.
func (c cascade) inputs(outputs int) int {
	for i := range slices.Backward(c) {
		outputs = c[i].made(outputs)/2 + c[i].width - 1
	}
	return outputs
}

func (c cascade) withScratch() cascade {
	c = slices.Clone(c)
	for i := range len(c) - 1 {
		c[i].scratch = make([]complex64, c[i].made(c[i+1:].inputs(cascadeOutputs)))
	}
	return c
}

func runCascade(dst, src []complex64, b *bank, _ uint64) {
	c := b.cascade
	for at := 0; at < len(dst); at += cascadeOutputs {
		out, in := dst[at:min(at+cascadeOutputs, len(dst))], src[at>>len(c):]
		for i := range c {
			d, to := &c[i], out
			if i < len(c)-1 {
				to = d.scratch[:d.made(c[i+1:].inputs(len(out)))]
			}
			d.filter(to, in, &d.bank, 0)
			in = to[d.skip:]
		}
	}
}
