// Package playback repeats, resamples, shifts, scales and cuts an existing stream of samples.
package playback

import (
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/radio"
)

// maxSamples keeps a length, and its size in bytes, far inside an int64.
const maxSamples = 1 << 53

// maxGainDB keeps the factor within a float32.
const maxGainDB = 750

// MaxReduction is the most by which a rate can be lowered. Past it the filter grows too long.
const MaxReduction = 256

// firstRise is the first of two steps, for a rate that must rise further than one filter takes it.
const firstRise = 64

// radioRateHz is as far as two steps go. They are for reaching a radio, and a higher rate is more likely a slip.
const radioRateHz = 61.44e6

// Options say what to do to a source. With the zero value its samples pass unchanged.
type Options struct {
	// Repeat plays the source again and again, with Gap of silence after each pass.
	Repeat bool
	Gap    time.Duration
	// Reopen gives the source from its start, for one too long to keep in memory. It is nil for a pipe.
	Reopen func() (radio.Source, error)
	// Start is how much of the source is left out, at the beginning of each pass.
	Start time.Duration
	// Duration, if not 0, ends the output.
	Duration time.Duration

	// RateHz is the output's; 0 is the source's.
	RateHz float64
	// WidthHz is the band about the carrier that a change of rate must keep; 0 if it is not known.
	WidthHz float64
	// RealTime takes a shorter filter, where the width is known.
	RealTime bool

	// The carrier lies at FromHz in the source's samples, and is moved to ToHz.
	FromHz, ToHz float64
	GainDB       float64
}

// Player is the radio.Source that results.
type Player struct {
	info   radio.Info
	read   func([]complex64) (int, error)
	passes *repeater
	vec    vec.Kernels

	before, after power // the resampler's input and output
}

type power struct {
	energy, seconds float64
}

// New plays source, which the caller still closes. Only a plain copy can do without its rate.
func New(source radio.Source, o Options) (*Player, error) {
	if err := o.validate(source.Info().RateHz); err != nil {
		return nil, err
	}
	source, err := radio.Skip(source, o.Start)
	if err != nil {
		return nil, err
	}
	if o.Reopen != nil {
		o.Reopen = o.reopenAtStart
	}
	p := &Player{info: source.Info(), read: source.Read, vec: vec.On(simd.Best())}
	if o.Repeat {
		gap, err := p.samplesIn(o.Gap)
		if err != nil {
			return nil, err
		}
		p.passes = newRepeater(source, o.Reopen, gap)
		p.read, p.info.Samples = p.passes.read, 0
		p.info.Notes = p.info.Notes.Repeated(func() int64 { return p.passes.whole }, gap)
	} else if o.Gap > 0 {
		return nil, errors.New("a gap goes between repeats: repeat the recording, or leave the gap out")
	}
	// Repeats are joined before the filter and the oscillators, which therefore run on through each join.
	carrierHz := o.FromHz
	if o.FromHz != o.ToHz {
		p.shift(-o.FromHz)
		carrierHz = 0
	}
	if o.RateHz != 0 && o.RateHz != p.info.RateHz {
		if err := p.resample(o, carrierHz); err != nil {
			return nil, err
		}
	}
	p.shift(o.ToHz - carrierHz)
	if gain := float32(decibel.ToAmplitude(o.GainDB)); gain != 1 {
		p.then(func(x []complex64) { p.vec.Scale(x, x, gain) })
	}
	if o.Duration > 0 {
		return p, p.limit(o)
	}
	return p, nil
}

func (o Options) validate(sourceHz float64) error {
	switch {
	case o.Gap < 0 || o.Duration < 0:
		return errors.New("a length of time cannot be negative")
	case !(o.RateHz >= 0 && o.RateHz <= radio.MaxRateHz && o.WidthHz >= 0 && max(math.Abs(o.FromHz), math.Abs(o.ToHz)) <= radio.MaxRateHz):
		return fmt.Errorf("a rate, a width or an offset is out of range: keep them within %g Hz, and the first two above zero", radio.MaxRateHz)
	case !(math.Abs(o.GainDB) <= maxGainDB):
		return fmt.Errorf("a gain of %g dB is out of range: use -%d to %[2]d", o.GainDB, maxGainDB)
	case sourceHz == 0 && (o.RateHz != 0 || o.FromHz != o.ToHz || o.Gap > 0 || o.Duration > 0):
		return errors.New("the source's sample rate is not known: give it when opening the source")
	}
	return nil
}

func (p *Player) samplesIn(d time.Duration) (int64, error) {
	n := math.Round(d.Seconds() * p.info.RateHz)
	if n > maxSamples {
		return 0, fmt.Errorf("%s at %s is more samples than can be counted: make it shorter", units.Duration(d), units.Rate(p.info.RateHz))
	}
	return int64(n), nil
}

// then adds a stage that works in place.
func (p *Player) then(stage func([]complex64)) {
	read := p.read
	p.read = func(dst []complex64) (int, error) {
		n, err := read(dst)
		stage(dst[:n])
		return n, err
	}
}

