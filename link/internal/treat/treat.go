// Package treat lowers the peaks of a signal that is known only by its samples, or fits it to an
// amplifier, and measures it before and after.
package treat

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// The defaults are half of LTE's EVM limit for 64QAM, and its base station's ACLR.
const (
	defaultBudgetPercent = 4
	defaultACLRDB        = 45
)

// ErrSignal is wrapped by every refusal that comes of the samples, and not of the options alone.
var ErrSignal = errors.New("the signal cannot be treated")

// Options are link.Treatment, which describes them.
type Options struct {
	Peak             modem.Peak
	EVMBudgetPercent float64
	Occupied         []crest.Carrier
	Amplifier        *pa.Model
	OBODB            float64
	ACLRDB           *float64
	FitBandHz        float64
}

// On reports whether there is anything to do.
func (o Options) On() bool { return o.Peak == modem.PeakClip || o.Peak == modem.PeakFit }

// Validate makes the refusals that need no samples.
func (o Options) Validate() error {
	switch fit := o.Peak == modem.PeakFit; {
	case !o.On() && o.Peak != "" && o.Peak != modem.PeakNone:
		return fmt.Errorf("%s works on symbols, which a recording does not show: use clip or fit", o.Peak)
	case !o.On() && (o.EVMBudgetPercent != 0 || len(o.Occupied) > 0):
		return errors.New("an EVM budget and occupied bands are for a treatment: choose clip or fit, or leave them out")
	case !fit && (o.Amplifier != nil || o.OBODB != 0 || o.ACLRDB != nil || o.FitBandHz != 0):
		return errors.New("an amplifier, its back-off, an ACLR and a band limit are for a fit: choose that, or leave them out")
	case fit && o.Amplifier == nil:
		return errors.New("a fit needs an amplifier to fit the signal to")
	case o.EVMBudgetPercent != 0 && !(o.EVMBudgetPercent >= 0.1 && o.EVMBudgetPercent <= 50):
		return fmt.Errorf("an EVM budget of %g %% is out of range: use 0.1 to 50", o.EVMBudgetPercent)
	case !(o.OBODB >= 0 && o.OBODB <= 60 && o.aclrDB() >= 0 && o.aclrDB() <= 100 && o.FitBandHz >= 0):
		return errors.New("a fit's settings are out of range: use a back-off of up to 60 dB, an ACLR of up to 100 dB, and none below zero")
	case fit:
		return cmp.Or(o.Amplifier.Validate(), checkOccupied(o.Occupied))
	}
	return checkOccupied(o.Occupied)
}

func (o Options) budgetPercent() float64 { return cmp.Or(o.EVMBudgetPercent, defaultBudgetPercent) }

func (o Options) aclrDB() float64 { return *cmp.Or(o.ACLRDB, new(float64(defaultACLRDB))) }

// Request is a treatment, and what it must know of the two ends.
type Request struct {
	Options
	// Reopen, if not nil, gives one pass of the source from its start.
	Reopen func() (radio.Source, error)
	// CarrierHz is where 0 Hz of Occupied and of FitBandHz lies in the samples.
	CarrierHz float64
	LevelDBFS *float64
	// Bits is the size of the destination's integers, or 0 for floats.
	Bits int
	// RealTime spends fewer rounds. ForRadio keeps a fit within an analogue filter. A Paced destination cannot wait.
	RealTime, ForRadio, Paced bool
	Warn                      func(string)
}

// aimShare of the EVM budget is what the typical stretch may spend. The rest allows for chance,
// and for a demodulator, which also sees the ringing of the filter that takes off the side lobes.
const aimShare = 0.975

// design is a treatment whose settings have been chosen.
type design struct {
	bands      crest.Bands // at the output's rate
	oversample int         // of the stage
	reachHz    float64     // of the output, from 0 Hz
	stage      func() crest.Stage
	gain       float64 // after the stage

	// amplifier takes the samples as written, and untreated the source's, to the same back-off. Both are nil but for a fit.
	amplifier, untreated *pa.Amplifier
}

func (d design) bandsReachHz() float64 { return ReachHz(d.bands.Carriers) + d.bands.GuardHz }

func (d design) workBands() crest.Bands {
	d.bands.RateHz *= float64(d.oversample)
	return d.bands
}

// New reads enough of src to choose the settings, and returns its samples treated. The caller still closes src.
func New(ctx context.Context, src radio.Source, r Request) (*Source, error) {
	if err := r.checkReach(src.Info().RateHz); err != nil {
		return nil, err
	}
	o, err := r.survey(ctx, src)
	if err != nil {
		return nil, refusal(ctx, err)
	}
	plan := r.clip
	if r.Peak == modem.PeakFit {
		plan = r.fit
	}
	d, treated, err := plan(ctx, o)
	if err != nil {
		return nil, refusal(ctx, err)
	}
	return r.start(src, o, d, treated)
}

func refusal(ctx context.Context, err error) error {
	return cmp.Or(ctx.Err(), fmt.Errorf("%w: %w", ErrSignal, err))
}

// levelGain takes the whole output to LevelDBFS, given what the stage makes of some of the source.
func (r Request) levelGain(o *opening, before, after []complex64) float64 {
	k := vec.On(simd.Best())
	return decibel.ToAmplitude(*r.LevelDBFS) / math.Sqrt(o.power*k.Energy(after)/k.Energy(before))
}

func (r Request) warnf(format string, args ...any) {
	if r.Warn != nil {
		r.Warn(fmt.Sprintf(format, args...))
	}
}
