package modem

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// frontEnd brings samples to the receiver's rate and frequency, and keeps the
// span of them that is still needed.
type frontEnd struct {
	span track.Span // lies within store

	vec       vec.Kernels
	shifter   *nco.Oscillator     // nil for no offset
	resampler *resample.Resampler // nil at the receiver's own rate
	store     []complex64
	scratch   []complex64 // for one push
	room      int         // the most that one push adds
}

const (
	pushSamples = 8192 // small enough to stay in the cache from one stage to the next

	// maxInputAmplitude leaves a sum over a symbol within the range of a float32.
	maxInputAmplitude = 1e30
)

// newFrontEnd keeps the band to edgeHz and up to memory samples. The stream is
// preceded by lead samples of silence.
func newFrontEnd(o ReceiveOptions, rateHz, edgeHz float64, lead, memory int, path simd.Path) (*frontEnd, error) {
	f := &frontEnd{vec: vec.On(path), room: pushSamples}
	if o.OffsetHz != 0 {
		f.shifter = nco.New(-o.OffsetHz, o.RateHz, path)
	}
	take := pushSamples
	if o.RateHz != rateHz {
		var err error
		spec := resample.Spec{InHz: o.RateHz, OutHz: rateHz, PassHz: min(edgeHz, 0.49*min(o.RateHz, rateHz)), AttenuationDB: 60}
		if f.resampler, err = resample.New(spec, path); err != nil {
			return nil, err
		}
		take = max(1, int(pushSamples*min(1, o.RateHz/rateHz)))
		f.room = f.resampler.MaxOut(take)
	}
	f.scratch = make([]complex64, take)
	// The spare half makes it rare that the span has to be moved to the front.
	f.store = make([]complex64, memory+memory/2+2*f.room)
	f.span = track.Span{First: -int64(lead), Samples: f.store[:lead]}
	return f, nil
}

// push takes some of samples and returns how many.
func (f *frontEnd) push(samples []complex64) int {
	samples = samples[:min(len(samples), len(f.scratch))]
	taken, scratch := len(samples), f.scratch[:len(samples)]
	if !(f.vec.Energy(samples) < math.MaxFloat32) {
		for i, sample := range samples {
			scratch[i] = zeroIfOutOfRange(sample)
		}
		samples = scratch
	}
	if f.shifter != nil {
		f.shifter.Mix(scratch, samples)
		samples = scratch
	}
	if f.resampler != nil {
		f.grow(f.resampler.Process(f.free(), samples))
	} else {
		f.grow(copy(f.free(), samples))
	}
	return taken
}

// zeroIfOutOfRange replaces a sample that is not finite, or too large to sum.
func zeroIfOutOfRange(sample complex64) complex64 {
	if math.Abs(float64(real(sample))) <= maxInputAmplitude && math.Abs(float64(imag(sample))) <= maxInputAmplitude {
		return sample
	}
	return 0
}

// flush adds what the resampler still holds.
func (f *frontEnd) flush() {
	if f.resampler != nil {
		f.grow(f.resampler.Flush(f.free()))
	}
}

// pad adds some silence.
func (f *frontEnd) pad() {
	clear(f.free())
	f.grow(f.room)
}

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
