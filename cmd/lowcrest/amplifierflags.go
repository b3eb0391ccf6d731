package main

import (
	"strings"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/pa"
)

const maxBackOffDB = 60

// amplifierFlags choose an amplifier model and its drive. What was not given is nil.
type amplifierFlags struct {
	model        *pa.Model
	oboDB, iboDB *float64
}

// declareAmplifier declares --pa and --obo; purpose says what the command does with the model.
func declareAmplifier(f *cli.FlagSet, purpose string) *amplifierFlags {
	a := new(amplifierFlags)
	f.Group("Amplifier")
	cli.Value(f, &a.model, "pa", "MODEL", purpose+": rapp:P, datasheet:..., CSV or amp.json", func(text string) (*pa.Model, error) {
		model, err := pa.Parse(text)
		if i := strings.LastIndex(text, ":"); i > 0 && model.Curve != nil { // no output may replace the table that a sweep is chosen from
			f.Lookup("pa").Values = append(f.Lookup("pa").Values, text[:i])
		}
		return &model, err
	}).Offering("rapp:2", "rapp:3").Reads().MistakenFor("amplifier", "rapp")
	f.OptionalNumber(&a.oboDB, "obo", "dB", "output back-off: saturated over mean output power").
		Within(0, maxBackOffDB).MistakenFor("backoff", "back-off")
	return a
}

// declareIBO adds --ibo, the other way to set the drive.
func (a *amplifierFlags) declareIBO(f *cli.FlagSet) {
	f.Group("Amplifier")
	f.OptionalNumber(&a.iboDB, "ibo", "dB", "input back-off, in place of --obo").Within(-maxBackOffDB, maxBackOffDB)
}

// warn tells what was assumed or left out when the model was read.
func (a *amplifierFlags) warn(s *cli.Session) {
	if a.model != nil {
		for _, note := range a.model.Notes {
			s.Warn(note)
		}
	}
}

// driven reports whether a back-off was given.
func (a *amplifierFlags) driven() bool { return a.oboDB != nil || a.iboDB != nil }

// keepsLevels reports whether the amplifier is a measured model, which needs no back-off.
func (a *amplifierFlags) keepsLevels() bool { return a.model != nil && a.model.Measured != nil }

var errNoDrive = cli.Usagef("--pa needs a drive level: add --obo, such as --obo 3")

// checkReachable refuses a back-off that no drive gives.
func (a *amplifierFlags) checkReachable() error {
	if a.oboDB != nil && *a.oboDB == 0 {
		return cli.Usagef("--obo 0 would take infinite drive: use more than 0, such as --obo 3")
	}
	return nil
}

// check refuses a drive given twice or without an amplifier. If needDrive is
// set, it also refuses an amplifier with neither a drive nor levels of its own.
func (a *amplifierFlags) check(needDrive bool) error {
	switch {
	case a.oboDB != nil && a.iboDB != nil:
		return cli.Usagef("--obo and --ibo both set the drive: give one")
	case a.model == nil && a.driven():
		return cli.Usagef("a back-off needs an amplifier: add --pa, such as --pa rapp:3")
	case a.model != nil && needDrive && !a.driven() && !a.keepsLevels():
		return errNoDrive
	}
	return nil
}
