package modem

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// inputRing holds the last samples that were written, so that they can be read again with
// I and Q paired differently. Before the stream, and after it has closed, it reads as silence.
type inputRing struct {
	vec     vec.Kernels
	samples []complex64
	end     int64 // the count of samples written
	stored  int64 // where samples ends; those that a front end took directly wait for catchUp
	closed  bool
}

// pairing is a way to make samples of the stream's values.
type pairing uint8

const (
	asWritten pairing = iota
	repaired          // after an odd number of values was lost: a sample is the last Q written and the next I
	swapped           // I for Q, which mirrors the spectrum
)

// maxInputAmplitude leaves a sum over a symbol within the range of a float32.
const maxInputAmplitude = 1e30

// write takes up to most of samples and returns how many.
func (r *inputRing) write(samples []complex64, most int) int {
	free := r.samples[r.end%int64(len(r.samples)):]
	n := r.pass(free[:min(len(free), most)], samples)
	r.stored = r.end
	return n
}

// pass is write, but that the samples go to dst.
func (r *inputRing) pass(dst, samples []complex64) int {
	if samples = samples[:min(len(samples), len(dst))]; len(samples) > 0 && &samples[0] != &dst[0] {
		copy(dst, samples)
	}
	if !(r.vec.Energy(samples) < math.MaxFloat32) {
		for i, sample := range samples {
			dst[i] = zeroIfOutOfRange(sample)
		}
	}
	r.end += int64(len(samples))
	return len(samples)
}

// catchUp stores what is left in span of the samples that were passed to it.
func (r *inputRing) catchUp(span track.Span) {
	size := int64(len(r.samples))
	if r.stored < r.end {
		r.stored = max(r.stored, span.First, r.end-size)
	}
	for r.stored < r.end {
		r.stored += int64(copy(r.samples[r.stored%size:], span.Samples[r.stored-span.First:r.end-span.First]))
	}
}

// zeroIfOutOfRange replaces a sample that is not finite, or too large to sum.
func zeroIfOutOfRange(sample complex64) complex64 {
	if math.Abs(float64(real(sample))) <= maxInputAmplitude && math.Abs(float64(imag(sample))) <= maxInputAmplitude {
		return sample
	}
	return 0
}

// energy is that of count samples from first on, all of which are held or are silence.
func (r *inputRing) energy(first, count int64) (sum float64) {
	for at, end := max(first, 0), min(first+count, r.end); at < end; {
		samples := r.samples[at%int64(len(r.samples)):]
		samples = samples[:min(int64(len(samples)), end-at)]
		sum, at = sum+r.vec.Energy(samples), at+int64(len(samples))
	}
	return sum
}

// read returns some samples from first on, or none if they are yet to be written.
// They are no more than scratch holds, may lie in it, and must not be changed otherwise.
func (r *inputRing) read(scratch []complex64, first int64, p pairing) []complex64 {
	if first < 0 {
		scratch = scratch[:min(int64(len(scratch)), -first)]
	}
	if first < 0 || first >= r.end && r.closed {
		clear(scratch)
		return scratch
	}
	size := int64(len(r.samples))
	samples := r.samples[first%size:]
	samples = samples[:max(0, min(int64(len(samples)), int64(len(scratch)), r.end-first))]
	scratch = scratch[:len(samples)]
	switch p {
	case asWritten:
		return samples
	case repaired:
		last := imag(r.samples[(first+size-1)%size])
		for i, sample := range samples {
			scratch[i], last = complex(last, real(sample)), imag(sample)
		}
	case swapped:
		for i, sample := range samples {
			scratch[i] = complex(imag(sample), real(sample))
		}
	}
	return scratch
}