func (p *Player) shift(hz float64) {
	if hz != 0 {
		oscillator := nco.New(hz, p.info.RateHz, simd.Best())
		p.then(func(x []complex64) { oscillator.Mix(x, x) })
		p.info.Notes = p.info.Notes.Shifted(hz, p.info.RateHz)
	}
}

func (p *Player) meter(m *power) {
	rateHz := p.info.RateHz
	p.then(func(x []complex64) {
		m.energy += p.vec.Energy(x) / rateHz
		m.seconds += float64(len(x)) / rateHz
	})
}

// The shares of the lower rate, on each side of 0 Hz, that a change of rate keeps flat.
const (
	sharpPass  = 0.45
	quickPass  = 0.4
	widestPass = 0.48
)

// RateError refuses a rate that would cut the signal.
type RateError struct{ RateHz, LeastHz float64 }

func (e *RateError) Error() string {
	return fmt.Sprintf("%s cannot hold this signal: use %s or more", units.Rate(e.RateHz), units.Rate(e.LeastHz))
}

// CheckRate returns a [*RateError] unless rateHz holds a band of widthHz about carrierHz.
func CheckRate(rateHz, widthHz, carrierHz float64) error {
	if leastHz := (widthHz/2 + math.Abs(carrierHz)) / widestPass; rateHz < leastHz {
		return &RateError{rateHz, math.Ceil(leastHz/1e4) * 1e4}
	}
	return nil
}

func (p *Player) resample(o Options, carrierHz float64) error {
	if p.info.RateHz > MaxReduction*o.RateHz {
		return fmt.Errorf("a rate can be lowered %d times at most: use %s or more, then convert again", MaxReduction, units.Rate(math.Ceil(p.info.RateHz/MaxReduction)))
	}
	oneStepHz := resample.MaxRatio * p.info.RateHz
	if mostHz := max(oneStepHz, min(firstRise*oneStepHz, radioRateHz)); o.RateHz > mostHz {
		return fmt.Errorf("%s is too far above the source's %s: use %s or less, then convert again",
			units.Rate(o.RateHz), units.Rate(p.info.RateHz), units.Rate(mostHz))
	}
	lowerHz := min(p.info.RateHz, o.RateHz)
	edgeHz := min(o.WidthHz/2+math.Abs(carrierHz), widestPass*lowerHz)
	spec := resample.Spec{InHz: p.info.RateHz, OutHz: o.RateHz, PassHz: max(edgeHz, sharpPass*lowerHz), StopHz: lowerHz / 2}
	if o.RealTime && o.WidthHz > 0 {
		spec.PassHz, spec.StopHz = max(edgeHz, quickPass*lowerHz), 0
	}
	steps := []resample.Spec{spec}
	if o.RateHz > oneStepHz {
		steps[0].OutHz = firstRise * spec.InHz
		steps = append(steps, resample.Spec{InHz: steps[0].OutHz, OutHz: o.RateHz, PassHz: lowerHz / 2})
	}
	if float64(p.info.Samples)*o.RateHz/p.info.RateHz > maxSamples {
		return errors.New("the output would have more samples than can be counted: use a lower rate")
	}
	p.meter(&p.before)
	for _, step := range steps {
		r, err := resample.New(step, simd.Best())
		if err != nil {
			return fmt.Errorf("cannot go from %s to %s: %w", units.Rate(spec.InHz), units.Rate(spec.OutHz), err)
		}
		p.read, p.info.Samples = resample.NewReader(r, p.read).Read, r.Length(p.info.Samples)
	}
	p.info.RateHz, p.info.Notes = o.RateHz, p.info.Notes.Resampled(spec.InHz, o.RateHz)
	p.meter(&p.after)
	return nil
}

func (p *Player) limit(o Options) error {
	left, err := p.samplesIn(o.Duration)
	switch {
	case err != nil:
		return err
	case left == 0:
		return fmt.Errorf("%s is less than one sample at %s: make it longer", units.Duration(o.Duration), units.Rate(p.info.RateHz))
	case p.info.Samples > 0 && p.info.Samples <= left:
		return nil
	}
	read := p.read
	p.info.Samples, p.info.Notes = left, p.info.Notes.Cut(left)
	p.read = func(dst []complex64) (int, error) {
		if left == 0 {
			return 0, io.EOF
		}
		n, err := read(dst[:min(int64(len(dst)), left)])
		left -= int64(n)
		return n, err
	}
	return nil
}

// Info gives the output's rate and length. With a duration, a live source's length is taken to be that.
func (p *Player) Info() radio.Info { return p.info }

// Read implements radio.Source.
func (p *Player) Read(dst []complex64) (int, error) {
	if len(dst) == 0 {
		return 0, nil
	}
	return p.read(dst)
}

// Close closes what the Player reopened.
func (p *Player) Close() error {
	if p.passes != nil {
		p.passes.closePass()
	}
	return nil
}

// Removed is the share of the source's power so far that a change of rate has filtered out.
// It is 0 if the output was cut so short that the filter had read well ahead of it.
func (p *Player) Removed() float64 {
	if p.before.energy == 0 || p.after.seconds < 0.99*p.before.seconds {
		return 0
	}
	return max(0, 1-p.after.energy/p.before.energy)
}
