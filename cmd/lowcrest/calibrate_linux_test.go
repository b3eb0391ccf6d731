package main

import (
	"bytes"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
)

// echoing is an amplifier written out here: an echo, a curve that saturates at 1 from an input of 0.5, and another echo.
// Its output is heard 15 kHz off at 7.68 MS/s.
func echoing(gain float64) func([]complex64) {
	var in, out [3]complex64
	var turns float64
	return func(samples []complex64) {
		for i, x := range samples {
			size, angle := cmplx.Polar(complex128(x + 0.06i*in[1]))
			y := complex64(cmplx.Rect(math.Tanh(2*size), angle+0.2*size*size))
			samples[i], turns = (y-0.07*out[2])*complex64(cmplx.Rect(gain, 2*math.Pi*turns)), turns+15e3/7.68e6
			in, out = [3]complex64{x, in[0], in[1]}, [3]complex64{y, out[0], out[1]}
		}
	}
}

// between runs change between two ends until the test is over. With batch it waits for its input to end, as a script does.
func between(t *testing.T, from, to string, batch bool, change func([]complex64)) {
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	pass := func() error {
		src, err := radio.Open(t.Context(), from, radio.Options{})
		if err != nil {
			return err
		}
		defer src.Close()
		sink, err := radio.Create(t.Context(), to, radio.Info{}, radio.Options{})
		if err != nil {
			return err
		}
		defer sink.Close() //nolint:errcheck // calibrate may have gone
		for samples := make([]complex64, map[bool]int{false: 1 << 12, true: 1 << 21}[batch]); ; {
			n, end := radio.ReadFull(src, samples)
			change(samples[:n])
			if err := sink.Write(samples[:n]); err != nil || end != nil {
				return err
			}
		}
	}
	running.Go(func() {
		for pass() == nil && batch && t.Context().Err() == nil {
			t.Log("a batch has passed")
		}
	})
}

func (b bench) fifos(names ...string) (paths []string) {
	for _, name := range names {
		paths = append(paths, filepath.Join(b.dir, name))
		if err := syscall.Mkfifo(paths[len(paths)-1], 0o600); err != nil {
			b.t.Fatal(err)
		}
	}
	return paths
}

func TestSweepCalibrateRunsTheLoopThroughASimulatedAmplifier(t *testing.T) {
	testenv.Sweep(t)
	b, send, capture := newBench(t), testenv.FreeAddress(t), testenv.FreeAddress(t)
	between(t, "tcp://"+send, "tcp://"+capture, false, echoing(0.4))
	r := b.run("calibrate --send tcp://"+send+" --capture tcp://"+capture+" -o @amp.json --plot @amp.svg --bandwidth 1.4 --aclr 45 --no-utra --captures 2 --json").
		want(statusDone, "Round 1", "Round 2", "Kept")
	got := decodeJSON[struct {
		Best   int `json:"best_round"`
		Rounds []struct{ Predicted, Captured *link.Figures }
	}](t, r.stdout)
	if len(got.Rounds) != 2 || got.Best != 2 || got.Rounds[0].Captured != nil {
		t.Fatalf("%+v", got)
	}
	if p, c := got.Rounds[1].Predicted, got.Rounds[1].Captured; !c.Pass || c.ACLRDB < 45 || c.OBODB > 3 || math.Abs(c.OBODB-p.OBODB) > 0.3 {
		t.Errorf("predicted %s at %.2f dB, and captured %s at %.2f dB", p.Summary(), p.OBODB, c.Summary(), c.OBODB)
	}
	for _, panel := range []string{"AM/AM", "AM/PM", "Frequency response", "What is left"} {
		if !strings.Contains(string(b.read("amp.svg")), panel) {
			t.Errorf("the chart lacks %q", panel)
		}
	}

	// The file serves the other commands, and is refined in place.
	b.run("tx -o @a.cf32 --bandwidth 1.4 --duration 3ms --level -9").want(statusDone)
	b.run("channel @a.cf32 --rate 7.68M -o @b.cf32 --pa @amp.json").want(statusDone, "at the levels of its capture")
	b.run("check @b.cf32 --rate 7.68M --reference @a.cf32 --pa @amp.json -o @amp.json").want(statusDone, "from 2 captures")
	b.run("ber --bandwidth 1.4 --pa @amp.json --ebn0 8").want(statusUsage, "--obo")
	b.run("ber --bandwidth 1.4 --pa @amp.json --obo 6 --ebn0 8 --blocks 10 --csv @ber.csv").want(statusDone)
	if text := string(b.read("ber.csv")); !strings.Contains(text, ",10,0,") {
		t.Errorf("ber loses blocks at 8 dB:\n%s", text)
	}
}

