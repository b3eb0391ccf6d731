package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
)

// rxBench is a payload of five blocks and its signal as bare 1.4 MHz samples.
type rxBench struct {
	t               *testing.T
	dir, out        string
	payload, signal []byte
}

const (
	rxSubframeBytes = 1920 * 8
	rxBlockBytes    = 120
)

func newRxBench(t *testing.T) rxBench {
	t.Helper()
	b := rxBench{t: t, dir: t.TempDir(), payload: make([]byte, 5*rxBlockBytes)}
	b.out = filepath.Join(b.dir, "out.bin")
	_, _ = rand.NewChaCha8([32]byte{}).Read(b.payload)
	sent := invokeWith(t, bytes.NewReader(b.payload), strings.Fields("tx - -o - --bandwidth 1.4 --oversample 1 --peak none --shaping none")...)
	b.signal = []byte(sent.want(0).stdout)
	return b
}

func (b rxBench) args(more ...string) []string {
	return append(strings.Fields("rx - --rate 1.92M --bandwidth 1.4"), more...)
}

func (b rxBench) rx(signal []byte, more ...string) result {
	b.t.Helper()
	return invokeWith(b.t, bytes.NewReader(signal), b.args(more...)...)
}

// holds checks that the folder has these files and no others.
func (b rxBench) holds(want map[string][]byte) {
	b.t.Helper()
	entries, _ := os.ReadDir(b.dir)
	for _, entry := range entries {
		got, _ := os.ReadFile(filepath.Join(b.dir, entry.Name()))
		if content, expected := want[entry.Name()]; !expected || !bytes.HasSuffix(got, content) || entry.Name() == "out.bin" && len(got) != len(content) {
			b.t.Errorf("%s has %d bytes, and is not as expected", entry.Name(), len(got))
		}
	}
	if len(entries) != len(want) {
		b.t.Errorf("the folder has %v, want %d files", entries, len(want))
	}
}

func TestRxThroughAChannel(t *testing.T) {
	b := newRxBench(t)
	sent, heard := filepath.Join(b.dir, "a.sigmf-meta"), filepath.Join(b.dir, "b.sigmf-meta")
	invokeWith(t, bytes.NewReader(b.payload), "tx", "-", "-o", sent, "--bandwidth", "1.4", "--mcs", "4", "--cell-id", "77").want(0)
	invoke(t, append(strings.Fields("channel --snr 15 --cfo 21k --clock-ppm 20 --delay 12345 --dc 0.1"), sent, "-o", heard)...).want(0)
	got := decodeJSON[map[string]any](t, invoke(t, "rx", heard, "-o", b.out, "--json").want(0, "checksum good").stdout)
	for key, want := range map[string][2]float64{"blocks_ok": {16, 0}, "blocks_bad": {0, 0}, "cfo_hz": {21e3, 20}, "snr_db": {15, 1}, "evm_percent": {19.5, 2}} {
		if value, _ := got[key].(float64); math.Abs(value-want[0]) > want[1] || got[key] == nil {
			t.Errorf("%s is %v, want %g", key, got[key], want[0])
		}
	}
	if back, _ := os.ReadFile(b.out); !bytes.Equal(back, b.payload) {
		t.Error("the payload differs")
	}
	invoke(t, "rx", sent, "-o", filepath.Join(b.dir, "a.sigmf-data")).want(2, "same file")
}

func TestRxToStandardOutput(t *testing.T) {
	b := newRxBench(t)
	r := b.rx(b.signal, "-o", "-", "--json").want(0)
	if got := decodeJSON[map[string]any](t, r.stderr); r.stdout != string(b.payload) || got["verified"] != true {
		t.Errorf("%d bytes, and %v", len(r.stdout), got)
	}
}

func TestRxMarksADamagedFile(t *testing.T) {
	b := newRxBench(t)
	signal, damaged := slices.Clone(b.signal), slices.Clone(b.payload)
	clear(signal[2*rxSubframeBytes : 3*rxSubframeBytes])
	clear(damaged[2*rxBlockBytes : 3*rxBlockBytes])
	b.rx(signal, "-o", b.out).want(1, "bytes 240-359")
	b.holds(map[string][]byte{"out.bin": damaged, "out.bin.missing": []byte("\n240 359\n")})

	b.rx(b.signal, "-o", b.out).want(0)
	b.holds(map[string][]byte{"out.bin": b.payload})
}

func TestRxLeavesAnOldFileWhenNothingComes(t *testing.T) {
	b, old := newRxBench(t), []byte("old")
	writeInto(t, b.dir, "out.bin", old)
	b.rx(make([]byte, len(b.signal)), "-o", b.out).want(1, "silent")
	b.rx(b.signal, "-o", b.out, "--mcs", "3").want(1, "it decodes with --mcs 10")
	b.rx(b.signal, "-o", b.out, "--raw", "--rnti", "5").want(1, "RNTI")
	b.rx(b.signal, "-o", b.out, "--rate", "1M").want(2, "1.08 MS/s")
	b.holds(map[string][]byte{"out.bin": old})
}

// interrupter is the end of a pipe at which Ctrl-C is pressed.
type interrupter struct {
	interrupt context.CancelFunc
}

func (i interrupter) Read([]byte) (int, error) {
	i.interrupt()
	return 0, context.Canceled
}

