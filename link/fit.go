package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/link/internal/fit"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// The ranges of a Fit's settings.
const (
	MinFitOBODB    = 0.3
	MaxFitOBODB    = 30
	MaxFitMarginDB = 3
)

// Fit asks modem.PeakFit, which is joint CFR and DPD, for the most power that an amplifier
// can give within limits, and holds the answer.
type Fit struct {
	Amplifier pa.Model `json:"amplifier"`
	// Limits bound the spectrum; the zero value stands for [pa.Terminal]'s, which in LTE are
	// those of [DefaultLimits]. Method.EVMBudgetPercent bounds the EVM.
	Limits pa.Limits `json:"limits"`
	// TargetOBODB, if not zero, asks for the cleanest signal at that back-off, not for the least.
	TargetOBODB float64 `json:"target_obo_db,omitempty"`
	// MarginDB is the error in drive, either way, at which the limits must still hold.
	MarginDB float64 `json:"margin_db,omitempty"`
	// BandHz, if not zero, band-limits the signal to this far from the carrier. Without it, the
	// signal is band-limited to what a converter sends well, unless its rate is its own and too high for a radio.
	BandHz float64 `json:"band_hz,omitempty"`

	// The search sets these: the back-off reached, and the drive that gives it, as the
	// mean input below that at which a linear amplifier would saturate.
	OBODB float64 `json:"obo_db"`
	IBODB float64 `json:"ibo_db"`
	// ConfinedHz is the band limit that the search kept to. At 0 it fills its
	// sample rate, and any filter spoils it.
	ConfinedHz float64 `json:"confined_hz,omitempty"`
}

func (f *Fit) validate() error {
	switch {
	case f == nil:
		return errors.New("a fit needs an amplifier to fit the signal to: give a model, such as rapp:3")
	case f.TargetOBODB != 0 && !(f.TargetOBODB >= MinFitOBODB && f.TargetOBODB <= MaxFitOBODB):
		return fmt.Errorf("a signal cannot be fitted to a back-off of %g dB: use %g to %d", f.TargetOBODB, MinFitOBODB, MaxFitOBODB)
	case !(f.MarginDB >= 0 && f.MarginDB <= MaxFitMarginDB):
		return fmt.Errorf("a drive margin of %g dB is out of range: use 0 to %d", f.MarginDB, MaxFitMarginDB)
	case !(f.BandHz >= 0) || math.IsInf(f.BandHz, 1):
		return fmt.Errorf("a radio's band of %g Hz is out of range: use 0 for no limit", f.BandHz)
	}
	if !(f.ConfinedHz >= 0) || math.IsInf(f.ConfinedHz, 1) {
		return fmt.Errorf("a fit cannot have been band-limited to %g Hz: use 0 for no limit", f.ConfinedHz)
	}
	return errors.Join(f.Amplifier.Validate(), f.Limits.Validate())
}

// FitReport is what the amplifier makes of a fitted signal, measured on random blocks.
type FitReport struct {
	// Figures are at the design drive, with the EVM budget as the EVM's limit.
	Figures          Figures `json:"figures"`
	EVMBudgetPercent float64 `json:"evm_budget_percent"`
	// Cases are the same with the amplifier a little unlike its model.
	Cases []FitCase `json:"cases"`
}

// FitCase is the effect of one way in which an amplifier may differ from its model.
type FitCase struct {
	DriveDB    float64 `json:"drive_error_db"`
	Smoothness float64 `json:"smoothness,omitempty"` // in place of the model's
	// Continuous runs the model between the samples too, as behind a real converter.
	// It is reported for a fit that fills its sample rate, and so gains from aliasing.
	Continuous bool    `json:"continuous,omitempty"`
	Figures    Figures `json:"figures"`
}

// Fitted returns what the signal is predistorted for, or nil if it is not.
func (c Config) Fitted() *Fit {
	if c.Peak != modem.PeakFit || c.Fit == nil || c.Fit.OBODB == 0 {
		return nil
	}
	return c.Fit
}

// Amplified is c for the signal that has left an amplifier, and so is no longer predistorted for one.
func (c Config) Amplified() Config {
	if c = c.clone(); c.Fit != nil {
		c.Fit.OBODB, c.Fit.IBODB, c.Fit.ConfinedHz = 0, 0, 0
	}
	return c
}

// fitLimitHz is how far from the carrier a fit reaches or may reach, or 0 for no limit.
func (p *Plan) fitLimitHz() float64 {
	c, nominalHz := p.config, p.signal.Grid.RateHz()
	if fitted := c.Fitted(); fitted != nil {
		return fitted.ConfinedHz
	}
	ownHz := nominalHz * float64(p.signal.AmplifierOversample())
	rateHz := cmp.Or(c.RateHz, nominalHz*float64(c.Resolve().Oversample))
	// A narrow signal's own rate may be a radio's.
	forRadio := p.driver != nil || c.RateHz != 0 && c.RateHz <= radio.HackRFMaxRateHz
	if c.Fit.BandHz != 0 || rateHz == ownHz && c.LOOffsetHz == 0 && !forRadio {
		return c.Fit.BandHz
	}
	// A converter's filter is flat over two thirds of its rate.
	return max(rateHz/3-math.Abs(c.LOOffsetHz), 1)
}

// searchFit finds the DPD, and puts the result into p's Config, which must be its own.
func (p *Plan) searchFit(ctx context.Context, threads int) (*crest.DPD, *FitReport, error) {
	f := p.config.Fit
	if err := f.validate(); err != nil {
		return nil, nil, err
	}
	if l := f.Limits; l.ACLRDB == 0 && l.Neighbours == 0 && len(l.Mask) == 0 && l.PowerDBm == 0 {
		f.Limits = pa.Terminal(p.signal.Grid.ChannelHz)
	}
	limitHz := p.fitLimitHz()
	r, err := fit.Search(ctx, p.signal, fit.Request{
		Amplifier: f.Amplifier, Limits: f.Limits, TargetOBODB: f.TargetOBODB, MarginDB: f.MarginDB,
		LimitHz: limitHz, ConverterBits: p.ConverterBits(), Threads: threads,
	})
	if err != nil {
		return nil, nil, err
	}
	f.OBODB, f.IBODB, f.ConfinedHz = r.Figures.OBODB, r.Figures.IBODB, limitHz
	p.config.Rounds = cmp.Or(r.DPD.Rounds, p.config.Rounds)
	report := &FitReport{Figures: figuresOf(r.Figures), EVMBudgetPercent: r.EVMBudgetPercent}
	for _, c := range r.Cases {
		report.Cases = append(report.Cases, FitCase{c.DriveDB, c.Smoothness, c.Continuous, figuresOf(c.Figures)})
	}
	return r.DPD, report, nil
}
