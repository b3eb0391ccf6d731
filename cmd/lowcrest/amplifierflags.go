package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study"
	"github.com/lowcrest/lowcrest/pa"
)

const maxBackOffDB = 60

// amplifierFlags choose an amplifier model and its drive. What was not given is nil.
type amplifierFlags struct {
	model        *pa.Model
	oboDB, iboDB *float64 // of a sweep, the lowest

	sweeps       bool      // the command takes a list of back-offs
	sweepDB      []float64 // the list in rising order, if it has more than one
	commaWarning string
}

// declareAmplifier declares --pa and --obo; purpose says what the command does with the model.
func declareAmplifier(f *cli.FlagSet, purpose string) *amplifierFlags {
	a := new(amplifierFlags)
	f.Group("Amplifier")
	cli.Value(f, &a.model, "pa", "MODEL", purpose+": rapp:P, saleh, datasheet:..., CSV or JSON", func(text string) (*pa.Model, error) {
		model, err := pa.Parse(text)
		if i := strings.LastIndex(text, ":"); i > 0 && model.Curve != nil { // no output may replace the table that a sweep is chosen from
			f.Lookup("pa").Values = append(f.Lookup("pa").Values, text[:i])
		}
		return &model, err
	}).Offering("rapp:2", "rapp:3", "saleh").Reads().MistakenFor("amplifier", "rapp")
	a.declareBackOff(f, &a.oboDB, "obo", "output back-off: saturated over mean output power", 0).MistakenFor("backoff", "back-off")
	return a
}

// declareIBO adds --ibo, the other way to set the drive.
func (a *amplifierFlags) declareIBO(f *cli.FlagSet) {
	f.Group("Amplifier")
	a.declareBackOff(f, &a.iboDB, "ibo", "input back-off, in place of --obo", -maxBackOffDB).IsAdvanced = f.Command() == "check"
}

// allowSweep lets the back-off be a list, which the command then finds in sweepDB.
func (a *amplifierFlags) allowSweep(f *cli.FlagSet) {
	a.sweeps = true
	f.Lookup("obo").Usage = "output back-off; a list or FROM:TO:STEP sweeps it"
}

// backOffs is the sweep.
func (a *amplifierFlags) backOffs() pa.BackOffs {
	return pa.BackOffs{DB: a.sweepDB, Input: a.iboDB != nil}
}

// decimalComma matches a list that may have been meant as one number.
var decimalComma = regexp.MustCompile(`^-?[0-9]+,[0-9]+ ?(?i:dB)?$`)

func (a *amplifierFlags) declareBackOff(f *cli.FlagSet, p **float64, name, usage string, leastDB float64) *cli.Flag {
	var values []float64
	fl := cli.Value(f, &values, name, "DB", usage, func(text string) ([]float64, error) { return a.parseBackOffs(text, leastDB) })
	read := fl.Read
	fl.Read = func(text string) (func(), error) {
		store, err := read(text)
		return func() {
			store()
			*p, a.sweepDB, a.commaWarning = new(values[0]), nil, ""
			if len(values) > 1 {
				a.sweepDB = values
			}
			if decimalComma.MatchString(text) {
				a.commaWarning = fmt.Sprintf("--%s %s is read as a list: for one back-off, write %s", name, text, strings.Replace(text, ",", ".", 1))
			}
		}, err
	}
	return fl
}

// parseBackOffs reads values or ranges between commas, and returns them in rising order.
func (a *amplifierFlags) parseBackOffs(text string, leastDB float64) (all []float64, err error) {
	if !a.sweeps && strings.ContainsAny(text, ",:") {
		example := "2.3"
		if decimalComma.MatchString(text) {
			example = strings.Replace(text, ",", ".", 1)
		}
		return nil, fmt.Errorf("that is a list, and this command takes one back-off: write it with a decimal point, as %s", example)
	}
	for item := range strings.SplitSeq(text, ",") {
		values, err := parseRangeWithin(strings.TrimSpace(item), leastDB, maxBackOffDB)
		if err != nil {
			return nil, err
		}
		if all = append(all, values...); len(all) > study.MaxSweepPoints {
			return nil, fmt.Errorf("that is more than %d back-offs: give fewer", study.MaxSweepPoints)
		}
	}
	slices.Sort(all)
	return slices.Compact(all), nil
}

// warn tells what was assumed or left out when the flags were read.
func (a *amplifierFlags) warn(s *cli.Session) {
	if a.commaWarning != "" {
		s.Warn(a.commaWarning)
	}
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
	switch {
	case a.oboDB == nil || *a.oboDB != 0:
		return nil
	case a.commaWarning != "":
		return cli.Usagef("--obo 0 would take infinite drive, and %s", a.commaWarning)
	case a.sweepDB != nil:
		return cli.Usagef("--obo 0 would take infinite drive: begin the sweep at %g", a.sweepDB[1])
	}
	return cli.Usagef("--obo 0 would take infinite drive: use more than 0, such as --obo 3")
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