func TestRxInterrupted(t *testing.T) {
	b, old := newRxBench(t), []byte("old")
	writeInto(t, b.dir, "out.bin", old)
	for _, raw := range []string{"--raw=false", "--raw"} {
		ctx, cancel := context.WithCancel(t.Context())
		stdin := io.MultiReader(bytes.NewReader(b.signal[:3*rxSubframeBytes]), interrupter{cancel})
		var stderr bytes.Buffer
		if status := run(ctx, cli.Env{Stdin: stdin, Stdout: io.Discard, Stderr: &stderr}, b.args("-o", b.out, raw)); status != 1 {
			t.Errorf("%s: status %d: %s", raw, status, &stderr)
		}
		b.holds(map[string][]byte{"out.bin": old, "out.bin.partial": b.payload[2*rxBlockBytes : 3*rxBlockBytes]})
	}
}

func TestRxOfTheTestPattern(t *testing.T) {
	b := newRxBench(t)
	signal := invoke(t, strings.Fields("tx -o - --bandwidth 1.4 --rate 1.92M --duration 5ms")...).want(0).stdout
	got := decodeJSON[map[string]any](t, b.rx([]byte(signal), "-o", b.out, "--json").want(0, "bit error rate 0 ").stdout)
	if got["bits"] != 5.0*8*rxBlockBytes || got["block_error_rate"] != 0.0 {
		t.Errorf("got %v", got)
	}
	b.holds(nil)
}

func TestAutoMCSFollowsEachSubframe(t *testing.T) {
	b := newBench(t)
	const signal = " --raw --bandwidth 1.4 --rate 1.92M "
	var samples, want []byte
	// The sizes are those of TS 36.213 table 7.1.7.2.1-1, for six resource blocks.
	for number, block := range []struct{ mcs, bits int }{{3, 328}, {28, 4392}, {17, 1928}, {0, 152}, {21, 2600}} {
		name := fmt.Sprint("block", number)
		want = append(want, b.payload(name, block.bits/8)...)
		line := fmt.Sprintf("tx @%s -o - --mcs %d --first-subframe %d --peak none --shaping none --level -15", name, block.mcs, number)
		samples = append(samples, b.run(line+signal).want(statusDone).stdout...)
	}
	writeInto(t, b.dir, "all.cf32", samples)
	if got := b.run("rx @all.cf32 -o - --mcs auto"+signal).want(statusDone, "0 to 28, with 4 changes; last 21").stdout; got != string(want) {
		t.Errorf("got %d bytes, want %d", len(got), len(want))
	}
	b.run("rx @all.cf32 --mcs auto --json" + signal).want(statusDone)
	b.run("rx @all.cf32 --mcs auto --mirrored"+signal).want(statusFailed, "it decodes with --mirrored=false")
	b.run("rx @all.cf32 --mcs auto --mcs 17"+signal).want(statusFailed, "1 good")
	b.run("rx @all.cf32 --mcs any"+signal).want(statusUsage, "or give auto")
	clear(samples[len(samples)/5 : len(samples)*2/5])
	writeInto(t, b.dir, "gap.cf32", samples)
	b.run("rx @gap.cf32 --mcs auto"+signal).want(statusFailed, "is a guess")
}

func TestRxAdvisesNoAllocationThatIsTheDefault(t *testing.T) {
	b := newBench(t)
	b.run("tx -o @a.sigmf-meta --bandwidth 1.4 --mcs 11 --duration 20ms --raw").want(statusDone)
	b.run("rx @a.sigmf-meta --mcs 10").want(statusFailed, "decoded: the signal has MCS 11; it decodes with --mcs 11")
}

func TestRxNamesTheSettingThatIsWrong(t *testing.T) {
	if testing.Short() {
		t.Skip("tries many receivers")
	}
	b := newBench(t)
	for _, c := range []struct{ sent, given, says string }{
		{"--bandwidth 1.4", "--cell-id 28", "check the cell identity"}, // whose DMRS is the mirror image of the default's
		{"--bandwidth 1.4", "--dmrs-shift 3", "shifts"},
		{"--bandwidth 10 --rb-count 25", "--bandwidth 5", "it decodes with --bandwidth 10\n"},
		{"--rb-start 5 --rb-count 15", "--rb-start 0", "it decodes with --rb-start 5\n"},
	} {
		b.run("tx -o @a.sigmf-meta --duration 3ms --oversample 2 " + c.sent).want(statusDone)
		if said := b.run("rx @a.sigmf-meta "+c.given).want(statusFailed, c.says).stderr; strings.Contains(said, "decoded: the spectrum is mirrored") {
			t.Errorf("%s: %s", c.given, said)
		}
	}
}

func TestRxWarnsOfASignalInTheNextChannel(t *testing.T) {
	b := newBench(t)
	for _, flags := range []string{"", " --mcs 3"} { // with no noise, each has an image at home that would decode
		b.run("tx -o @a.sigmf-meta --bandwidth 200k --duration 16ms" + flags).want(statusDone)
		b.run("channel @a.sigmf-meta -o @b.sigmf-meta --cfo 200k").want(statusDone)
		b.run("rx @b.sigmf-meta").want(statusDone, "if it is a neighbour's")
	}
}
