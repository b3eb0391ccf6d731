package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

func declareRadioPower(f *cli.FlagSet, p **link.RadioPower) {
	cli.Value(f, p, "radio-power", "DBM,gain=N,level=DBFS", "the radio's measured output at that --gain and --level (add amp=on for --amp), "+
		"to name the settings that drive --pa", parseRadioPower).MistakenFor("radio-output", "measured-power", "tx-power").Advanced()
}

func parseRadioPower(text string) (*link.RadioPower, error) {
	const use = "write the power that you measured and the settings that gave it, such as -3.5dBm,gain=30,level=-10"
	if first, _, _ := strings.Cut(text, ","); !strings.Contains(first, "=") {
		text = "power=" + text
	}
	given, err := units.ParseList(text, []string{"power", "gain", "level", "amp"}, func(key, value string) (float64, error) {
		switch key {
		case "power":
			return units.ParseDBm(value)
		case "gain":
			dB, err := units.ParseInt(value, "dB")
			return float64(dB), err
		case "level":
			return units.ParseNumber(value, "dBFS", "dB")
		}
		state, err := units.Match(value, []string{"off", "on"})
		return map[string]float64{"on": 1}[state], err
	})
	for _, key := range []string{"power", "gain", "level"} {
		if _, ok := given[key]; !ok && err == nil {
			err = fmt.Errorf("the %s is missing, and is never guessed", key)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %s", err, use)
	}
	r := &link.RadioPower{OutputDBm: given["power"], GainDB: int(given["gain"]), Amp: given["amp"] == 1, LevelDBFS: given["level"]}
	return r, r.Validate()
}

// checkRadioPower makes the refusals of --radio-power that need no signal.
func (x *txFlags) checkRadioPower(cfg link.Config) error {
	if x.radioPower == nil {
		return nil
	}
	_, known := powersOf(x.model(cfg), link.Figures{})
	switch {
	case !known:
		return cli.Usagef("--radio-power needs an amplifier whose levels are in dBm: give --pa datasheet:gain=30,p1db=37,psat=39 with your figures, or a table whose header says dBm")
	case x.radioPower.Amp != x.radio.controls.Amp:
		return cli.Usagef("the gain of the radio's amp is never guessed: measure with it as you will send, and give both --amp and amp=on in --radio-power, or neither")
	}
	return nil
}

// model is the amplifier that follows the radio, or nil.
func (x *txFlags) model(cfg link.Config) *pa.Model {
	if cfg.Peak == modem.PeakFit && cfg.Fit != nil {
		return &cfg.Fit.Amplifier
	}
	return x.amplifier.model
}

// gainInForce reports whether the measured radio has a gain to be judged at. A file or a dry run with no --gain only asks for one.
func (x *txFlags) gainInForce(fitted bool) bool {
	return x.radioPower != nil && (x.f.Given("gain") || isRadio(x.dest.name) && !x.dest.dryRun || !fitted && !x.amplifier.driven())
}

// describeDrive says how to reach the drive of f.
func describeDrive(s *cli.Session, model *pa.Model, f link.Figures, lines *cli.Summary) {
	if p, known := powersOf(model, f); known {
		s.Report(p)
		lines.Addf("Drive", "%v, as mean powers", p)
		return
	}
	if model.Measured != nil {
		lines.Addf("Drive", "send these samples as they are, at the very gain and frequency at which the amplifier was measured")
		return
	}
	lines.Addf("Drive", "raise the gain until the mean output is %.3g %% of the saturated power; for dBm, give --pa a datasheet or a table in dBm",
		100*decibel.ToPower(-f.OBODB))
}

// nameSetting names the gain and the level that reach the drive of f, and returns that advice.
func (x *txFlags) nameSetting(ctx context.Context, s *cli.Session, signal *link.Signal, f link.Figures, lines *cli.Summary) (string, error) {
	// Past these, the radio's steps may have added up to an error, and its converter's noise begins to tell.
	const farDB, paddedDB = 6, 3
	p, _ := powersOf(x.model(signal.Config()), f)
	setting, err := signal.RadioSetting(ctx, *x.radioPower, p.InputDBm)
	if err != nil {
		return "", err
	}
	s.Report(setting)
	flags := fmt.Sprintf("--gain %d --level %.2f", setting.GainDB, setting.LevelDBFS)
	if x.radioPower.Amp {
		flags += " --amp"
	}
	if setting.ShortDB > 0.05 {
		advice := fmt.Sprintf("the drive of %s is out of the radio's range, by %.1f dB at %s: add a driver stage, or ask for more back-off", units.Power(p.InputDBm), setting.ShortDB, flags)
		lines.Addf("Setting", "none: the radio is %.1f dB too weak", setting.ShortDB)
		s.Warn(advice)
		return "the radio cannot reach the drive", nil
	}
	lines.Addf("Setting", "%s gives that drive", flags)
	if setting.GainDB == 0 {
		strongest, err := signal.RadioSetting(ctx, *x.radioPower, math.Inf(1))
		if padDB := strongest.LevelDBFS - setting.LevelDBFS; err == nil && padDB > paddedDB {
			s.Warnf("the drive is under the radio's range, so the level gives up %.0f dB of the converter's: add an attenuator of that or more, and measure again", padDB)
		}
	}
	if apartDB := math.Abs(float64(setting.GainDB - x.radioPower.GainDB)); apartDB > farDB {
		s.Warnf("--gain %d is %g dB from the gain that you measured, and a radio's steps are not exact: measure again there", setting.GainDB, apartDB)
	}
	return fmt.Sprintf("%s gives the drive of %.2f dBm", flags, p.InputDBm), nil
}

// txSentPowerReport is what the gain and the level in force give.
type txSentPowerReport struct {
	InputDBm  float64 `json:"sent_input_dbm"`
	OutputDBm float64 `json:"sent_output_dbm"`
}

// aim returns the figures at the drive that the user is after, or nil if none was named.
func (x *txFlags) aim(signal *link.Signal, o link.PreflightOptions, checked *link.Figures) (*link.Figures, error) {
	switch {
	case signal.Fit() != nil:
		return &signal.Fit().Figures, nil
	case o.Amplifier == nil || !x.amplifier.driven():
		return nil, nil
	case o.RadioPower == nil:
		return checked, nil
	}
	amp, err := pa.NewAmplifier(*o.Amplifier)
	if err != nil {
		return nil, err
	}
	f, err := signal.Preview(*o.Limits, amp, o.OBODB)
	return &f, err
}

// describePowers follows the preflight, whose figures may be nil, and adds the remedy to its refusal.
func (x *txFlags) describePowers(ctx context.Context, s *cli.Session, signal *link.Signal, o link.PreflightOptions, checked *link.Figures, lines *cli.Summary) (remedy string, err error) {
	const closeDB = 0.1
	model := x.model(signal.Config())
	aim, err := x.aim(signal, o, checked)
	judged := cmp.Or(checked, aim)
	if err != nil || judged == nil || model == nil {
		return "", err
	}
	sent, known := powersOf(model, *judged)
	if aim != nil && (known || signal.Fit() != nil) {
		describeDrive(s, model, *aim, lines)
	}
	if !known {
		return "", nil
	}
	if aim != nil && x.radioPower != nil {
		if remedy, err = x.nameSetting(ctx, s, signal, *aim, lines); err != nil {
			return "", err
		}
	} else if x.radioPower == nil && isRadio(x.dest.name) {
		lines.Addf("Setting", "not known, so the check assumes that drive: --radio-power names the --gain and --level")
	}
	if o.RadioPower != nil {
		s.Report(txSentPowerReport(sent))
		lines.Addf("As set", "%v, at %.2f dB of output back-off", sent, judged.OBODB)
		if aim == nil {
			s.Report(sent)
		} else if overDB := aim.IBODB - judged.IBODB; math.Abs(overDB) > closeDB {
			s.Warnf("as it is set, the radio gives %s, which is %+.2f dB from the drive: %s", units.Power(sent.InputDBm), overDB, remedy)
		} else {
			remedy = ""
		}
	} else {
		remedy = ""
	}
	warnOfPower(s, o.Limits.Limits, *judged, sent.OutputDBm)
	if signal.Fit() != nil && x.f.Given("power") && !x.amplifier.driven() {
		warnOfSparePower(s, o.Limits.Limits, *aim, model)
	}
	return remedy, nil
}
