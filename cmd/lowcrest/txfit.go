package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
)

// configureFit puts the amplifier's flags over the fit that saved settings may hold.
func (x *txFlags) configureFit(cfg *link.Config, grid frame.Grid) error {
	a := x.amplifier
	if cfg.Peak != modem.PeakFit {
		switch {
		case x.f.Given("drive-margin", "fit-band", "effort"):
			return cli.Usagef("--drive-margin, --fit-band and --effort are for --peak fit: add that, or leave them out")
		case a.model != nil && !a.driven() && !isRadio(x.dest.name) && x.radioPower == nil && !a.keepsLevels():
			return cli.Usagef("--pa needs a job: add --peak fit to fit the signal to it, or --obo to check the signal through it")
		}
		return a.check(x.radioPower == nil)
	}

	if cfg.Fit == nil && a.model == nil {
		return cli.Usagef("--peak fit needs an amplifier to fit the signal to: add --pa, such as --pa rapp:3")
	}
	var err error
	cfg.Fit, err = x.over(cfg.Fit, cfg.Profile, grid, x.carrierHz)
	return err
}

type txFitReport struct {
	OBODB float64         `json:"obo_db"`
	IBODB float64         `json:"ibo_db"`
	Fit   *link.FitReport `json:"fit"`
}

// describeFit tells what a fit reached, and how it stands an amplifier unlike its model.
func describeFit(s *cli.Session, signal *link.Signal, lines *cli.Summary) {
	cfg, r := signal.Config(), signal.Fit()
	f := r.Figures
	s.Report(txFitReport{f.OBODB, f.IBODB, r})
	lines.Addf("Fit", "%.2f dB of output back-off from %s: %s", f.OBODB, cfg.Fit.Amplifier, f.Summary())

	grid := signal.Plan().Grid()
	if limit := grid.Modulation.EVMLimitPercent(); cfg.EVMBudgetPercent == 0 && r.EVMBudgetPercent < limit {
		lines.Addf("EVM budget", "%g %% of the %g %% allowed: more would cost the receiver more SNR than it gains in power", r.EVMBudgetPercent, limit)
	}
	if r.Clipped {
		lines.Addf("Method", "clipping alone, which this amplifier takes better than predistortion within this band")
	}
	var cases []string
	for _, e := range r.Cases {
		if e.Continuous {
			continue
		}
		name := fmt.Sprintf("drive %+.1f dB", e.DriveDB)
		if e.Smoothness != 0 {
			name = fmt.Sprintf("smoothness %.3g", e.Smoothness)
		}
		cases = append(cases, name+": "+describeMargin(e.Figures))
	}
	lines.Addf("Margin", "%s; with %s", describeMargin(f), strings.Join(cases, ", "))
	if cfg.Fit.BandHz != 0 && cfg.Fit.BandHz < grid.ReachHz() {
		s.Warnf("the signal itself reaches %s from the carrier, past --fit-band, so the fit has no room beside it", units.Hz(grid.ReachHz()))
	}
	for _, warning := range r.Warnings() {
		s.Warn(warning + " (--obo)")
	}
	if r.Doubt != "" {
		s.Warn(r.Doubt)
	}
	if r.NarrowedHz != 0 {
		lines.Addf("Band", "within %s of the carrier, near what the model was measured with: for more power, give --fit-band, capture that signal, and refine the model", units.Hz(r.NarrowedHz))
	}
}

func describeMargin(f link.Figures) string {
	return fmt.Sprintf("%+.2f dB (%s)", f.MarginDB, f.Binding.Title())
}

// warnOfUnseenPayload tells of a fit too short to be like the test pattern, on which its figures were taken.
func warnOfUnseenPayload(s *cli.Session, signal *link.Signal, sent link.TransmitReport) {
	const steadySeconds = 0.05
	if fit := signal.Fit(); fit != nil && fit.PayloadUnseen && float64(sent.Samples) < steadySeconds*sent.RateHz {
		s.Warn("the fit's figures are the test pattern's, since the payload was piped, and so short a signal may miss its limits: " +
			"send it from a file")
	}
}

type txPreflightReport struct {
	Preflight link.Figures `json:"preflight"`
}

// preflight checks a stretch of the signal before a radio is keyed, or through an amplifier that was named.
func (x *txFlags) preflight(ctx context.Context, s *cli.Session, signal *link.Signal, lines *cli.Summary) error {
	o := link.PreflightOptions{
		Limits: new(x.limits.judging(signal.Plan())), Amplifier: x.amplifier.model, OBODB: *cmp.Or(x.amplifier.oboDB, new(0.0)), Force: x.force,
		CarrierHz: x.carrierHz, GainDB: x.radio.controls.GainDB, Amp: x.radio.controls.Amp,
	}
	if x.gainInForce(signal.Fit() != nil) {
		o.RadioPower = x.radioPower
	}
	var warnings []string
	f, err := signal.Preflight(isRadio(x.dest.name), o, func(warning string) { warnings = append(warnings, warning) })
	for _, warning := range warnings {
		if len(f.Tests) == 0 {
			warning += " (--mask, --aclr)"
		}
		s.Warn(warning)
	}
	if f == nil && err == nil && signal.Fit() == nil && limitsGiven(x.f) {
		s.Warn("the limits were not used: they are for a radio, --pa or --peak fit, and only a fit stores them; give them to check")
	}
	if err != nil && f == nil {
		return err
	}
	x.checked = f
	remedy, powerErr := x.describePowers(ctx, s, signal, o, f, lines)
	if f != nil {
		s.Report(txPreflightReport{*f})
		lines.Addf("Check", "%s, in %d bits", f.Summary(), signal.Plan().ConverterBits())
	}
	if errors.Is(err, link.ErrFailsLimits) {
		if remedy != "" {
			err = fmt.Errorf("%w (%s)", err, remedy)
		} else if f.Binding == link.UTRAACLR1 || f.Binding == link.UTRAACLR2 {
			err = fmt.Errorf("%w, add --no-utra if no 3G network is your neighbour", err)
		}
		return fmt.Errorf("%w, or add --force if it stays in a cable", err)
	}
	return powerErr
}
