package link

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/pa"
)

// ErrFailsLimits is wrapped by the refusal to key a radio with a signal that fails its limits.
var ErrFailsLimits = errors.New("the radio was not keyed")

// PreflightOptions adjust [Signal.Preflight]. The zero value judges the signal as it is, against
// [StoredLimits]. A fitted signal brings its own amplifier and back-off.
type PreflightOptions struct {
	Limits *Limits
	// CarrierHz is the radio frequency, or 0. [Send] sets it.
	CarrierHz float64
	// Amplifier, if not nil, follows the radio, and is driven to OBODB.
	Amplifier *pa.Model
	OBODB     float64
	// Force only warns of a signal that fails.
	Force bool
}

// Preflight is the check before a signal is sent. If it is keying a radio, a signal that fails
// its limits is an error. Otherwise it only warns, and measures nothing and returns nil unless
// o has an amplifier that the signal is not fitted to. warnings, which may be nil, is also told
// of what could not be judged.
func (s *Signal) Preflight(keying bool, o PreflightOptions, warnings func(string)) (*Figures, error) {
	c := s.plan.config
	if !keying && (o.Amplifier == nil || c.Fit != nil) {
		return nil, nil
	}
	limits := *cmp.Or(o.Limits, new(StoredLimits(c)))
	limits.CarrierHz = cmp.Or(o.CarrierHz, limits.CarrierHz)
	f, err := s.asRadiated(limits, o)
	if err != nil {
		return nil, fmt.Errorf("checking the signal: %w", err)
	}
	if f.failsOnly(UTRAACLR1, UTRAACLR2) && limits.Standard == pa.LTETerminal && pa.MayBeExemptFromUTRA(limits.CarrierHz) {
		warn(warnings, fmt.Sprintf("the signal misses its %s limit by %.1f dB, which is legal only in a band that is exempt, as one at this frequency is", f.Binding, -f.MarginDB))
		limits.NoUTRA = true
		if f, err = s.asRadiated(limits, o); err != nil {
			return nil, err
		}
	}

	var unseen []string
	for _, t := range f.Tests {
		if math.IsNaN(t.MarginDB) {
			unseen = append(unseen, string(t.Name))
		}
	}
	switch failure := fmt.Sprintf("the signal misses its %s limit by %.1f dB (%s)", f.Binding, -f.MarginDB, f.Summary()); {
	case !f.Pass && keying && !o.Force:
		return &f, fmt.Errorf("%s, so %w: ease the drive, the level or the CFR", failure, ErrFailsLimits)
	case !f.Pass:
		warn(warnings, failure)
	case len(f.Tests) == 0:
		warn(warnings, fmt.Sprintf("the %s profile has no limits, so the signal was not judged: give it a mask or an ACLR limit", c.Profile))
	case len(unseen) > 0:
		warn(warnings, "not measured in full, since it reaches beyond half the sample rate: "+strings.Join(unseen, ", "))
	}
	return &f, nil
}

func (f Figures) failsOnly(names ...TestName) bool {
	return !f.Pass && !slices.ContainsFunc(f.Tests, func(t Test) bool { return t.MarginDB < 0 && !slices.Contains(names, t.Name) })
}

// asRadiated measures the signal behind the radio, and any amplifier.
func (s *Signal) asRadiated(limits Limits, o PreflightOptions) (f Figures, err error) {
	if fitted := s.plan.config.Fit; fitted != nil {
		// The search has measured the payload itself, as the radio will get it.
		if r := s.fit; r.Figures.Pass && reflect.DeepEqual(limits.Limits, fitted.Limits) && s.plan.driver != nil && r.Figures.EVMPercent <= cmp.Or(limits.EVMPercent, 100) {
			return r.Figures, nil
		}
		o.Amplifier, o.OBODB = &fitted.Amplifier, fitted.OBODB
	}
	var amp *pa.Amplifier
	if o.Amplifier != nil {
		if amp, err = pa.NewAmplifier(*o.Amplifier); err != nil {
			return f, err
		}
	}
	if f, err = s.Preview(limits, amp, o.OBODB); err != nil || !f.failsOnly(UTRAACLR1, UTRAACLR2, Spurious) || s.plan.driver == nil {
		return f, err
	}
	// These lie beyond the radio's analogue filter, which removes the converter's rounding there.
	const unrounded = 24
	return figuresOrError(s.samples.Preview(check.Limits(limits), unrounded, amp, o.OBODB))
}

// Preview measures a short stretch of the signal, with random blocks, as the converter of its
// radio would send it, or else one of 8 bits. If amp is not nil, it is driven to oboDB.
func (s *Signal) Preview(limits Limits, amp *pa.Amplifier, oboDB float64) (Figures, error) {
	return figuresOrError(s.samples.Preview(check.Limits(limits), s.plan.ConverterBits(), amp, oboDB))
}
