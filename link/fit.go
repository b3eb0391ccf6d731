package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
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

// Fit asks modem.PeakFit for the most power that an amplifier can give within
// limits, and holds the answer.
type Fit struct {
	Amplifier pa.Model `json:"amplifier"`
	// Limits bound the spectrum. Method.EVMBudgetPercent bounds the EVM.
	Limits pa.Limits `json:"limits"`
	// TargetOBODB, if not zero, asks for the cleanest signal at that back-off, not for the least.
	TargetOBODB float64 `json:"target_obo_db,omitempty"`
	// MarginDB is the error in drive, either way, at which the limits must still hold.
	MarginDB float64 `json:"margin_db,omitempty"`
	// BandHz, if not zero, confines the signal to this far from the carrier. A RateHz
	// that a HackRF runs at, or any but the signal's own, confines it anyway, to what a converter sends well.
	BandHz float64 `json:"band_hz,omitempty"`

	// The search sets these: the back-off reached, and the drive that gives it, as the
	// mean input below that at which a linear amplifier would saturate.
	OBODB float64 `json:"obo_db"`
	IBODB float64 `json:"ibo_db"`
	// ConfinedHz is how far from the carrier the search kept the signal. At 0 it fills its
	// sample rate, and any filter spoils it.
	ConfinedHz float64 `json:"confined_hz,omitempty"`
}

func (f *Fit) validate() error {
	switch {
	case f == nil:
		return errors.New("the fit treatment needs an amplifier to fit the signal to: give a model, such as rapp:3")
	case f.TargetOBODB != 0 && !(f.TargetOBODB >= MinFitOBODB && f.TargetOBODB <= MaxFitOBODB):
		return fmt.Errorf("a signal cannot be fitted to a back-off of %g dB: use %g to %d", f.TargetOBODB, MinFitOBODB, MaxFitOBODB)
	case !(f.MarginDB >= 0 && f.MarginDB <= MaxFitMarginDB):
		return fmt.Errorf("a drive margin of %g dB is out of range: use 0 to %d", f.MarginDB, MaxFitMarginDB)
	case !(f.BandHz >= 0) || math.IsInf(f.BandHz, 1):
		return fmt.Errorf("a radio's band of %g Hz is out of range: use 0 for no limit", f.BandHz)
	}
	if !(f.ConfinedHz >= 0) || math.IsInf(f.ConfinedHz, 1) {
		return fmt.Errorf("a fit cannot have been confined to %g Hz: use 0 for no limit", f.ConfinedHz)
	}
	return errors.Join(f.Amplifier.Validate(), f.Limits.Validate())
}

// amplifierOversample is the rate, over the nominal one, at which an amplifier gets the signal.
func (c Config) amplifierOversample() int { return max(c.Oversample, leastOversample) }

// unfitted is c without the results of an earlier search.
func (c Config) unfitted() Config {
	if c.Fit != nil {
		c.Fit = new(*c.Fit)
		c.Fit.OBODB, c.Fit.IBODB, c.Fit.ConfinedHz = 0, 0, 0
	}
	return c
}

// fitBandHz is how far from the carrier a fit reaches or may reach, or 0 for no limit.
func (c Config) fitBandHz() float64 {
	if fit := c.Fitted(); fit != nil {
		return fit.ConfinedHz
	}
	grid, _ := c.Grid() // the callers have validated c
	ownHz := grid.RateHz() * float64(c.amplifierOversample())
	rateHz := cmp.Or(c.RateHz, grid.RateHz()*float64(cmp.Or(c.Oversample, leastOversample)))
	forRadio := c.RateHz != 0 && c.RateHz <= radio.HackRFMaxRateHz // a narrow signal's own rate may be a radio's
	if c.Fit.BandHz != 0 || rateHz == ownHz && c.LOOffsetHz == 0 && !forRadio {
		return c.Fit.BandHz
	}
	// A converter's filter is flat over two thirds of its rate.
	return max(rateHz/3-math.Abs(c.LOOffsetHz), 1)
}