func TestCalibrateStopsForABadCapture(t *testing.T) {
	testenv.Outside(t)
	clip := func(x []complex64) {
		for i, v := range x {
			x[i] = complex(min(max(5*real(v), -1), 1), min(max(5*imag(v), -1), 1))
		}
	}
	for want, change := range map[string]func([]complex64){"the capture is silent": func(x []complex64) { clear(x) }, "saturated": clip} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			b := newBench(t)
			ends := b.fifos("in.cf32", "out.cf32")
			between(t, ends[0], ends[1], want == "saturated", change)
			b.run("calibrate --send @in.cf32 --capture @out.cf32 -o @amp.json --bandwidth 1.4 --rate 3.84M").want(statusFailed, "round 1", want)
			if _, err := os.Stat(filepath.Join(b.dir, "amp.json")); err == nil {
				t.Error("a model was written")
			}
		})
	}
}

func TestCalibrateKeepsARadiosGainAndLeavesItIdle(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	p := b.start("calibrate --send hackrf:0001 --capture hackrf:0002 -o @amp.json --gain 17 --capture-rate 2M"+slowly, "DEVICES=2")
	p.want(statusFailed, "dummy load", "silent")
	r := p.Idle()
	if r.Starts != 1 || r.TXGainDB != 17 || r.AmpOnAir || r.FrequencyHz != 915e6 {
		t.Errorf("the sender was set to %+v", r)
	}
	for _, request := range r.Requests {
		if strings.Contains(request.Name, "txvga") && !slices.Contains([]int64{0, 17}, request.Value) {
			t.Errorf("the gain was set to %d", request.Value)
		}
	}
}

func TestCalibrateFailsWhenItsPeerGoes(t *testing.T) {
	b := newBench(t)
	ends := b.fifos("in.cf32", "out.cf32")
	go func() {
		if in, err := os.Open(ends[0]); err == nil {
			_ = in.Close()
		}
	}()
	b.run("calibrate --send @in.cf32 --capture @out.cf32 -o @amp.json --bandwidth 1.4").want(statusFailed, "has gone")
}

func TestAModelIsSentOnlyAtItsOwnRadioSetting(t *testing.T) {
	b := newBench(t)
	for _, command := range []string{"tx --bandwidth 1.4 --level -15 --pa ../../pa/testdata/amplifier-v1.json", "play testdata/golden/fit-measured.sigmf-meta"} {
		for flags, same := range map[string]bool{"--freq 915M --gain 30": true, "--freq 915M --gain 31": false, "--freq 915M --gain 30 --amp": false, "--freq 433M --gain 30": false} {
			r := b.run(command + " -o hackrf --dry-run " + flags)
			if refused := r.status != statusDone && strings.Contains(r.stderr, "a gain of 30 dB"); refused == same {
				t.Errorf("%s %s: status %d: %s", command, flags, r.status, r.stderr)
			}
		}
	}
}

func TestCalibrateKeysNoRadioThatNothingHears(t *testing.T) {
	t.Parallel()
	p := newBench(t).start("calibrate --send hackrf:0001 --capture hackrf:0002 -o @amp.json"+slowly, "DEVICES=1")
	p.want(statusFailed, "the capture")
	for _, r := range p.Radios() {
		if r.Starts != 0 {
			t.Errorf("a radio was keyed %d times", r.Starts)
		}
	}
}

func TestCalibrateRefusals(t *testing.T) {
	b := newBench(t)
	slow, err := os.ReadFile("../../pa/testdata/amplifier-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	writeInto(t, b.dir, "slow.json", bytes.Replace(slow, []byte("7680000"), []byte("1"), 1))
	b.run("ber --pa @slow.json --obo 3 --ebn0 10").want(statusFailed, "a signal like this one")
	b.fifos("in.cf32", "out.cf32")
	const ends = "--send @in.cf32 --capture @out.cf32 "
	for line, want := range map[string]string{
		"--send hackrf:0001 --capture @out.cf32 -o @a.json":                          "--freq",
		"--send hackrf --capture hackrf --freq 915M -o @a.json":                      "use two",
		"--send @file.cf32 --capture @out.cf32 -o @a.json":                           "with files",
		"--send @in.cf32 --capture @in.cf32 -o @a.json":                              "give each its own",
		ends + "-o @a.json --probe-peak -9 --pa ../../pa/testdata/amplifier-v1.json": "no probe is sent",
		ends + "-o @a.csv":                    ".json",
		ends + "-o @a.json --pa rapp:3":       "leave out --pa",
		ends + "-o @a.json --lo-offset 1M":    "--lo-offset",
		ends + "-o @a.json --capture-rate 2M": "cannot hold",
		ends + "-o @a.json --mcs 99":          "MCS",
	} {
		b.run("calibrate "+line).want(statusUsage, want)
	}
}
