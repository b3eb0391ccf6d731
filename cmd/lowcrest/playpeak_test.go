package main

import (
	"bytes"
	"math"
	"testing"

	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem/crest"
)

func TestPlayClipsARecordingThatStillDecodes(t *testing.T) {
	b := newBench(t)
	sent := b.payload("in", 500)
	b.run("tx @in -o @a.sigmf-meta --bandwidth 1.4 --waveform ofdm --peak none --lo-offset 1M").want(statusDone)
	run := b.run("play @a.sigmf-meta -o @b.sigmf-meta --format cs16 --level -9 --peak clip --evm-budget 10 --occupied 1.08M --json")
	run.want(statusDone, "-1.54 MHz to -460 kHz (from the flag)", "dB before")
	if r := decodeJSON[link.PlayReport](t, run.stdout); r.PAPRDB > 6.2 || r.PAPRBeforeDB < 8 || r.EVMPercent > 10 || r.ACLRDB < 60 || r.SaturatedSamples > 0 {
		t.Errorf("%+v", r.Treated)
	}
	if b.run("rx @b.sigmf-meta -o @out").want(statusDone); !bytes.Equal(b.read("out"), sent) || 2*len(b.read("b.sigmf-data")) != len(b.read("a.sigmf-data")) {
		t.Error("the payload or the length differs")
	}
}

func TestPlayFitsOnceAndSparesARadio(t *testing.T) {
	b := newBench(t)
	b.run("tx -o @a.sigmf-meta --bandwidth 1.4 --peak none --duration 2ms --rate 3.84M").want(statusDone)
	run := b.run("play @a.sigmf-meta -o @b.sigmf-meta --peak fit --pa rapp:3 --obo 6 --json").want(statusDone, "Drive")
	if r := decodeJSON[link.PlayReport](t, run.stdout); math.Abs(r.OBODB-6) > 0.1 || r.ACLRDB < r.ACLRBeforeDB+5 {
		t.Errorf("%+v", r.Treated)
	}
	b.run("play @b.sigmf-meta -o @c.cf32 --peak clip").want(statusUsage, "already predistorted", "--force")
	b.run("play @b.sigmf-meta -o @c.cf32 --rate 2M").want(statusUsage, "cannot hold")
	b.run("play @a.sigmf-meta -o hackrf --freq 915M --dry-run --peak clip --level 0").want(statusFailed, "splatter")
	b.run("play @a.sigmf-meta -o hackrf --freq 915M --dry-run --peak fit --pa rapp:3 --obo 2").want(statusFailed, "back off further")
}

func TestTheAirIsTheClippedFile(t *testing.T) {
	b := newBench(t)
	b.run("tx -o @a.sigmf-meta --peak none --duration 3ms").want(statusDone)
	const command = "play @a.sigmf-meta --peak clip --level -8 --repeat --duration 10ms --freq 915M --rate 15.36M"
	p := b.start(command+" -o hackrf", "UNPACED=1")
	p.want(statusDone, "dB before")
	b.run(command + " -o @file.cs8").want(statusDone)
	p.Sent(b.read("file.cs8"))
	p.Idle()
}

func TestPlayRefusesATreatmentsStrayFlags(t *testing.T) {
	b := newBench(t)
	writeInto(t, b.dir, "a.cf32", make([]byte, 80))
	for flags, phrase := range map[string]string{
		"--peak clip":                               "never guessed",
		"--rate 8M --evm-budget 8":                  "--peak clip or fit",
		"--rate 8M --peak clip --pa rapp:3":         "--peak fit",
		"--rate 8M --peak fit":                      "--pa",
		"--rate 8M --peak slm":                      "clip",
		"--rate 8M --peak clip --occupied 4,5M":     "write 4.5M",
		"--rate 8M --peak clip --occupied 2M:1M":    "lower edge first",
		"--rate 8M --peak clip --occupied 2M,2M@1M": "overlap",
		"--rate 8M --peak clip --occupied 7.9M":     "no room",
	} {
		b.run("play @a.cf32 -o @b.cf32 "+flags).want(statusUsage, phrase)
	}
	b.run("play @a.cf32 -o @b.cf32 --rate 8M --peak clip").want(statusFailed, "silent")
}

func FuzzParseBand(f *testing.F) {
	for text, want := range map[string]crest.Carrier{"4M": {LowHz: -2e6, HighHz: 2e6}, "4M@-5M": {LowHz: -7e6, HighHz: -3e6}, "-1k:3k": {LowHz: -1e3, HighHz: 3e3}} {
		if got, err := parseBand(text); got != want || err != nil {
			f.Errorf("%s gives %v, %v", text, got, err)
		}
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := parseBand(text); err == nil && !(c.LowHz < c.HighHz) {
			t.Errorf("%q gives %v", text, c)
		}
	})
}
