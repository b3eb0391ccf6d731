package resample

import (
	"cmp"
	"fmt"
	"math"
)

// Limits on a Spec, each above anything a radio signal needs.
const (
	MaxRatio         = 1024    // between the two rates, either way
	MaxRise          = 1 << 17 // the same, upward, for a Spec that is Steep
	MaxTaps          = 1 << 16 // input samples under the filter
	MaxDelaySamples  = 4096
	MaxAttenuationDB = 120 // float32 holds no more
)

const (
	defaultPassShare     = 0.4
	defaultAttenuationDB = 70
	// Kaiser's estimate is for one edge of a long filter; on a short one the
	// ripples of the two edges add.
	marginDB   = 6
	marginTaps = 1.5
)

// Spec describes a rate change. Frequencies are one-sided.
type Spec struct {
	InHz, OutHz float64
	// PassHz ends the band that is kept flat. Zero means 0.4 of the lower rate.
	PassHz float64
	// StopHz begins the band that is removed. Zero means the lower rate less
	// PassHz, so that nothing folds into the passband. An input that is already
	// band-limited allows more, and a shorter filter; anything past InHz-PassHz,
	// where the first image begins, means that. InHz or more promises an input with nothing past PassHz.
	StopHz float64
	// AttenuationDB bounds the stopband, and the passband's error. Zero means 70.
	AttenuationDB float64
	// DelaySamples delays the signal by that many input samples, whole or not.
	DelaySamples float64
	// Steep is for a caller that feeds it so little at a time that the output stays small at any rise.
	Steep bool
}

// complete fills in the defaults and checks the result.
func (s Spec) complete() (Spec, error) {
	for _, rate := range []float64{s.InHz, s.OutHz} {
		if !(rate > 0) || math.IsInf(rate, 0) {
			return s, fmt.Errorf("a sample rate must be a positive number, not %g", rate)
		}
	}
	lower := min(s.InHz, s.OutHz)
	ratio := MaxRatio
	if s.Steep && s.OutHz > s.InHz {
		ratio = MaxRise
	}
	if max(s.InHz, s.OutHz) > float64(ratio)*lower {
		return s, fmt.Errorf("cannot resample from %.9g to %.9g samples a second: the rates may differ by a factor of %d at most",
			s.InHz, s.OutHz, ratio)
	}
	s.PassHz = cmp.Or(s.PassHz, defaultPassShare*lower)
	s.StopHz = min(cmp.Or(s.StopHz, lower-s.PassHz), s.InHz-s.PassHz)
	s.AttenuationDB = cmp.Or(s.AttenuationDB, defaultAttenuationDB)
	switch {
	case !(s.PassHz > 0 && s.PassHz < lower/2):
		return s, fmt.Errorf("a signal %.9g Hz wide does not fit in %.9g samples a second: use a higher rate", 2*s.PassHz, lower)
	case !(s.StopHz > s.PassHz):
		return s, fmt.Errorf("the resampler's stopband (%g Hz) must begin above its passband (%g Hz)", s.StopHz, s.PassHz)
	case !(s.AttenuationDB >= 30 && s.AttenuationDB <= MaxAttenuationDB):
		return s, fmt.Errorf("the resampler's attenuation must be 30 to %d dB, not %g", MaxAttenuationDB, s.AttenuationDB)
	case !(math.Abs(s.DelaySamples) <= MaxDelaySamples):
		return s, fmt.Errorf("the resampler's delay must be within %d samples, not %g", MaxDelaySamples, s.DelaySamples)
	case s.span() > MaxTaps:
		return s, fmt.Errorf("a signal %.9g Hz wide leaves no room to filter it between %.9g and %.9g samples a second: use a higher rate",
			2*s.PassHz, s.InHz, s.OutHz)
	}
	return s, nil
}

// span is Kaiser's estimate of the filter's length in input samples.
func (s Spec) span() float64 {
	return (s.AttenuationDB + marginDB - 7.95) / (14.36 * (s.StopHz - s.PassHz) / s.InHz)
}

// lowpass is a Kaiser-windowed sinc as a function of time, in input samples.
type lowpass struct {
	half   int     // it is zero from this far either side
	cutoff float64 // cycles a sample
	beta   float64
}

func newLowpass(s Spec) lowpass {
	f := lowpass{half: int((s.span()+marginTaps)/2) + 1, cutoff: (s.PassHz + s.StopHz) / 2 / s.InHz}
	// Rounding the length up buys attenuation, not a narrower transition.
	dB := (s.AttenuationDB+marginDB-7.95)*float64(2*f.half)/s.span() + 7.95
	if f.beta = 0.1102 * (dB - 8.7); dB < 50 {
		f.beta = 0.5842*math.Pow(dB-21, 0.4) + 0.07886*(dB-21)
	}
	if s.InHz == s.OutHz && s.DelaySamples == math.Floor(s.DelaySamples) && s.PassHz+s.StopHz >= s.InHz {
		f.half = 1 // every other tap falls on a zero of the sinc
	}
	return f
}

func (f lowpass) at(t float64) float64 {
	u := t / float64(f.half)
	if math.Abs(u) >= 1 {
		return 0
	}
	sinc := 2 * f.cutoff
	if t != 0 {
		sinc = math.Sin(2*math.Pi*f.cutoff*t) / (math.Pi * t)
	}
	if math.Abs(sinc) < 1e-13 { // a zero crossing, which a kernel may skip
		return 0
	}
	return sinc * besselI0(f.beta*math.Sqrt(1-u*u)) / besselI0(f.beta)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-12*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
