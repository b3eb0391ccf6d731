package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	fiveWatts = "datasheet:gain=30,p1db=37,psat=39"
	// measuredRadio gives −23.5 dBm, plus its gain, plus the level.
	measuredRadio = "-3.5dBm,gain=30,level=-10"
)

type driveJSON struct {
	OBO      float64  `json:"obo_db"`
	Input    *float64 `json:"input_dbm"`
	Output   float64  `json:"output_dbm"`
	Sent     float64  `json:"sent_input_dbm"`
	Gain     int      `json:"drive_gain_db"`
	Level    float64  `json:"drive_level_dbfs"`
	Short    float64  `json:"drive_short_db"`
	Warnings []string `json:"warnings"`
	Error    string   `json:"error"`
}

func driveOf(t *testing.T, status int, args ...string) driveJSON {
	t.Helper()
	return decodeJSON[driveJSON](t, invoke(t, append(args, "--json")...).want(status).stdout)
}

func (d driveJSON) warned(phrase string) bool {
	return slices.ContainsFunc(d.Warnings, func(w string) bool { return strings.Contains(w, phrase) })
}

// meanDBFS is the RMS of a cs8 file.
func meanDBFS(t *testing.T, path string) float64 {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var energy float64
	for _, b := range data {
		energy += math.Pow(float64(int8(b))/128, 2)
	}
	return 10 * math.Log10(2*energy/float64(len(data)))
}

func TestThePrintedSettingsReachTheDrive(t *testing.T) {
	for name, flags := range map[string][]string{"clipped": {"--obo", "4"}, "fitted": {"--peak", "fit", "--obo", "3"}} {
		if testing.Short() && name == "fitted" {
			continue
		}
		path := filepath.Join(t.TempDir(), "a.sigmf-meta")
		tx := append([]string{"tx", "--duration", "10ms", "--rate", "15.36M", "--pa", fiveWatts, "--radio-power", measuredRadio}, flags...)
		toFile := slices.Concat(tx, []string{"-o", path, "--format", "cs8"})
		asked := driveOf(t, statusDone, toFile...)
		set := driveOf(t, statusDone, append(toFile, "--gain", fmt.Sprint(asked.Gain), "--level", fmt.Sprint(asked.Level))...)
		realDBm := -23.5 + float64(asked.Gain) + meanDBFS(t, strings.Replace(path, "-meta", "-data", 1))
		if math.Abs(realDBm-*set.Input) > 0.05 || math.Abs(realDBm-set.Sent) > 0.05 || set.warned("as it is set") {
			t.Errorf("%s: the samples give %.2f dBm; reported %.2f and %+v", name, realDBm, *set.Input, set)
		}
		checked := driveOf(t, statusDone, "check", path, "--pa", fiveWatts, "--ibo", fmt.Sprint(9-realDBm))
		if math.Abs(checked.Output-asked.Output) > 0.05 {
			t.Errorf("%s: that drive gives %.2f dBm, not %.2f", name, checked.Output, asked.Output)
		}
		hot := driveOf(t, statusFailed, append(tx, "-o", "hackrf", "--freq", "915M", "--dry-run", "--gain", fmt.Sprint(asked.Gain+4))...)
		if !strings.Contains(hot.Error, "not keyed") || !strings.Contains(hot.Error, "--gain ") || hot.Sent < *hot.Input+3.5 {
			t.Errorf("%s, 4 dB too high: %+v", name, hot)
		}
	}
}

