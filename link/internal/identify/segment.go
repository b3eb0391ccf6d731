package identify

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/gmp"
	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// A model is fitted on segments, each of which is treated as a block that wraps round. Only its core is
// compared, and its margins hold the longest delay and the tail of the view's filter.
const (
	segmentCore   = 1024
	segmentMargin = 256
	segmentSize   = segmentCore + 2*segmentMargin
	mostSegments  = 240 // twice as many gain under 0.02 dB
	heldOutEvery  = 5
)

// core is the part of a segment that is compared, so many samples earlier.
func core(x []complex64, delay int) []complex64 { return x[segmentMargin-delay:][:segmentCore] }

type segment struct {
	start   int // of its margin, in the pair
	peak    float32
	turn    complex128 // brings the capture to the model's phase
	heldOut bool
}

// newViewFilter returns a filter that keeps a segment within view, in turns a sample, on each side.
func newViewFilter(view float64) func([]complex64) {
	if view >= 0.5 {
		return func([]complex64) {}
	}
	response := make([]float32, segmentSize)
	for bin := range response {
		const slopeShare = 0.15
		frequency := float64(min(bin, segmentSize-bin)) / segmentSize
		response[bin] = float32(1-math.Cos(math.Pi*min(max((view-frequency)/(slopeShare*view), 0), 1))) / 2
	}
	filter := fft.NewFilter(response, simd.Best())
	return func(x []complex64) { filter.Apply(x, x) }
}

// segments cuts up the blocks that agree. Of a long capture it takes those with the highest peaks, and others spread evenly.
func (p *Pair) segments() []segment {
	agrees := map[int]bool{}
	for _, m := range p.blocks {
		agrees[m.start/block] = true
	}
	last := len(p.capture)/block - 1 // the scrap after it goes with it
	var all []segment
	for start := 0; start+segmentSize <= len(p.capture); start += segmentCore {
		peak := p.kernels.PeakPower(core(p.sent[start:], 0))
		if agrees[min(start/block, last)] && agrees[min((start+segmentSize-1)/block, last)] && peak > 0 {
			all = append(all, segment{start: start, peak: peak, turn: 1})
		}
	}
	if len(all) > mostSegments {
		byStart := func(a, b segment) int { return a.start - b.start }
		slices.SortStableFunc(all, func(a, b segment) int { return cmp.Compare(b.peak, a.peak) })
		const peaky = mostSegments / 4
		rest := slices.SortedFunc(slices.Values(all[peaky:]), byStart)
		for all = all[:peaky]; len(all) < mostSegments; {
			all = append(all, rest[(len(all)-peaky)*len(rest)/(mostSegments-peaky)])
		}
		slices.SortFunc(all, byStart)
	}
	return all
}

// holdOut keeps some of two or more segments from the fit, but never the highest peak.
func holdOut(all []segment) {
	highest := slices.MaxFunc(all, func(a, b segment) int { return cmp.Compare(a.peak, b.peak) }).start
	for i := range all {
		all[i].heldOut = false
	}
	for i := 1; i < len(all); i += heldOutEvery {
		if all[i].start == highest {
			all[i-1].heldOut = true
		} else {
			all[i].heldOut = true
		}
	}
}

// input sets dst to what entered the amplifier, in units of the measured peak.
func (p *Pair) input(dst []complex64, s segment, m *gmp.Model) {
	copy(dst, p.sent[s.start:][:segmentSize])
	m.Sender.Apply(dst)
	p.kernels.Scale(dst, dst, float32(1/m.PeakInput))
}

// output sets dst to what left it: the capture, with the receiver's faults and its frequency offset taken out.
func (p *Pair) output(dst []complex64, s segment, receiver gmp.Mixer) {
	mix := func(src []complex64, turns float64) {
		oscillator := nco.New(turns, 1, simd.Best())
		oscillator.MoveTo(int64(s.start))
		oscillator.Mix(dst, src)
	}
	mix(p.capture[s.start:][:segmentSize], p.Offset)
	receiver.Leak -= gmp.Complex(p.mean)
	receiver.Undo(dst)
	mix(dst, -p.Offset)
	p.kernels.Rotate(dst, dst, complex64(s.turn))
}

// lockedTurn is the turn of a segment that puts back the offset which was taken out.
func (p *Pair) lockedTurn(s segment) complex128 {
	return cmplx.Rect(1, 2*math.Pi*p.Offset*float64(s.start+segmentSize/2))
}
