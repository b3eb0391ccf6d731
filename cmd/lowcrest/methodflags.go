package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/phases"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/modem"
)

// declareMethod declares the waveform, the PAPR reduction and their settings.
// A command that reads a signal takes the same flags, so one list serves both ends.
func declareMethod(f *flagSet, m *modem.Method, sending bool) {
	choice(f, &m.Waveform, "waveform", "scfdma is DFT-s-OFDM", modem.Waveforms()).byDefault("scfdma, or what suits --profile and --peak")
	choice(f, &m.Peak, "peak", "PAPR reduction; clip is CFR, and fit is CFR with DPD", modem.Peaks()).mistakenFor("papr", "cfr", "dpd", "treatment", "method")
	budget := f.number(&m.EVMBudgetPercent, "evm-budget", "%", "EVM that clip or fit may spend").
		within(0.1, 50).byDefault("half the standard's limit for clip; a quarter at MCS 28").mistakenFor("evm")
	if !sending {
		budget.advanced()
	}
	choice(f, &m.Shaping, "shaping", "windowing (WOLA) and filter, none, or pulse shaping as well", modem.Shapings()).mistakenFor("pulse", "filter").advanced()
	integer(f, &m.Oversample, "oversample", "times the nominal rate", "x").within(1, modem.MaxOversample).advanced()
	integer(f, &m.Rounds, "rounds", "iterations of clip, ring, fit, tr or ti").within(1, modem.MaxRounds).mistakenFor("iterations").advanced()

	choice(f, &m.Mapping, "mapping", "a user's subcarriers", modem.Mappings()).byDefault(string(modem.Localized)).advanced()
	integer(f, &m.Comb, "comb", "users who share a distributed or interleaved allocation").within(2, modem.MaxComb).byDefault("4").mistakenFor("users").advanced()
	integer(f, &m.CombOffset, "comb-offset", "which of them this is, from 0").within(0, modem.MaxComb-1).mistakenFor("user").advanced()
	integer(f, &m.Superframe, "superframe", "symbols that are spread as one (SF-IFDMA)").within(1, modem.MaxSuperframe).byDefault("1").advanced()
	f.number(&m.RollOff, "roll-off", "", "of rc or rrc pulses").within(0.01, 1).byDefault("0.22").mistakenFor("alpha", "beta").advanced()

	value(f, &m.Phases, "phases", "NAME|FILE", "for gdft: a published vector, or a file from lowcrest gdft", readPhases).
		offering(phaseNames()...).byDefault(builtInPhases).reads().advanced()
	f.number(&m.TaperDB, "taper", "dB", "for fdss: the band's edges below its middle").within(0.1, 30).byDefault("11, or 18 for pi2bpsk").advanced()
	f.number(&m.ExtensionPercent, "extension", "%", "for fdss: subcarriers that repeat others").within(0, 50).advanced()

	f.number(&m.RingLevel, "ring-level", "", "for ring: the clipping amplitude over the RMS").within(0.5, 10).byDefault("1.342").mistakenFor("clip-level").advanced()
	f.number(&m.Mu, "mu", "", "for mulaw: the compression").within(0.1, 1000).byDefault("15.9").advanced()
	integer(f, &m.Candidates, "candidates", "for slm: rows to try").within(2, modem.MaxCandidates).byDefault("16").advanced()
	choice(f, &m.Partition, "partition", "for pts", modem.Partitions()).byDefault(string(modem.PartitionRandom)).advanced()
	integer(f, &m.Rotations, "rotations", "for pts: phases to try, 2 or 4").within(2, 4).byDefault("4").advanced()
	integer(f, &m.ReservedTones, "reserved-tones", "for tr: subcarriers that carry no data").within(2, modem.MaxReservedTones).byDefault("one in 16").advanced()
}

// checkMethodFlags refuses a setting of a method that is not chosen, which would have no effect. m is resolved.
func checkMethodFlags(f *flagSet, m modem.Method) error {
	const combed = "--mapping distributed or interleaved"
	for _, setting := range []struct {
		flag, owner string
		applies     bool
	}{
		{"evm-budget", "--peak clip or fit", m.EVMBudgetPercent != 0},
		{"rounds", "--peak clip, ring, fit, tr or ti", m.Rounds != 0},
		{"comb", combed, m.Comb != 0},
		{"comb-offset", combed, m.Comb != 0},
		{"roll-off", "--shaping rc or rrc", m.RollOff != 0},
		{"phases", "--waveform gdft", m.Waveform == modem.GDFT},
		{"taper", "--waveform fdss", m.Waveform == modem.FDSS},
		{"extension", "--waveform fdss", m.Waveform == modem.FDSS},
		{"ring-level", "--peak ring", m.RingLevel != 0},
		{"mu", "--peak mulaw", m.Mu != 0},
		{"candidates", "--peak slm", m.Candidates != 0},
		{"partition", "--peak pts", m.Partition != ""},
		{"rotations", "--peak pts", m.Rotations != 0},
		{"reserved-tones", "--peak tr", m.ReservedTones != 0},
	} {
		if f.given(setting.flag) && !setting.applies {
			return fmt.Errorf("--%s is a setting of %s: choose that, or leave it out", setting.flag, setting.owner)
		}
	}
	return nil
}

const builtInPhases = "built-in"

func phaseNames() []string {
	names := []string{builtInPhases}
	for _, vector := range phases.Published() {
		names = append(names, vector.Name)
	}
	return names
}

// readPhases returns the GDFT phases of a name or a file, and nil for the built-in ones.
func readPhases(name string) ([]float64, error) {
	if units.Fold(name) == units.Fold(builtInPhases) {
		return nil, nil
	}
	for _, vector := range phases.Published() {
		if units.Fold(name) == units.Fold(vector.Name) {
			return vector.Phases, nil
		}
	}
	switch info, err := os.Stat(name); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("no such file, and the vectors are %s", units.List(phaseNames(), "and"))
	case err == nil && !info.Mode().IsRegular():
		return nil, errors.New("not an ordinary file") // a pipe could block before signals are handled
	}
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return phases.Read(file)
}
