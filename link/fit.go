package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link/internal/fit"
	"github.com/lowcrest/lowcrest/link/internal/power"
	"github.com/lowcrest/lowcrest/link/internal/send"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// The ranges of a Fit's settings.
const (
	MinFitOBODB    = 0.3
	MaxFitOBODB    = 30
	MaxFitMarginDB = 3
)

// Effort is how much computing a fit may spend.
type Effort string

// EffortLive keeps up with a radio on two cores. EffortBest gains a little more power, and is for files.
const (
	EffortLive Effort = "live"
	EffortBest Effort = "best"
)

// Fit asks modem.PeakFit, which is joint CFR and DPD, for the most power that an amplifier
// can give within limits, and holds the answer.
type Fit struct {
	Amplifier pa.Model `json:"amplifier"`
	// Limits bound the spectrum. With no ACLR, mask or standard they are [TerminalLimits], which in LTE and
	// a narrow channel are those of [DefaultLimits]. Method.EVMBudgetPercent bounds the EVM.
	Limits pa.Limits `json:"limits"`
	// TargetOBODB, if not zero, asks for the cleanest signal at that back-off, not for the least.
	TargetOBODB float64 `json:"target_obo_db,omitempty"`
	// MarginDB is the error in drive, either way, at which the limits must still hold.
	MarginDB float64 `json:"margin_db,omitempty"`
	// BandHz, if not zero, band-limits the signal to this far from the carrier, within 0.4 of the
	// sample rate. Without it, the signal is band-limited to what a converter sends well.
	BandHz float64 `json:"band_hz,omitempty"`
	// Effort is by default EffortLive.
	Effort Effort `json:"effort,omitempty"`

	// The search sets these: the back-off reached, and the drive that gives it, as the
	// mean input below that at which a linear amplifier would saturate.
	OBODB float64 `json:"obo_db"`
	IBODB float64 `json:"ibo_db"`
	// ConfinedHz is the band limit that the search kept to. It is 0 in an old
	// recording that fills its sample rate, which any filter or converter spoils.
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
	case f.Effort != "" && f.Effort != EffortLive && f.Effort != EffortBest:
		return fmt.Errorf("a fit has no effort %q: use %s or %s", f.Effort, EffortLive, EffortBest)
	case !(f.BandHz >= 0) || math.IsInf(f.BandHz, 1):
		return fmt.Errorf("a radio's band of %g Hz is out of range: use 0 for no limit", f.BandHz)
	}
	if !(f.ConfinedHz >= 0) || math.IsInf(f.ConfinedHz, 1) {
		return fmt.Errorf("a fit cannot have been band-limited to %g Hz: use 0 for no limit", f.ConfinedHz)
	}
	return errors.Join(f.Amplifier.Validate(), f.Limits.Validate())
}

// limits are those that f is fitted to, in a channel of that width.
func (f *Fit) limits(profile frame.Profile, channelHz float64) pa.Limits {
	l := f.Limits
	if l.ACLRDB == 0 && l.Neighbours == 0 && !l.HasMask() && l.Standard == "" {
		terminal := TerminalLimits(profile, cmp.Or(l.Channel.WidthHz, channelHz))
		if l.PowerDBm = cmp.Or(l.PowerDBm, terminal.PowerDBm); terminal.MaskRelative {
			terminal, l.MaskRelative = terminal.WithPower(l.PowerDBm), true
		}
		l.ACLRDB, l.Neighbours, l.Mask, l.Standard = terminal.ACLRDB, terminal.Neighbours, terminal.Mask, terminal.Standard
	}
	return l
}

// FitReport is what the amplifier makes of a fitted signal.
type FitReport struct {
	// Figures are those that [Check] gives of the signal's first 100 subframes at the design drive, but with the
	// EVM budget as the EVM's limit.
	Figures          Figures `json:"figures"`
	EVMBudgetPercent float64 `json:"evm_budget_percent"`
	// Cases are the same with the amplifier a little unlike its model.
	Cases []FitCase `json:"cases"`
	// Clipped says that clipping with no predistortion did better through this amplifier, and is sent.
	Clipped bool `json:"clipped"`
	// PayloadUnseen says that the payload could not be read ahead, so the figures are the test pattern's.
	PayloadUnseen bool `json:"payload_unseen"`
	// Doubt says, in a sentence, why a measured model may not hold for this signal, or is empty.
	Doubt string `json:"doubt,omitempty"`
	// NarrowedHz, if not 0, is the band limit that the model's own band has set, in place of a wider one.
	NarrowedHz float64 `json:"narrowed_hz,omitempty"`
}

