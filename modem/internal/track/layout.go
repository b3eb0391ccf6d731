// Package track is the receiver's synchronisation and channel estimation. It
// acquires subframes in a stream of samples, tracks their timing, carrier frequency
// offset (CFO) and sampling clock offset (SCO), and demodulates each into resource
// elements with a channel estimate. It uses the cyclic prefix (CP) and the reference
// symbols (in LTE, the DMRS), and knows nothing of the data.
//
// Times are in samples from the start of the stream. Frequencies are in bins, that
// is in subcarrier spacings, and phases in turns of 2π.
package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Layout is a signal's numerology at the rate of the samples.
type Layout struct {
	Size            int   // of the FFT
	CPLengths       []int // of the symbols of a slot
	ReferenceSymbol int
	Slots           int // in a subframe; two or more
	Period          int // subframes before their numbers repeat

	FirstBin  int
	Hop       int // bins by which every second slot lies higher
	HalfShift bool
	Power     []float32                  // of the reference symbol on each bin; 0 where it has none
	Reference func(slot int) []complex64 // one value for each bin

	MaxCFO float64 // acquisition searches this far to either side
	Guard  float64 // another channel may begin this far beyond either edge of the allocation
	DCBin  float64 // where the recording's own 0 Hz, and so its DC offset, lies
}

// Samples is the length of a subframe.
func (l *Layout) Samples() int { return l.Slots * l.slotSamples() }

// Symbols is the number of symbols in a subframe.
func (l *Layout) Symbols() int { return l.Slots * len(l.CPLengths) }

func (l *Layout) slotSamples() int {
	samples := 0
	for _, cp := range l.CPLengths {
		samples += cp + l.Size
	}
	return samples
}

// symbolSamples is the mean length of a symbol.
func (l *Layout) symbolSamples() float64 {
	return float64(l.slotSamples()) / float64(len(l.CPLengths))
}

// shortestCP is the length of the shortest CP.
func (l *Layout) shortestCP() int { return l.CPLengths[len(l.CPLengths)-1] }

// body is the time from the start of a subframe to a symbol's useful part, where its CP ends.
func (l *Layout) body(symbol int) float64 {
	at := symbol/len(l.CPLengths)*l.slotSamples() - l.Size
	for _, cp := range l.CPLengths[:symbol%len(l.CPLengths)+1] {
		at += cp + l.Size
	}
	return float64(at)
}

// referenceOf is the place in a subframe of a slot's reference symbol.
func (l *Layout) referenceOf(slot int) int { return slot*len(l.CPLengths) + l.ReferenceSymbol }

func (l *Layout) shift() float64 {
	if l.HalfShift {
		return 0.5
	}
	return 0
}

// centre is the frequency of the middle of the allocation, or of both if it hops.
func (l *Layout) centre() float64 {
	return float64(l.FirstBin) + l.shift() + float64(len(l.Power)-1+l.Hop)/2
}

// width is the bins from the lowest to the highest.
func (l *Layout) width() int { return len(l.Power) + max(l.Hop, -l.Hop) }

// firstBinOf is the lowest bin of a slot.
func (l *Layout) firstBinOf(slot int) int { return l.FirstBin + slot%2*l.Hop }

// Span is a run of samples from the stream.
type Span struct {
	First   int64 // the time of Samples[0]
	Samples []complex64
}

// End is the time of the first sample after the span.
func (s Span) End() int64 { return s.First + int64(len(s.Samples)) }

func (s Span) at(first int64, n int) []complex64 { return s.Samples[first-s.First:][:n] }

// gainFor brings samples of any level near 1, so that their squares fit a
// float32. It is 0 for silence.
func gainFor(k vec.Kernels, samples []complex64) float64 {
	const faintest = 1e-36
	if peak := float64(k.PeakPart(samples)); peak > faintest {
		return 1 / peak
	}
	return 0
}

// phasor is exp(j·2π·turns).
func phasor(turns float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * (turns - math.Floor(turns)))
	return complex(cos, sin)
}

// turnsOf is the angle of z, between −½ and ½.
func turnsOf(z complex128) float64 { return math.Atan2(imag(z), real(z)) / (2 * math.Pi) }

func norm(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// tone sets dst[n] = first·phasor(n·step).
func tone(k vec.Kernels, dst []complex64, first complex128, step float64) {
	k.Ramp(dst, first, phasor(step))
}

// detectionScore is the statistic of a subspace detector: of the energy of n complex
// values, share lies in a subspace that has the given fraction of their dimensions.
// In white Gaussian noise share has a beta distribution, and the score is the exponent
// of its Chernoff bound, so the false-alarm probability is at most exp(−score).
func detectionScore(share, fraction float64, n int) float64 {
	if !(share > fraction) {
		return 0
	}
	share = min(share, 1-1e-6)
	return float64(n) * (fraction*math.Log(fraction/share) + (1-fraction)*math.Log((1-fraction)/(1-share)))
}
