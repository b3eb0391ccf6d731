package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/link"
)

// floatsOf is cf32 data with these components.
func floatsOf(parts ...float32) []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, parts)
	return data
}

func TestPlayConvertsThroughEveryContainerWithoutLoss(t *testing.T) {
	b := newBench(t)
	want := make([]byte, 2000)
	for i := range want {
		want[i] = byte(i * i / 7)
	}
	writeInto(t, b.dir, "g001_433.92M_250k.cs8", want)
	b.run("play @g001_433.92M_250k.cs8 -o @a.sigmf-meta").want(statusDone, "250 kS/s (from the file name), at 433.92 MHz (from the file name)")
	b.run("play @a.sigmf-data -o @b.sigmf --format cu8").want(statusDone, "250 kS/s (from the metadata), at 433.92 MHz (from the metadata)")
	b.run("play @b.sigmf -o @c.wav").want(statusDone, "b.sigmf: cu8", "c.wav: cs16, 250 kS/s, 4 ms")
	piped := b.run("play @c.wav -o - --format cs16 --in-rate 1M").want(statusDone, "1 MS/s (from the flag)").stdout
	run := invokeWith(t, strings.NewReader(piped), b.args("play - --format cs16 -o @d.cs8 --json")...).want(statusDone, "rate not known")
	if report := decodeJSON[link.PlayReport](t, run.stdout); !bytes.Equal(b.read("d.cs8"), want) || report != (link.PlayReport{Samples: 1000, Bytes: 2000}) {
		t.Errorf("the samples changed, or the report is wrong: %+v", report)
	}
}

func TestPlayCarriesTheSettingsThroughRateOffsetAndLevel(t *testing.T) {
	b := newBench(t)
	sent := b.payload("in", 500)
	b.run("tx @in -o @a.sigmf-meta --bandwidth 1.4 --cell-id 77 --lo-offset 2M --freq 915M").want(statusDone)
	b.run("play @a.sigmf-meta -o @b.sigmf-meta --rate 2M").want(statusUsage, "--rate 5.3M or more")
	b.run("play @a.sigmf-meta -o @b.sigmf-meta --rate 2M --force").want(statusDone, "filtered out")
	b.run("play @a.sigmf-meta -o @b.sigmf-meta --rate 2M --lo-offset -100k --level -20 --format cs16").want(statusDone)
	b.run("rx @b.sigmf-meta -o @out").want(statusDone, "2 MS/s (from the metadata), at 914.9 MHz")
	if !bytes.Equal(b.read("out"), sent) {
		t.Error("the payload differs")
	}
	parts := make([]int16, len(b.read("b.sigmf-data"))/2)
	_, _ = binary.Decode(b.read("b.sigmf-data"), binary.LittleEndian, parts)
	energy := 0.0
	for _, part := range parts {
		energy += math.Pow(float64(part)/32768, 2)
	}
	if level := 10 * math.Log10(2*energy/float64(len(parts))); math.Abs(level+20) > 0.1 {
		t.Errorf("the level is %.2f dBFS", level)
	}
}

func TestPlayRepeatsAFileOrAPipe(t *testing.T) {
	b := newBench(t)
	writeInto(t, b.dir, "a.cs8", []byte("abcdef"))
	for _, source := range []string{"@a.cs8", "-"} {
		line := "play " + source + " --rate 1k --format cs8 -o - --repeat --gap 2ms --duration 11ms"
		if got := invokeWith(t, strings.NewReader("abcdef"), b.args(line)...).want(statusDone).stdout; got != "abcdef\x00\x00\x00\x00abcdef\x00\x00\x00\x00ab" {
			t.Errorf("%s gives %q", source, got)
		}
	}
}

// interrupting is Ctrl-C at the first output.
type interrupting struct{ cancel func() }

func (w interrupting) Write(p []byte) (int, error) { w.cancel(); return len(p), nil }

func TestCtrlCFailsOnlyAPlayThatHadAnEnd(t *testing.T) {
	b := newBench(t)
	writeInto(t, b.dir, "a.cs8", make([]byte, 1<<18))
	for flags, want := range map[string]int{"": statusFailed, "--repeat": statusDone} {
		ctx, cancel := context.WithCancel(t.Context())
		if status := run(ctx, cli.Env{Stdin: nil, Stdout: interrupting{cancel}, Stderr: io.Discard}, b.args("play @a.cs8 -o - "+flags)); status != want {
			t.Errorf("%q: status %d, want %d", flags, status, want)
		}
		cancel()
	}
}

func TestPlayRefusalsLeaveTheOutputAlone(t *testing.T) {
	b := newBench(t)
	writeInto(t, b.dir, "old.cs8", []byte("old!"))
	writeInto(t, b.dir, "loud.cf32", slices.Repeat(floatsOf(3000, -2000), 100))
	writeInto(t, b.dir, "silent.cf32", make([]byte, 80))
	writeInto(t, b.dir, "nan.cf32", floatsOf(0.5, 0.5, float32(math.NaN()), 0))
	for line, phrase := range map[string]string{
		"@loud.cf32 -o @new.sigmf-meta":                      "never guessed",
		"@loud.cf32 -o @old.cs8 --duration 1ms":              "--rate",
		"@loud.cf32 -o @old.cs8 --rate 8":                    "did you mean 8M",
		"@loud.cf32 -o @old.cs8 --rate 8M --repeat":          "--duration",
		"@loud.cf32 -o @old.cs8 --rate 8M --gap 1ms":         "between repeats",
		"@loud.cf32 -o @old.cs8 --rate 8M --duration 0":      "nothing",
		"@loud.cf32 -o @old.cs8 --format cs16":               "misread",
		"@loud.cf32 -o @new.bin":                             "(--format)",
		"@loud.cf32 -o udp://:5555":                          "transport",
		"@old.cs8 -o @old.cs8":                               "same file",
		"- -o @old.cs8 --level -10":                          "needs a file",
		"@loud.cf32 --rate 8M -o hackrf --dry-run":           "--freq",
		"hackrf -o hackrf --freq 915M --dry-run":             "one radio to another",
		"hackrf -o @old.cs8 --freq 915M --dry-run --rate 1G": "cannot run at",
	} {
		b.run("play "+line).want(statusUsage, phrase)
	}
	for line, phrase := range map[string]string{
		"@nan.cf32 -o @old.cs8":                                    "sample 1 is",
		"@missing.cf32 -o @old.cs8":                                "missing.cf32",
		"@silent.cf32 -o @old.cs8 --level -10":                     "silent",
		"@loud.cf32 -o @old.cs8 --rate 1G --repeat --duration 99h": "disk space",
		"@loud.cf32 --rate 8M -o hackrf --freq 915M --dry-run":     "splatter",
	} {
		b.run("play "+line).want(statusFailed, phrase)
	}
	if plan := b.run("play @loud.cf32 -o @old.cs8 --dry-run").want(statusDone).stdout; !strings.Contains(plan, "100 samples, 200 ") || string(b.read("old.cs8")) != "old!" {
		t.Errorf("the output changed, or the plan is wrong:\n%s", plan)
	}
	b.run("play @loud.cf32 -o @old.cs8").want(statusDone, "100 samples saturated")
}