// FitCase is the effect of one way in which an amplifier may differ from its model.
type FitCase struct {
	DriveDB    float64 `json:"drive_error_db"`
	Smoothness float64 `json:"smoothness,omitempty"` // in place of the model's
	// Continuous marks the last case, the model run between the samples too. It repeats the
	// report's own figures, since all are measured so.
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

// mayFeedARadio reports whether the samples' rate was chosen, and is one that a radio takes as it is.
func (p *Plan) mayFeedARadio() bool {
	return p.driver != nil || p.config.RateHz != 0 && p.config.RateHz <= radio.HackRFMaxRateHz
}

// fitLimitHz is how far from the carrier a fit reaches or may reach. It is 0 for an old one that fills its rate.
func (p *Plan) fitLimitHz() float64 {
	c := p.config
	if fitted := c.Fitted(); fitted != nil {
		return fitted.ConfinedHz
	}
	return p.withinFilter(fit.LimitHz(p.signal, c.Fit.BandHz, p.mayFeedARadio(), c.Fit.Effort == EffortBest, c.Fit.Amplifier.Measured))
}

// withinFilter keeps a reach from the carrier to what the radio's filter passes, if there is a radio.
func (p *Plan) withinFilter(reachHz float64) float64 {
	if p.driver == nil {
		return reachHz
	}
	return max(min(reachHz, math.Floor(p.passHz/2)-math.Abs(p.config.LOOffsetHz)), 1)
}

// fitRequest completes the limits of p's Config, which must be its own.
func (p *Plan) fitRequest(payload io.Reader, o SignalOptions) fit.Request {
	f := p.config.Fit
	f.Limits = f.limits(p.config.Profile, p.signal.Grid.ChannelHz)
	request := fit.Request{
		Amplifier: f.Amplifier, Limits: f.Limits, TargetOBODB: f.TargetOBODB, MarginDB: f.MarginDB,
		LimitHz: p.fitLimitHz(), Best: f.Effort == EffortBest, Payload: payload, Send: o.send(), Progress: o.Preparing,
	}
	request.Bits = p.roundedBits(o.Format)
	if request.SurvivedBits = request.Bits; p.mayFeedARadio() {
		request.SurvivedBits = p.ConverterBits()
	}
	return request
}

// searchFit finds the DPD, and puts the result into p's Config, which must be its own.
func (p *Plan) searchFit(ctx context.Context, payload io.Reader, o SignalOptions, levels *power.Levels) (fit.Result, *FitReport, error) {
	f := p.config.Fit
	if err := f.validate(); err != nil {
		return fit.Result{}, nil, err
	}
	request := p.fitRequest(payload, o)
	r, measured, err := power.Search(ctx, p.signal, request)
	if *levels = measured; err != nil {
		return r, nil, err
	}
	r.LimitHz = max(r.LimitHz, p.signal.Grid.ReachHz()) // no band limit cuts the signal itself
	f.OBODB, f.IBODB, f.ConfinedHz = r.OBODB, r.Figures.IBODB, r.LimitHz
	report := &FitReport{Figures: figuresOf(r.Figures), EVMBudgetPercent: r.EVMBudgetPercent, Clipped: r.Signal.DPD == nil}
	if report.Doubt = r.Doubt; f.Amplifier.Measured != nil && request.LimitHz < 0.9*p.withinFilter(fit.LimitHz(p.signal, f.BandHz, p.mayFeedARadio(), true, nil)) {
		report.NarrowedHz = r.LimitHz
	}
	report.PayloadUnseen = payload != nil && send.Ahead(payload) == nil
	for _, c := range r.Cases {
		report.Cases = append(report.Cases, FitCase{DriveDB: c.DriveDB, Smoothness: c.Smoothness, Figures: figuresOf(c.Figures)})
	}
	report.Cases = append(report.Cases, FitCase{Continuous: true, Figures: report.Figures})
	return r, report, nil
}

// Warnings are what a user must know before sending the fit.
func (r *FitReport) Warnings() (warnings []string) {
	const safeOverdriveDB = 10
	f := r.Figures
	if -f.IBODB > safeOverdriveDB {
		warnings = append(warnings, fmt.Sprintf("this drive is %.0f dB past saturation, which may harm a real amplifier: check its rating, or ask for more back-off", -f.IBODB))
	}
	if !f.Pass {
		warnings = append(warnings, fmt.Sprintf("at %.2f dB of back-off the signal misses its %s limit by %.1f dB: ask for more back-off, or for the least that passes", f.OBODB, f.Binding.Title(), -f.MarginDB))
	}
	return warnings
}
