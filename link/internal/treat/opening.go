package treat

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/radio"
)

const (
	// The settings are chosen on typicalSeconds of signal, within these numbers of samples.
	typicalSeconds            = 0.25
	leastTypical, mostTypical = 1 << 16, 1 << 20
	// leastSamples give a spectrum that is steady enough to find a band in.
	leastSamples = 1 << 12
	// waitSeconds of a stream may pass before its signal begins.
	waitSeconds = 60
	// quietShare of the signal's power is where silence begins.
	quietShare = 0.01
	// mostEnergy leaves float32 room to square a spectrum.
	mostEnergy = 1e24
)

var errSilent = errors.New("it is silent")

// opening is what is known of a source before its first sample is treated.
type opening struct {
	bands   crest.Bands
	typical []complex64
	level   float64 // of typical
	power   float64 // of the samples that are not zero, as far as they were read

	// The source has given silent samples that held no signal, then held, then err if that is not nil.
	silent int64
	held   []complex64
	err    error
}

func (r Request) survey(ctx context.Context, src radio.Source) (o *opening, err error) {
	info := src.Info()
	length := int(min(max(typicalSeconds*info.RateHz, leastTypical), mostTypical))
	if r.Reopen != nil {
		o, err = r.surveyFile(ctx, src, length)
	} else {
		o, err = r.surveyStream(ctx, src, length)
	}
	if err != nil {
		return nil, err
	}
	o.level = levelOf(o.typical, o.bands)
	return o, checkReach(o.bands.Carriers, info.RateHz)
}

// surveyFile reads all of a file, since a carrier or the loudest part may come late.
func (r Request) surveyFile(ctx context.Context, src radio.Source, length int) (*opening, error) {
	pass, err := r.Reopen()
	if err != nil {
		return nil, err
	}
	defer pass.Close()
	if pass.Info().Samples <= int64(length) { // its repeats count too
		return r.surveyStream(ctx, src, length)
	}
	whole, strongest, o := newSpectrum(src.Info().RateHz, length), burst.NewStrongest(length), new(opening)
	var sum activity
	err = input.Chunks(ctx, pass, math.MaxInt64, false, func(samples []complex64) bool {
		sum.add(samples)
		whole.Write(samples)
		strongest.Write(samples)
		return true
	})
	if err := cmp.Or(err, sum.check()); err != nil {
		return nil, err
	}
	typical, _ := strongest.Close()
	o.typical, o.power = typical[min(onset(typical), len(typical)-leastSamples):], sum.power()
	if o.bands, err = r.bands(whole); err != nil { // rare bursts drown in the noise between them
		o.bands, err = r.bandsOf(o.typical, whole.rateHz)
	}
	return o, err
}

// surveyStream holds the first stretch that has a signal, and only counts the samples before it.
func (r Request) surveyStream(ctx context.Context, src radio.Source, length int) (*opening, error) {
	o, rateHz, quietly, noisy := &opening{held: make([]complex64, 0, 2*length)}, src.Info().RateHz, r, false
	quietly.Warn = nil
	for why := errSilent; ; {
		if err := o.fill(ctx, src, length); err != nil {
			return nil, err
		}
		// What begins late is given its whole length.
		start := onset(o.held)
		if err := o.fill(ctx, src, start+length); err != nil {
			return nil, err
		}
		var sum activity
		sum.add(o.held)
		err := sum.check()
		if o.typical, o.power = o.held[min(start, max(len(o.held)-leastSamples, 0)):], sum.power(); err == nil {
			_, err = quietly.bandsOf(o.typical, rateHz)
		}
		switch {
		case err == nil:
			if noisy {
				r.warnf("the first %.3g s hold no signal in any band, and are written as silence", float64(o.silent)/rateHz)
			}
			o.bands, err = r.bandsOf(o.typical, rateHz)
			return o, err
		case !errors.Is(err, errSilent):
			why, noisy = err, true
		}
		if o.err != nil || r.Reopen != nil && noisy {
			return nil, why
		} else if float64(o.silent) > waitSeconds*rateHz {
			return nil, fmt.Errorf("in the first %d s, %w", waitSeconds, why)
		}
		dropped := len(o.held) - length/2
		o.silent, o.held = o.silent+int64(dropped), o.held[:copy(o.held, o.held[dropped:])]
	}
}

// fill reads until so many samples are held, or the source ends.
func (o *opening) fill(ctx context.Context, src radio.Source, samples int) error {
	for o.err == nil && len(o.held) < samples && ctx.Err() == nil {
		var n int
		n, o.err = src.Read(o.held[len(o.held):samples])
		o.held = o.held[:len(o.held)+n]
	}
	if errors.Is(o.err, io.EOF) {
		return ctx.Err()
	}
	return cmp.Or(ctx.Err(), o.err)
}

func (r Request) bandsOf(samples []complex64, rateHz float64) (crest.Bands, error) {
	if len(samples) < leastSamples {
		return crest.Bands{}, fmt.Errorf("%d samples are too few to measure: give %d or more, or repeat them", len(samples), leastSamples)
	}
	s := newSpectrum(rateHz, len(samples))
	s.Write(samples)
	return r.bands(s)
}

// onset is the first block of samples that is not quiet beside the loudest.
func onset(samples []complex64) (start int) {
	const block = 1 << 10
	k, loudest := vec.On(simd.Best()), 0.0
	for piece := range slices.Chunk(samples, block) {
		loudest = max(loudest, k.Energy(piece))
	}
	for start+block < len(samples) && k.Energy(samples[start:start+block]) < quietShare*loudest {
		start += block
	}
	return start
}

// activity sums the samples that are not zero.
type activity struct {
	energy, peak float64
	samples      int64
}

func (a *activity) add(samples []complex64) {
	k := vec.On(simd.Best())
	a.energy, a.peak = a.energy+k.Energy(samples), max(a.peak, float64(k.PeakPower(samples)))
	for _, x := range samples {
		if x != 0 {
			a.samples++
		}
	}
}

func (a *activity) power() float64 { return a.energy / float64(a.samples) }

var errHuge = errors.New("its samples are not finite, or absurdly large: is their format right?")

func (a *activity) check() error {
	switch {
	case !(a.peak < mostEnergy) || math.IsNaN(a.energy):
		return errHuge
	case !(a.power() > 1/mostEnergy):
		return errSilent
	}
	return nil
}

// samplesFor is how many samples of a signal in b hold so many that are independent.
func samplesFor(independent float64, b crest.Bands) int {
	return int(math.Ceil(independent * b.RateHz / occupiedHz(b.Carriers)))
}

// levelOf is the RMS of the loud part of samples, so that silence and quieter bursts do not lower it.
func levelOf(samples []complex64, b crest.Bands) float64 {
	// The power of 128 samples of noise varies by 9 %, so nearly all lie within loudShare of the highest.
	const loudShare = 0.55
	k, block := vec.On(simd.Best()), min(samplesFor(128, b), len(samples))
	var loudest, sum, count float64
	for at := 0; at+block <= len(samples); at += block {
		loudest = max(loudest, k.Energy(samples[at:at+block]))
	}
	for at := 0; at+block <= len(samples); at += block {
		if energy := k.Energy(samples[at : at+block]); energy >= loudShare*loudest {
			sum, count = sum+energy, count+float64(block)
		}
	}
	return math.Sqrt(sum / count)
}
