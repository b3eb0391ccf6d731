package main

import "github.com/lowcrest/lowcrest/pa"

const maxBackOffDB = 60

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
