// Package identify finds an amplifier's curve and its memory from what went in and a capture of what came
// out. Both are at one rate, and places and frequencies count in samples.
package identify

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

const (
	// Stretch is the most of a capture that is used.
	Stretch = 1 << 20
	// turnLag is about the time over which a signal at four times its nominal rate decorrelates.
	turnLag = 6
)

// turns returns x[n]·conj(x[n−turnLag]) in dst, with unit energy and no mean. A frequency
// offset changes it by a constant phase only, so two of them correlate whatever the offset.
func turns(dst, x []complex64) []complex64 {
	k := vec.On(simd.Best())
	dst = dst[:len(x)]
	clear(dst)
	if energy := k.Energy(x); len(x) > turnLag && energy > 0 {
		k.Scale(dst, x, float32(math.Sqrt(float64(len(x))/energy)))
		k.MulConj(dst[turnLag:], dst[turnLag:], x[:len(x)-turnLag])
		clear(dst[:turnLag])
		removeMean(dst)
		k.Scale(dst, dst, float32(1/math.Sqrt(max(k.Energy(dst), 1e-60))))
	}
	return dst
}

// removeMean leaves exact zeros alone: they are padding.
func removeMean(x []complex64) complex128 {
	var sum complex128
	n := 0.0
	for _, v := range x {
		if v != 0 {
			sum, n = sum+complex128(v), n+1
		}
	}
	for i, v := range x {
		if v != 0 {
			x[i] -= complex64(sum * complex(1/n, 0))
		}
	}
	return sum * complex(1/max(n, 1), 0)
}

// Locator searches a stream of what was sent for a capture, and for its mirror image.
type Locator struct {
	capture        []complex64
	mean           complex128 // that was removed from it
	plan           *fft.Plan
	spectrum, work []complex64

	window []complex64
	at     int64 // of window, in the stream

	upright, mirrored find
}

// A find is the best match so far.
type find struct {
	template []complex64 // the spectrum of the capture's turns
	best     float64
	sent     []complex64 // the window that matched best
	sentAt   int64
	lag      int // of the capture in it
}

// NewLocator returns a search for capture, from which it removes any DC offset.
func NewLocator(capture []complex64) *Locator {
	size := 2 * block
	for size < 2*len(capture) {
		size *= 2
	}
	l := &Locator{
		capture: capture, mean: removeMean(capture), plan: fft.New(size, simd.Best()), spectrum: make([]complex64, size), work: make([]complex64, size),
		window: make([]complex64, size/2, size), at: -int64(size / 2), // the capture may start before the stream
	}
	l.upright.template = make([]complex64, size)
	turns(l.upright.template, capture)
	l.mirrored.template = slices.Clone(l.upright.template)
	conjugate(l.mirrored.template)
	l.plan.Forward(l.upright.template, l.upright.template)
	l.plan.Forward(l.mirrored.template, l.mirrored.template)
	return l
}

func conjugate(x []complex64) {
	for i, v := range x {
		x[i] = complex(real(v), -imag(v))
	}
}

// Write takes the next samples that were sent.
func (l *Locator) Write(samples []complex64) {
	for len(samples) > 0 {
		n := copy(l.window[len(l.window):cap(l.window)], samples)
		if l.window, samples = l.window[:len(l.window)+n], samples[n:]; len(l.window) == cap(l.window) {
			l.search()
		}
	}
}

// search tries the capture at each start in the window's first half, and moves on by half.
func (l *Locator) search() {
	half, k := cap(l.window)/2, vec.On(simd.Best())
	clear(l.spectrum[len(turns(l.spectrum, l.window)):])
	l.plan.Forward(l.spectrum, l.spectrum)
	for _, f := range []*find{&l.upright, &l.mirrored} {
		k.MulConj(l.work, l.spectrum, f.template)
		l.plan.Inverse(l.work, l.work)
		lag := peak(l.work[:half])
		// Undo the scaling of turns, so that windows compare by how much signal they share.
		if score := float64(vec.Norm(l.work[lag])) * k.Energy(l.window); score > f.best {
			f.best, f.sent, f.sentAt, f.lag = score, append(f.sent[:0], l.window...), l.at, lag
		}
	}
	l.window, l.at = slices.Delete(l.window, 0, min(half, len(l.window))), l.at+int64(half)
}

func peak(x []complex64) int {
	best, most := 0, float32(0)
	for i, v := range x {
		if power := vec.Norm(v); power > most {
			best, most = i, power
		}
	}
	return best
}
