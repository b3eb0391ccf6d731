package main

import (
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
)

// fitFlags say what a signal is fitted to.
type fitFlags struct {
	amplifier *amplifierFlags
	limits    *limitFlags

	driveMarginDB, bandHz float64
	effort                link.Effort
}

// declareFitFlags declares the amplifier's flags, the fit's and the limits'; purpose says what the command does with the model.
func declareFitFlags(f *cli.FlagSet, purpose string) *fitFlags {
	x := &fitFlags{amplifier: declareAmplifier(f, purpose)}
	f.Number(&x.driveMarginDB, "drive-margin", "dB", "error in drive, either way, that a fit must tolerate").
		Within(0, link.MaxFitMarginDB).MistakenFor("margin", "safety-margin").Advanced()
	declareFit(f, &x.effort, &x.bandHz)
	x.limits = declareLimits(f)
	return x
}

// declareFit declares --effort and --fit-band.
func declareFit(f *cli.FlagSet, effort *link.Effort, bandHz *float64) {
	cli.Choice(f, effort, "effort", "a fit in real time, or a far slower one with a little more power", []link.Effort{link.EffortLive, link.EffortBest}).
		ByDefault(string(link.EffortLive)).Advanced()
	f.Frequency(bandHz, "fit-band", "band-limit a fit to this distance from the carrier").
		Within(0, radio.MaxRateHz).ByDefault("what a converter sends well").Advanced()
}

// over lays the flags over a saved fit, which may be nil.
func (x *fitFlags) over(saved *link.Fit, profile frame.Profile, grid frame.Grid, carrierHz float64) (*link.Fit, error) {
	a, f := x.amplifier, x.limits.f
	fit := link.Fit{Limits: x.limits.limits(profile, grid.ChannelHz)}
	if saved != nil {
		fit = *saved
		fit.Limits = x.limits.overSaved(fit.Limits, profile, grid.ChannelHz)
	}
	if a.model != nil {
		fit.Amplifier = *a.model
	}
	if a.oboDB != nil {
		if fit.TargetOBODB = *a.oboDB; fit.TargetOBODB < link.MinFitOBODB {
			return nil, cli.Usagef("no signal gets within %g dB of saturation: use --obo %g or more, or leave it out for the least that passes", fit.TargetOBODB, link.MinFitOBODB)
		}
	}
	if f.Given("drive-margin") {
		fit.MarginDB = x.driveMarginDB
	}
	if f.Given("fit-band") {
		fit.BandHz = x.bandHz
	}
	if f.Given("effort") {
		fit.Effort = x.effort
	}
	fit.Limits.CarrierHz = carrierHz
	return &fit, nil
}
