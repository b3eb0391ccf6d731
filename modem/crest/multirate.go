package crest

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/multirate"
)

// keptSkirts is how far out a multirate filter keeps its bins. The response is 75 dB down there.
const keptSkirts = 2

// lowerable is this package's side of multirate.Stage.
type lowerable = multirate.Stage[Stage]

func (c chain) Lowered(r multirate.Ratio) (Stage, bool) {
	c, lowered := slices.Clone(c), false
	for i, stage := range c {
		if s, ok := stage.(lowerable); ok && i == len(c)-1 {
			c[i], lowered = s.Lowered(r)
		} else if ok {
			c[i], _ = s.Lowered(multirate.Same)
		}
	}
	return c, lowered
}

func (f filter) Lowered(r multirate.Ratio) (Stage, bool) { return lower(f, f, nil, r) }

func (c clipRound) Lowered(r multirate.Ratio) (Stage, bool) {
	if !c.filterSignal {
		return c, false
	}
	return lower(c, c.filter, func(k vec.Kernels, dst, src []complex64) { k.Overdrive(dst, src, c.threshold, c.gain) }, r)
}

// multirateFilter is overlap-save with transforms no larger than the band needs. A narrow band's
// samples are halved before the forward one, and the inverse makes only those of the output's rate.
type multirateFilter struct {
	blocks
	margin int // the filter's own; the blocks overlap by more, so as to start on samples of the output
	ratio  multirate.Ratio
	step   int                                       // samples for each of the forward transform's: 1 or 2
	clip   func(k vec.Kernels, dst, src []complex64) // nil for none

	// The gains of the bins from 0 Hz up, and of those below it.
	above, below []float32
}

// lower returns a multirateFilter to stand for stage, or stage if that would gain nothing.
func lower(stage Stage, f filter, clip func(k vec.Kernels, dst, src []complex64), r multirate.Ratio) (Stage, bool) {
	m := multirateFilter{margin: f.Margin(), ratio: r, step: 1, clip: clip}
	if max(-f.span.low, f.span.high)+f.span.skirt <= resample.HalverBand {
		m.step = 2 // whose reach adds nothing, since the gains undo its filter
	} else if r == multirate.Same {
		return stage, true
	}
	// Blocks start on samples of the output, and on the halver's groups.
	unit := r.Down
	for unit%8 != 0 {
		unit *= 2
	}
	m.blocks = blocks{size: 2 * unit, overlap: (m.margin + unit - 1) / unit * unit}
	for m.size < max(1024, 10*m.overlap) {
		m.size *= 2
	}

	response, bins := f.response(m.size), min(m.size/m.step, r.Of(m.size))
	count := func(edge float64) int {
		return max(0, min(int(math.Ceil((edge+keptSkirts*f.span.skirt)*float64(m.size))), bins/2))
	}
	m.above, m.below = make([]float32, count(f.span.high)), make([]float32, count(-f.span.low))
	for bin := -len(m.below); bin < len(m.above); bin++ {
		gain := float64(response[(bin+m.size)%m.size]) * float64(m.step) / float64(m.size)
		if m.step == 2 {
			gain /= resample.HalverGain(float64(bin) / float64(m.size))
		}
		if bin < 0 {
			m.below[len(m.below)+bin] = float32(gain)
		} else {
			m.above[bin] = float32(gain)
		}
	}
	return m, true
}

func (m multirateFilter) Margin() int { return m.margin }

func (m multirateFilter) Start() Process {
	path, points, outputs := simd.Best(), m.size/m.step, m.ratio.Of(m.size)
	kernels, forward, inverse, feed := vec.On(path), fft.New(points, path), fft.New(outputs, path), m.feeder()
	block, spectrum, padded := fft.Aligned(points), fft.Aligned(points), fft.Aligned(outputs)
	hop, shared, waste := m.size-2*m.overlap, 2*m.overlap/m.step, m.ratio.Of(m.overlap)
	spare := fft.Aligned(outputs)
	return func(samples []complex64) []complex64 {
		length := len(samples) - 2*m.margin
		out := samples[:m.ratio.Of(length)]
		feed(block[points-shared:], samples, m.margin-m.overlap)
		for at := 0; at < length; at += hop {
			copy(block, block[points-shared:])
			feed(block[shared:], samples, at+m.margin+m.overlap)
			forward.Forward(spectrum, block)
			kernels.MulReal(padded, spectrum[:len(m.above)], m.above)
			kernels.MulReal(padded[outputs-len(m.below):], spectrum[points-len(m.below):], m.below)

			// A block goes straight to its place, over input that is spent and over a little output, which is put back.
			// The halver never reaches back to it, since a filter's margin is at least 8.
			if start := m.ratio.Of(at) - waste; start >= 0 && start+outputs <= len(samples) {
				copy(spare[:waste], samples[start:])
				inverse.Inverse(samples[start:], padded)
				copy(samples[start:], spare[:waste])
			} else {
				inverse.Inverse(spare, padded)
				copy(out[m.ratio.Of(at):], spare[waste:outputs-waste])
			}
		}
		return out
	}
}

// feeder returns a function that fills dst with the forward transform's input, from samples[at] on.
// Silence lies outside samples.
func (m multirateFilter) feeder() func(dst, samples []complex64, at int) {
	kernels, halver := vec.On(simd.Best()), resample.NewHalver(simd.Best())
	take := func(dst, samples []complex64, at int) {
		from, to := min(max(at, 0), len(samples)), min(at+len(dst), len(samples))
		silent := max(0, -at)
		clear(dst[:silent])
		clear(dst[silent+to-from:])
		if m.clip != nil {
			m.clip(kernels, dst[silent:], samples[from:to])
		} else {
			copy(dst[silent:], samples[from:to])
		}
	}
	if m.step == 1 {
		return take
	}
	wide := fft.Aligned(m.size + 2*resample.HalverReach)
	return func(dst, samples []complex64, at int) {
		taken := wide[:2*(len(dst)+resample.HalverReach)]
		take(taken, samples, at-resample.HalverReach)
		halver.Apply(dst, taken)
	}
}
