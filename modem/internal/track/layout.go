// Package track finds subframes in a stream of samples, follows their timing
// and frequency, and turns each into cells with an estimate of the channel.
// It knows the reference symbols and nothing of the data.
//
// Times are in samples from the start of the stream and frequencies in bins.
package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Layout is a signal's shape at the rate of the samples.
type Layout struct {
	Size            int   // of the FFT
	Prefixes        []int // of the symbols of a slot
	ReferenceSymbol int
	Slots           int // in a subframe; two or more
	Period          int // subframes before their numbers repeat

	FirstBin  int
	HalfShift bool
	Power     []float32                  // of the reference on each bin; 0 where it has none
	Reference func(slot int) []complex64 // one value for each bin

	MaxOffset float64 // the carrier is sought this far to either side
	Spike     float64 // where the recording's own 0 Hz lies
}

// Samples is the length of a subframe.
func (l *Layout) Samples() int { return l.Slots * l.slotSamples() }

// Symbols is the number of symbols in a subframe.
func (l *Layout) Symbols() int { return l.Slots * len(l.Prefixes) }

func (l *Layout) slotSamples() int {
	samples := 0
	for _, prefix := range l.Prefixes {
		samples += prefix + l.Size
	}
	return samples
}

// symbolSamples is the mean length of a symbol.
func (l *Layout) symbolSamples() float64 {
	return float64(l.slotSamples()) / float64(len(l.Prefixes))
}

// prefix is the length of the shortest prefix.
func (l *Layout) prefix() int { return l.Prefixes[len(l.Prefixes)-1] }

// body is the time from the start of a subframe to the end of a symbol's prefix.
func (l *Layout) body(symbol int) float64 {
	at := symbol/len(l.Prefixes)*l.slotSamples() - l.Size
	for _, prefix := range l.Prefixes[:symbol%len(l.Prefixes)+1] {
		at += prefix + l.Size
	}
	return float64(at)
}

// referenceOf is the place in a subframe of a slot's reference symbol.
func (l *Layout) referenceOf(slot int) int { return slot*len(l.Prefixes) + l.ReferenceSymbol }

func (l *Layout) shift() float64 {
	if l.HalfShift {
		return 0.5
	}
	return 0
}

// centre is the frequency of the middle of the allocation.
func (l *Layout) centre() float64 {
	return float64(l.FirstBin) + l.shift() + float64(len(l.Power)-1)/2
}

// Span is a stretch of the stream.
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

// turn is the point on the unit circle so many turns from 1.
func turn(turns float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * (turns - math.Floor(turns)))
	return complex(cos, sin)
}

// turnsOf is the angle of z, between −½ and ½.
func turnsOf(z complex128) float64 { return math.Atan2(imag(z), real(z)) / (2 * math.Pi) }

func norm(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// tone sets dst[n] = first·turn(n·step). Each pass doubles the length, which
// leaves the work to the vector kernels and adds one rounding error.
func tone(k vec.Kernels, dst []complex64, first complex128, step float64) {
	const seed = 8
	by, value := turn(step), first
	for n := range dst[:min(seed, len(dst))] {
		dst[n] = complex64(value)
		value *= by
	}
	by = turn(seed * step)
	for n := seed; n < len(dst); n *= 2 {
		k.Rotate(dst[n:], dst[:min(n, len(dst)-n)], complex64(by))
		by *= by
	}
}

// evidence scores the finding that a share of the energy of n noisy values
// lies in a given fraction of their dimensions. Noise alone reaches a score
// with a probability of at most exp(−score).
func evidence(share, fraction float64, n int) float64 {
	if !(share > fraction) {
		return 0
	}
	share = min(share, 1-1e-6)
	return float64(n) * (fraction*math.Log(fraction/share) + (1-fraction)*math.Log((1-fraction)/(1-share)))
}
