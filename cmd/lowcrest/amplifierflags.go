package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/pa"
)

// The ranges of the amplifier's flags.
const (
	maxBackOffDB = 60
	maxPowerDBm  = 100
	maxACLRDB    = 100
)

// amplifierFlags choose an amplifier model and its drive. What was not given is nil.
type amplifierFlags struct {
	model        *pa.Model
	oboDB, iboDB *float64
}

// declareAmplifier declares --pa and --obo; purpose says what the command does with the model.
func declareAmplifier(f *flagSet, purpose string) *amplifierFlags {
	a := new(amplifierFlags)
	f.group("Amplifier")
	value(f, &a.model, "pa", "MODEL", purpose+": rapp:P, rapp:P:DEGREES or a CSV curve", func(text string) (*pa.Model, error) {
		model, err := pa.Parse(text)
		return &model, err
	}).offering("rapp:2", "rapp:3").reads().mistakenFor("amplifier", "rapp")
	f.optionalNumber(&a.oboDB, "obo", "dB", "output back-off: saturated over mean output power").
		within(0, maxBackOffDB).mistakenFor("backoff", "back-off")
	return a
}

// declareIBO adds --ibo, the other way to set the drive.
func (a *amplifierFlags) declareIBO(f *flagSet) {
	f.group("Amplifier")
	f.optionalNumber(&a.iboDB, "ibo", "dB", "input back-off, in place of --obo").within(-maxBackOffDB, maxBackOffDB)
}

// driven reports whether a back-off was given.
func (a *amplifierFlags) driven() bool { return a.oboDB != nil || a.iboDB != nil }

// checkReachable refuses a back-off that no drive gives.
func (a *amplifierFlags) checkReachable() error {
	if a.oboDB != nil && *a.oboDB == 0 {
		return usagef("--obo 0 would take infinite drive: use more than 0, such as --obo 3")
	}
	return nil
}

// check refuses a drive given twice or without an amplifier. If needDrive is
// set, it also refuses an amplifier without a drive.
func (a *amplifierFlags) check(needDrive bool) error {
	switch {
	case a.oboDB != nil && a.iboDB != nil:
		return usagef("--obo and --ibo both set the drive: give one")
	case a.model == nil && a.driven():
		return usagef("a back-off needs an amplifier: add --pa, such as --pa rapp:3")
	case a.model != nil && needDrive && !a.driven():
		return usagef("--pa needs a drive level: add --obo, such as --obo 3")
	}
	return nil
}

// The named sets of limits.
const (
	terminalLimits    = "terminal"
	baseStationLimits = "base-station"
)

// limitFlags choose what a signal is judged against.
type limitFlags struct {
	name             string
	mask             []pa.MaskStep
	powerDBm, aclrDB *float64
}

// declareLimits declares --limits, --mask, --power and --aclr.
func declareLimits(f *flagSet) *limitFlags {
	l := &limitFlags{name: terminalLimits}
	f.group("Limits")
	choice(f, &l.name, "limits", "whose limits apply", []string{terminalLimits, baseStationLimits})
	value(f, &l.mask, "mask", "CSV", "your own emission mask: rows of from, to, dBm, bandwidth", readMask).reads()
	f.optionalNumber(&l.powerDBm, "power", "dBm", "carrier power at which the mask is judged").
		within(-maxPowerDBm, maxPowerDBm).byDefault(decimal(pa.TerminalPowerDBm)).advanced()
	f.optionalNumber(&l.aclrDB, "aclr", "dB", "your own ACLR limit; 0 is none").within(0, maxACLRDB).advanced()
	return l
}

// limitsGiven reports whether the user chose the limits.
func limitsGiven(f *flagSet) bool { return f.given("limits", "mask", "power", "aclr") }

// limits returns the chosen limits for a channel of this width.
func (l *limitFlags) limits(channelHz float64) pa.Limits {
	limits := pa.Terminal(channelHz)
	if l.name == baseStationLimits {
		limits = pa.BaseStation()
	}
	if l.mask != nil {
		limits.Mask = l.mask
	}
	if l.powerDBm != nil {
		limits.PowerDBm = *l.powerDBm
	}
	if l.aclrDB != nil {
		limits.ACLRDB = *l.aclrDB
	}
	return limits
}

func readMask(path string) ([]pa.MaskStep, error) {
	file, err := os.Open(path)
	if name, named := units.Suggest(path, []string{terminalLimits, baseStationLimits}); named && errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("no such file: did you mean --limits %s?", name)
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return pa.ReadMask(file)
}
