package check

import (
	"iter"

	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

// run is an unbroken stretch of signal, with its ideal resource elements or the subframes decoded from it.
type run struct {
	piece
	// made, if not nil, makes the first so many of madeSamples, which the piece then does not hold.
	made        func(most int) parts
	madeSamples int

	ideal     []complex64
	lead      int // the samples before ideal's first subframe
	subframes []modem.Subframe
	// extra says that it is there for its SRS, and counts in neither the levels nor the mean spectrum.
	extra bool
}

// parts are a stretch of samples in order, each with its place. One lasts until the next comes.
type parts = iter.Seq2[int, []complex64]

// partSamples stay in the second cache, and are worth handing to another core.
const partSamples = 1 << 15

func (r run) length() int { return len(r.samples) + r.madeSamples }

// parts gives the first so many samples, which r must have.
func (r run) parts(most int) parts {
	if r.made != nil {
		return r.made(most)
	}
	return func(yield func(int, []complex64) bool) {
		for at := 0; at < most && yield(at, r.samples[at:min(at+partSamples, most)]); {
			at += partSamples
		}
	}
}

// head is the first samples, up to so many.
func (r run) head(most int) (samples []complex64) {
	for _, part := range r.parts(min(most, r.length())) {
		samples = append(samples, part...)
	}
	return samples
}

// heldParts of an amplifier's output are valid at once: those queued for the spectrum, one that it reads, and one being made.
const heldParts = 6

// amplified gives the output of amp, which may be nil, for the first so many samples of r, with its delay taken out.
func (j *Judge) amplified(amp *pa.Amplifier, r run, most int) parts {
	amplify, delay := func(dst, src []complex64) { copy(dst, src) }, 0
	if amp != nil {
		if amplify = j.scope.startAmplifier(amp); !amp.Static() {
			delay = delayOf(&j.scope, amp, r.head(min(most, delaySymbols*j.scope.symbolSamples())))
		}
	}
	return func(yield func(int, []complex64) bool) {
		turn := 0
		pass := func(at int, part []complex64) bool {
			out := &j.held[turn%heldParts]
			*out = sized(*out, len(part))
			if amplify(*out, part); at+len(part) <= delay {
				return true
			}
			turn++
			return yield(max(at-delay, 0), (*out)[max(delay-at, 0):])
		}
		for at, part := range r.parts(most) {
			if !pass(at, part) {
				return
			}
		}
		if delay > 0 {
			pass(most, make([]complex64, delay))
		}
	}
}