// WidthHz is the band about the carrier that a radio must pass. c must be valid.
func (c Config) WidthHz() float64 {
	grid, _ := c.Grid()
	lowHz, highHz := grid.EdgesHz()
	if c.Peak == modem.PeakFit && c.Fit != nil {
		highHz = max(highHz, min(c.fitBandHz(), grid.RateHz()*float64(c.amplifierOversample())/4))
	}
	return 2 * max(-lowHz, highHz)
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

// driveErrorDB is the error in drive that a FitReport shows.
const driveErrorDB = 0.5

// fitBudgetPercent is the EVM at which more of it would cost the receiver as
// much SNR as it gains in power, or the standard's limit if that is less.
//
// An error of power e costs −10·log10(1 − e·snr) dB at a receiver that needs snr,
// and doubling the EVM gains about 0.85 dB of power. The slopes meet at e·snr = 1/8.
func fitBudgetPercent(g frame.Grid, blockBytes int) float64 {
	const shannonGap = 2.5 // of LTE's code, at 10 % block errors
	bitsPerPoint := float64(8*blockBytes) / float64(g.Carriers*g.DataSymbols())
	snr := shannonGap * (math.Exp2(bitsPerPoint) - 1)
	return min(math.Round(1000/math.Sqrt(8*snr))/10, g.Modulation.EVMLimitPercent())
}

// fit searches for the transmitter's settings, and gives c a Fit of its own with the result.
func (c *Config) fit(ctx context.Context, o *modem.TransmitOptions) (*FitReport, error) {
	if err := c.Fit.validate(); err != nil {
		return nil, err
	}
	*c = c.unfitted()
	s, err := newFitSearch(ctx, *c, *o)
	if err != nil {
		return nil, err
	}
	best, err := s.run()
	if err != nil {
		return nil, err
	}
	amp, figures := s.ease(best)
	report := &FitReport{Figures: figures, EVMBudgetPercent: s.limits.EVMPercent}
	for _, driveDB := range []float64{-driveErrorDB, driveErrorDB} {
		report.Cases = append(report.Cases, FitCase{DriveDB: driveDB, Figures: best.judge.Measure(amp.WithGain(amp.Gain() * decibel.ToAmplitude(driveDB)))})
	}
	if model := c.Fit.Amplifier; model.Curve == nil {
		for _, factor := range []float64{5.0 / 6, 7.0 / 6} {
			model.Smoothness = factor * c.Fit.Amplifier.Smoothness
			if other, err := pa.NewAmplifier(model); err == nil { // else outside the model's range
				report.Cases = append(report.Cases, FitCase{Smoothness: model.Smoothness, Figures: best.judge.Measure(other.WithGain(amp.Gain()))})
			}
		}
	}

	if s.bandHz == 0 {
		between, err := s.continuous(best.fitPoint, amp)
		if err != nil {
			return nil, err
		}
		report.Cases = append(report.Cases, FitCase{Continuous: true, Figures: between})
	}

	// So far a sample of 1 has been the input at which a linear amplifier saturates.
	levels := best.judge.Levels()
	levelDB := -levels.LevelDB(0) - fitHeadroomDB
	if s.bandHz > 0 {
		levelDB -= bandLimitedHeadroomDB
	}
	if c.LevelDBFS != nil {
		levelDB = *c.LevelDBFS
	}
	o.Fit = s.settings(best.fitPoint)
	o.Fit.Gain = decibel.ToAmplitude(levelDB) / math.Sqrt(levels.MeanPower())
	result := *c.Fit
	result.OBODB, result.IBODB, result.ConfinedHz = figures.OBODB, figures.IBODB, s.bandHz
	c.Fit, c.Rounds = &result, s.config.Rounds
	return report, nil
}

// ease backs the drive off a little from the edge at which the search leaves it.
// Near saturation a back-off hardly moves with the drive, so one that is set by
// output power, on a payload of its own, may be driven well past the design.
func (s *fitSearch) ease(t fitTrial) (*pa.Amplifier, Figures) {
	leastMarginDB := func(amp *pa.Amplifier) float64 {
		least := math.Inf(1)
		for _, errorDB := range s.driveErrorsDB() {
			least = min(least, t.judge.Measure(amp.WithGain(amp.Gain()*decibel.ToAmplitude(errorDB))).MarginDB)
		}
		return least
	}
	keepDB := leastMarginDB(s.amp) / 2
	for share := 1.0; share > 0.2 && s.config.Fit.TargetOBODB == 0; share /= 2 {
		amp, err := s.amp.AtOBO(t.judge.Levels(), t.figures.OBODB+share*(0.01+0.008*t.figures.OBODB))
		if err != nil {
			break
		}
		if leastMarginDB(amp) > keepDB {
			return amp, t.judge.Measure(amp)
		}
	}
	return s.amp, t.figures
}

// continuous measures a point with the amplifier at twice the rate of the samples.
func (s *fitSearch) continuous(p fitPoint, amp *pa.Amplifier) (Figures, error) {
	finer, err := newSampler(s.config, s.rough.options, 2*s.config.amplifierOversample(), (s.rough.subframes+1)/2)
	if err != nil {
		return Figures{}, err
	}
	judge, err := finer.judge(s.settings(p), s.limits)
	if err != nil {
		return Figures{}, err
	}
	return judge.Measure(amp), nil
}

// Below full scale. Every peak is at the ceiling, until a filter lets some grow.
const (
	fitHeadroomDB         = 0.3
	bandLimitedHeadroomDB = 0.9
)
