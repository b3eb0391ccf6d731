package modem

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// frontEnd brings the input to the receiver's rate and frequency, and keeps the
// span of it that is still needed.
type frontEnd struct {
	span track.Span // lies within store

	input   *inputRing
	next    int64 // the sample of the input that comes next
	pairing pairing
	scale   float64 // input samples in one of the span's
	origin  float64 // the time in the input of the span's time 0; within half a sample of 0

	shifter   *nco.Oscillator     // nil for no offset
	resampler *resample.Resampler // nil at the receiver's own rate
	store     []complex64
	scratch   []complex64 // for one pull
	room      int         // the most that one pull adds
}

// conversion is what a frontEnd does to its input.
type conversion struct {
	resample.Spec
	offsetHz float64
	path     simd.Path
}

const (
	pullSamples   = 8192            // small enough to stay in the cache from one stage to the next
	directSamples = 2 * pullSamples // there is no next stage, and a read of a file may end here
)

// newFrontEnd keeps up to memory samples. It needs an input and a restart.
func newFrontEnd(c conversion, memory int) (*frontEnd, error) {
	f := &frontEnd{room: directSamples, scale: c.InHz / c.OutHz}
	if c.offsetHz != 0 {
		f.shifter = nco.New(-c.offsetHz, c.InHz, c.path)
	}
	take := pullSamples
	if c.InHz != c.OutHz {
		var err error
		if f.resampler, err = resample.New(c.Spec, c.path); err != nil {
			return nil, err
		}
		take = max(1, int(pullSamples*min(1, f.scale)))
		f.room = f.resampler.MaxOut(take)
	}
	f.scratch = make([]complex64, take)
	// The spare half makes it rare that the span has to be moved to the front.
	f.store = make([]complex64, memory+memory/2+2*f.room)
	return f, nil
}

// restart begins the span anew: silence from first, and the input, so paired, from the time live on.
func (f *frontEnd) restart(first, live int64, p pairing) {
	f.span = track.Span{First: first, Samples: f.store[:live-first]}
	clear(f.span.Samples)
	exact := float64(live) * f.scale
	f.next, f.origin, f.pairing = int64(math.Round(exact)), math.Round(exact)-exact, p
	if f.shifter != nil {
		f.shifter.MoveTo(f.next)
	}
	if f.resampler != nil {
		f.resampler.Reset()
	}
}

// isDirect reports whether the span is the input as it was written, so that the next samples can skip the ring.
func (f *frontEnd) isDirect() bool {
	return f.shifter == nil && f.resampler == nil && f.pairing == asWritten && f.next == f.input.end
}

// take is a write to the input and a pull in one, while isDirect. It returns how many samples it took.
func (f *frontEnd) take(samples []complex64) int {
	n := f.input.pass(f.free(), samples)
	f.next += int64(n)
	f.grow(n)
	return n
}

// pull takes some more of the input, and reports whether there was any.
func (f *frontEnd) pull() bool {
	samples := f.input.read(f.scratch, f.next, f.pairing)
	if len(samples) == 0 {
		return false
	}
	f.next += int64(len(samples))
	if f.shifter != nil {
		f.shifter.Mix(f.scratch, samples)
		samples = f.scratch[:len(samples)]
	}
	if f.resampler != nil {
		f.grow(f.resampler.Process(f.free(), samples))
	} else {
		f.grow(copy(f.free(), samples))
	}
	return true
}

// inputTime is the time in the input of a time in the span.
func (f *frontEnd) inputTime(time float64) float64 { return f.origin + time*f.scale }

// free is the room after the span.
func (f *frontEnd) free() []complex64 {
	kept := f.span.Samples
	if cap(kept)-len(kept) < f.room {
		f.rewind()
	}
	return f.span.Samples[len(kept) : len(kept)+f.room]
}

func (f *frontEnd) grow(n int) { f.span.Samples = f.span.Samples[:len(f.span.Samples)+n] }

// forget drops the samples before first.
func (f *frontEnd) forget(first int64) {
	drop := min(first, f.span.End()) - f.span.First
	if drop <= 0 {
		return
	}
	f.span.First, f.span.Samples = f.span.First+drop, f.span.Samples[drop:]
	// While little is kept, reusing the front of the store keeps it in the cache.
	if len(f.store)-cap(f.span.Samples) > 2*len(f.span.Samples) {
		f.rewind()
	}
}

func (f *frontEnd) rewind() { f.span.Samples = f.store[:copy(f.store, f.span.Samples)] }
