package main

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// bench is a folder in which commands name their files as @name.
type bench struct {
	t   testing.TB
	dir string
}

func newBench(tb testing.TB) bench { return bench{tb, tb.TempDir()} }

func (b bench) args(line string) []string {
	args := strings.Fields(line)
	for i, arg := range args {
		if name, isFile := strings.CutPrefix(arg, "@"); isFile {
			args[i] = filepath.Join(b.dir, name)
		}
	}
	return args
}

func (b bench) run(line string) result {
	b.t.Helper()
	return invoke(b.t, b.args(line)...)
}

func (b bench) read(name string) []byte {
	b.t.Helper()
	data, err := os.ReadFile(filepath.Join(b.dir, name))
	if err != nil {
		b.t.Fatal(err)
	}
	return data
}

// payload writes a file of size bytes that is unlike any other's.
func (b bench) payload(name string, size int) []byte {
	b.t.Helper()
	data := bytes.Repeat([]byte(name+" says hello. "), size)[:size]
	if err := os.WriteFile(filepath.Join(b.dir, name), data, 0o600); err != nil {
		b.t.Fatal(err)
	}
	return data
}

type channelFigures struct {
	SNRDB    float64 `json:"snr_db"`
	CFOHz    float64 `json:"cfo_hz"`
	PowerDB  float64 `json:"power_dbfs"`
	OBODB    float64 `json:"obo_db"`
	ACLRDB   float64 `json:"aclr_db"`
	Overflow int64   `json:"saturated_samples"`
}

func (b bench) figures(line string) channelFigures {
	b.t.Helper()
	return decodeJSON[channelFigures](b.t, b.run(line+" --json").stdout)
}

func TestChannelSetsTheSNRThatTheReceiverSees(t *testing.T) {
	for _, share := range []string{"--rb-count 3", "--comb 2"} {
		b := newBench(t)
		b.run("tx -o @a.sigmf-meta --bandwidth 1.4 --peak none --duration 20ms --seed 7 " + share).want(statusDone)
		if got := b.figures("channel @a.sigmf-meta -o @b.sigmf-meta --format cs16 --snr 10 --cfo -21k --delay 999.5 --seed 3"); got.Overflow > 2 {
			t.Errorf("%d samples saturated", got.Overflow)
		}
		// The pattern has no errors only if its own seed was carried on.
		run := b.run("rx @b.sigmf-meta --json").want(statusDone)
		if got := decodeJSON[channelFigures](t, run.stdout); math.Abs(got.SNRDB-10) > 0.6 || math.Abs(got.CFOHz+21e3) > 50 {
			t.Errorf("the receiver saw %+v", got)
		}
	}
}

func TestChannelMixesTwoUsers(t *testing.T) {
	b := newBench(t)
	payloads := map[string][]byte{"alice": b.payload("alice", 300), "bob": b.payload("bob", 500)}
	b.run("tx @alice -o @alice.sigmf-meta --bandwidth 3 --rb-count 6").want(statusDone)
	b.run("tx @bob -o @bob.sigmf-meta --bandwidth 3 --rb-start 8 --rb-count 6 --rnti 62 --rate 8M").want(statusDone)
	b.run("channel @alice.sigmf-meta @bob.sigmf-meta -o @both.sigmf-meta --snr 25 --clock-ppm 20 --dc 0.1 --fading epa").want(statusDone)
	for name, want := range payloads {
		b.run("rx @both.sigmf-meta -o @out --settings @" + name + ".sigmf-meta").want(statusDone)
		if !bytes.Equal(b.read("out"), want) {
			t.Errorf("%s's payload changed", name)
		}
	}
}

func TestChannelAmplifiesAsCheckDoes(t *testing.T) {
	b := newBench(t)
	b.run("tx -o @a.sigmf-meta --bandwidth 1.4 --duration 20ms --rate 1.92M").want(statusDone)
	b.run("channel @a.sigmf-meta -o @b.sigmf-meta --pa rapp:2 --obo 3").want(statusDone, "--rate 7.68M keeps it")
	b.run("channel @a.sigmf-meta -o @b.sigmf-meta --pa rapp:2 --obo 3 --rate 7.68M").want(statusDone)
	got, want := b.figures("check @b.sigmf-meta"), b.figures("check @a.sigmf-meta --pa rapp:2 --obo 3")
	if math.Abs(got.PowerDB+3) > 0.03 || want.ACLRDB < 20 || math.Abs(got.ACLRDB-want.ACLRDB) > 0.3 {
		t.Errorf("the amplified recording has %+v, and the model %+v", got, want)
	}
}

func TestChannelAmplifiesAFittedSignalOnce(t *testing.T) {
	if testing.Short() {
		t.Skip("the fit's search is slow")
	}
	b := newBench(t)
	fit := b.figures("tx -o @a.sigmf-meta --bandwidth 1.4 --duration 20ms --peak fit --pa rapp:3 --obo 2")
	b.run("channel @a.sigmf-meta -o @b.sigmf-meta --pa rapp:3").want(statusDone)
	got := decodeJSON[channelFigures](t, b.run("check @b.sigmf-meta --json").want(statusDone).stdout)
	if math.Abs(got.PowerDB+fit.OBODB) > 0.05 || got.OBODB != 0 {
		t.Errorf("a signal fitted to %g dB came out as %+v", fit.OBODB, got)
	}
}

func TestChannelRefusals(t *testing.T) {
	b := newBench(t)
	b.run("tx -o @a.cf32 --bandwidth 1.4 --oversample 2 --duration 1ms").want(statusDone)
	for line, phrase := range map[string]string{
		"@a.cf32 -o @b.cf32":                                  "never guessed",
		"@a.cf32 -o @a.cf32 --rate 3.84M":                     "a.cf32",
		"@a.cf32 -o hackrf --rate 3.84M":                      "does not drive a radio",
		"@a.cf32 -o @b.cf32 --in-rate 3.84M --rate 40G":       "output's rate",
		"@a.cf32 -o @b.cf32 --rate 3.84M --pa rapp:3 --obo 0": "back-off",
		"- - -o @b.cf32 --rate 3.84M":                         "only one",
		"@a.cf32 -o @b.cf32 --rate 3.84M --snr 3":             "--bandwidth",
		"@a.cf32 -o @b.cf32 --rate 3.84M --pa rapp:3":         "--obo",
		"@a.cf32 -o @b.cf32 --rate 3.84M --cfo 2M":            "carrier offset",
		"@a.cf32 -o @b.cf32 --rate 3.84M --doppler 5":         "fading",
		"@a.cf32 -o @b.cf32 --rate 3.84M --notch-freq 5":      "notch",
	} {
		b.run("channel "+line).want(statusUsage, phrase)
	}
	b.run("channel @a.cf32 -o @b.cf32 --rate 3.84M --dry-run").want(statusDone)
	if _, err := os.Stat(filepath.Join(b.dir, "b.cf32")); err == nil {
		t.Error("a refused or dry run wrote its output")
	}
}

func TestChannelRefusesARateThatMissesAnOffCentreSignal(t *testing.T) {
	b := newBench(t)
	b.run("tx -o @a.sigmf-meta --rb-count 1 --duration 2ms").want(statusDone)
	b.run("channel @a.sigmf-meta -o @b.sigmf-meta --rate 2M").want(statusUsage, "cannot hold this signal")
	b.run("channel @a.sigmf-meta -o @b.sigmf-meta --rate 5M").want(statusDone)
	b.run("rx @b.sigmf-meta").want(statusDone)
}
