package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

// configureFit puts the amplifier's flags over the fit that saved settings may hold.
func (x *txFlags) configureFit(cfg *link.Config) error {
	a := x.amplifier
	if cfg.Peak != modem.PeakFit {
		switch {
		case x.f.given("drive-margin", "fit-band"):
			return usagef("--drive-margin and --fit-band are for --peak fit: add that, or leave them out")
		case a.model != nil && !a.driven() && !isRadio(x.dest.name):
			return usagef("--pa needs a job: add --peak fit to fit the signal to it, or --obo to check the signal through it")
		}
		return a.check(true)
	}

	grid, _ := cfg.Grid() // the settings are valid
	fit := link.Fit{Limits: x.limits.limits(grid.ChannelHz)}
	switch {
	case cfg.Fit != nil:
		fit = *cfg.Fit
		fit.Limits = x.limits.overSaved(fit.Limits, grid.ChannelHz)
	case a.model == nil:
		return usagef("--peak fit needs an amplifier to fit the signal to: add --pa, such as --pa rapp:3")
	}
	if a.model != nil {
		fit.Amplifier = *a.model
	}
	if a.oboDB != nil {
		if fit.TargetOBODB = *a.oboDB; fit.TargetOBODB < link.MinFitOBODB {
			return usagef("no signal gets within %g dB of saturation: use --obo %g or more, or leave it out for the least that passes", fit.TargetOBODB, link.MinFitOBODB)
		}
	}
	if x.f.given("drive-margin") {
		fit.MarginDB = x.driveMarginDB
	}
	if x.f.given("fit-band") {
		fit.BandHz = x.fitBandHz
	}
	cfg.Fit = &fit
	return nil
}

type txFitReport struct {
	OBODB float64         `json:"obo_db"`
	IBODB float64         `json:"ibo_db"`
	Fit   *link.FitReport `json:"fit"`
}

// describeFit tells what a fit reached, and how it stands an amplifier unlike its model.
func describeFit(s *session, signal *link.Signal, lines *summary) {
	cfg, r := signal.Config(), signal.Fit()
	f := r.Figures
	s.report(txFitReport{f.OBODB, f.IBODB, r})
	lines.addf("Fit", "%.2f dB of output back-off from %s: %s", f.OBODB, cfg.Fit.Amplifier, describeFigures(f))
	lines.addf("Drive", "set the mean input power to %+.2f dB from the amplifier's saturated output less its small-signal gain", -f.IBODB)

	grid, _ := cfg.Grid() // the settings are valid
	if limit := grid.Modulation.EVMLimitPercent(); cfg.EVMBudgetPercent == 0 && r.EVMBudgetPercent < limit {
		lines.addf("EVM budget", "%g %% of the %g %% allowed: more would cost the receiver more SNR than it gains in power", r.EVMBudgetPercent, limit)
	}
	var cases []string
	for _, e := range r.Cases {
		if e.Continuous {
			if f.Pass && !e.Figures.Pass {
				lines.addf("Converter", "this fit fills its sample rate, and between the samples misses the %s limit by %.1f dB: for a real converter add --fit-band %s",
					e.Figures.Binding, -e.Figures.MarginDB, fmt.Sprintf("%.2gM", grid.RateHz()*0.8/1e6))
			}
			continue
		}
		name := fmt.Sprintf("drive %+.1f dB", e.DriveDB)
		if e.Smoothness != 0 {
			name = fmt.Sprintf("smoothness %.3g", e.Smoothness)
		}
		cases = append(cases, fmt.Sprintf("%s: %+.1f dB (%s)", name, e.Figures.MarginDB, e.Figures.Binding))
	}
	lines.addf("Margin", "%+.1f dB (%s); with %s", f.MarginDB, f.Binding, strings.Join(cases, ", "))
	const safeOverdriveDB = 10
	if -f.IBODB > safeOverdriveDB {
		s.warnf("this drive is %.0f dB past saturation, which may harm a real amplifier: check its rating, or ask for more back-off with --obo", -f.IBODB)
	}
	if !f.Pass {
		s.warnf("at %.2f dB of back-off the signal misses its %s limit by %.1f dB: raise --obo, or leave it out", f.OBODB, f.Binding, -f.MarginDB)
	}
}

// describeFigures lists the tests that were made.
func describeFigures(f link.Figures) string {
	var parts []string
	for _, part := range []struct {
		format string
		value  float64
	}{{"EVM %.1f %%", f.EVMPercent}, {"ACLR %.1f dB", f.ACLRDB}, {"mask margin %.1f dB", f.MaskMarginDB}, {"in-band margin %.1f dB", f.InBandMarginDB}} {
		if !math.IsNaN(part.value) {
			parts = append(parts, fmt.Sprintf(part.format, part.value))
		}
	}
	return strings.Join(parts, ", ")
}

type txPreflightReport struct {
	Preflight link.Figures `json:"preflight"`
}

// preflight checks a stretch of the signal before a radio is keyed, or through an amplifier that was named.
func (x *txFlags) preflight(s *session, signal *link.Signal, lines *summary) error {
	cfg, keying := signal.Config(), isRadio(x.dest.name)
	model, oboDB := x.amplifier.model, x.amplifier.oboDB
	if !keying && (model == nil || cfg.Fit != nil) {
		return nil
	}
	limits := x.limits.judging(cfg)
	if cfg.Fit != nil {
		limits.Limits, model, oboDB = cfg.Fit.Limits, &cfg.Fit.Amplifier, &cfg.Fit.OBODB
	}
	var amp *pa.Amplifier
	var driveDB float64
	if model != nil {
		var err error
		if amp, err = pa.NewAmplifier(*model); err != nil {
			return asUsage(err)
		}
		driveDB = *oboDB
	}
	f, err := signal.Preview(limits, amp, driveDB)
	if err != nil {
		return fmt.Errorf("checking the signal: %w", err)
	}
	s.report(txPreflightReport{f})
	lines.addf("Check", "%s, in 8 bits", describeFigures(f))

	var unseen []string
	for _, t := range f.Tests {
		if math.IsNaN(t.MarginDB) {
			unseen = append(unseen, string(t.Name))
		}
	}
	failure := fmt.Sprintf("the signal misses its %s limit by %.1f dB (%s)", f.Binding, -f.MarginDB, describeFigures(f))
	switch {
	case !f.Pass && keying && !x.force:
		return fmt.Errorf("%s, so the radio was not keyed: ease the drive, the level or the treatment, or add --force if it stays in a cable", failure)
	case !f.Pass:
		s.warnf("%s", failure)
	case len(f.Tests) == 0:
		s.warnf("the %s profile has no limits, so the signal was not judged: give --mask or --aclr to set some", cfg.Profile)
	case len(unseen) > 0:
		s.warnf("not measured in full, since it reaches beyond half the sample rate: %s", strings.Join(unseen, ", "))
	}
	return nil
}