func TestARadiosPowerIsNeverGuessed(t *testing.T) {
	tx := []string{"tx", "-o", "hackrf", "--freq", "915M", "--dry-run", "--bandwidth", "1.4", "--peak", "none", "--obo", "6", "--pa", fiveWatts}
	with := func(args ...string) []string { return slices.Concat(tx, args) }
	invoke(t, with("--radio-power", "-3dBm,gain=30")...).want(statusUsage, "the level is missing")
	invoke(t, with("--radio-power", measuredRadio, "--amp")...).want(statusUsage, "never guessed")
	invoke(t, with("--radio-power", measuredRadio, "--pa", "rapp:3")...).want(statusUsage, "levels are in dBm")
	if weak := driveOf(t, statusDone, with("--radio-power", "1uW,gain=47,level=-10")...); weak.Gain != 47 ||
		math.Abs(-20+weak.Level+weak.Short-*weak.Input) > 0.01 || !weak.warned("out of the radio's range") {
		t.Errorf("a weak radio: %+v", weak)
	}
	if strong := driveOf(t, statusDone, with("--radio-power", "10,gain=0,level=-10")...); strong.Gain != 0 || !strong.warned("attenuator") {
		t.Errorf("a strong radio: %+v", strong)
	}
}

func TestPowersAreGivenOnlyWhereTheyAreKnown(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a.sigmf-meta")
	invoke(t, "tx", "-o", path, "--bandwidth", "1.4", "--duration", "3ms").want(statusDone)
	const rows = "\n-20,10,1\n-10,20,9\n0,29.9,30\n9,37,50\n15,39,58\n"
	table := writeInto(t, dir, "dbm.csv", []byte("Pi_dBm,Po_dBm,PAE"+rows))
	for model, known := range map[string]bool{fiveWatts: true, table: true, writeInto(t, dir, "db.csv", []byte("Pin,Pout,PAE"+rows)): false, "rapp:3": false} {
		got := driveOf(t, statusDone, "check", path, "--pa", model, "--obo", "20")
		if (got.Input != nil) != known || known && (math.Abs(*got.Input+11) > 0.05 || math.Abs(got.Output-19) > 0.01) || got.warned("--power") {
			t.Errorf("%s: %+v", model, got)
		}
	}
	invoke(t, "check", path, "--pa", fiveWatts, "--obo", "3").want(statusDone, "36.00 dBm (3.98 W), at which the signal would fail", "--power 36.0")
	if got := driveOf(t, statusFailed, "check", path, "--pa", fiveWatts, "--obo", "3", "--power", "36"); got.warned("--power") {
		t.Errorf("at the named power: %+v", got)
	}
	if got := driveOf(t, statusDone, "channel", path, "-o", filepath.Join(dir, "b.cf32"), "--pa", table, "--obo", "3"); got.Output != 36 {
		t.Errorf("channel: %+v", got)
	}
	invoke(t, "check", path, "--pa", "datasheet:gain=30,p1db=20", "--obo", "9").want(statusDone, "Psat is assumed to be 22 dBm")
	invoke(t, "check", path, "--pa", table+":sweep=1", "--obo", "9", "--csv", table).want(statusUsage)
}

func TestARecordingAsPayloadDrawsAWarning(t *testing.T) {
	dir := t.TempDir()
	wav := func(channels, rateHz uint32) []byte {
		file := []byte("RIFF\x2c\x00\x00\x00WAVEfmt ")
		for _, word := range []uint32{16, 1 | channels<<16, rateHz, 2 * channels * rateHz, 2*channels | 16<<16} {
			file = binary.LittleEndian.AppendUint32(file, word)
		}
		return append(file, "data\x08\x00\x00\x0012345678"...)
	}
	for name, c := range map[string]struct {
		content   []byte
		recording bool
	}{
		"a.cf32": {wav(0, 0), true}, "a.CU8": {wav(0, 0), true}, "a.sigmf-meta": {[]byte("{}"), true}, "a.sigmf": {wav(0, 0), true}, "iq.wav": {wav(2, 2048000), true},
		"stereo.wav": {wav(2, 48000), false}, "mono.wav": {wav(1, 44100), false}, "photo.jpg": {wav(0, 0), false}, "a.bin": {wav(0, 0), false},
	} {
		got := driveOf(t, statusDone, "tx", writeInto(t, dir, name, c.content), "-o", filepath.Join(dir, "out.cf32"), "--dry-run", "--bandwidth", "1.4", "--peak", "none")
		if got.warned("lowcrest play") != c.recording {
			t.Errorf("%s: %q", name, got.Warnings)
		}
	}
}
