package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

// fate is what became of a drawn signal.
type fate string

const (
	returned      fate = "returned"
	refusedAtOnce fate = "refused"
	cutShort      fate = "cut short by --duration"
	warnedAndLost fate = "warned of and lost"
	warnedWrongly fate = "warned of but returned"
)

type sentReport struct {
	Warnings []string
	Cut      bool    `json:"payload_cut"`
	RateHz   float64 `json:"sample_rate_hz"`
}

// roundTrip fails the test unless tx refuses the signal, or warns of its loss, or rx returns it.
func roundTrip(t *testing.T, d *drawnSignal) fate {
	t.Helper()
	b := newBench(t)
	recording := map[bool]string{true: "@signal.sigmf-meta", false: "@signal." + d.format}[d.metadata]
	tx := fmt.Sprintf("tx --json -o %s %s", recording, strings.Join(slices.Concat(d.signal, d.sender), " "))
	var payload []byte
	if d.blocks > 0 {
		payload = make([]byte, 1+d.random.IntN(d.blocks*d.blockBytes(t)))
		for i := range payload {
			payload[i] = byte(d.random.Uint32() * uint32(d.blocks%3)) // a third of the payloads are all zeros
		}
		writeInto(t, b.dir, "sent", payload)
		tx += " @sent"
	}
	t.Logf("%s, with %d bytes", tx, len(payload))
	sending := b.run(tx)
	if sending.status == statusUsage {
		return refusedAtOnce
	}
	sent := decodeJSON[sentReport](t, sending.want(statusDone).stdout)
	if t.Log(sent.Warnings); sent.Cut {
		sending.want(statusDone, "--duration ended the signal")
		return cutShort
	}

	rx := "rx --json -o @got " + recording
	if !d.metadata {
		rx += fmt.Sprintf(" --rate=%f %s", sent.RateHz, strings.Join(d.signal, " "))
	}
	warned, receiving := strings.Contains(sending.stderr, lossWarning), result{}
	if warned {
		receiving = b.runFor(diagnosisTime, rx)
	} else {
		receiving = b.run(rx)
	}
	if strings.Contains(receiving.stderr, "a bug in lowcrest") || receiving.status == statusUsage {
		t.Fatalf("%s: %s", rx, receiving.stderr)
	}
	whole := receiving.status == statusDone && decodeJSON[struct {
		Bad int `json:"blocks_bad"`
	}](t, receiving.stdout).Bad == 0
	if whole && payload != nil {
		got := b.read("got")
		whole = bytes.Equal(got, payload) || d.raw && bytes.HasPrefix(got, payload) // raw blocks are padded
	}
	switch {
	case whole && warned:
		return warnedWrongly
	case whole:
		return returned
	case !warned:
		t.Fatalf("tx did not warn, and rx lost blocks: %s%s", receiving.stderr, receiving.stdout)
	}
	return warnedAndLost
}

// diagnosisTime is far more than any drawn signal takes to decode. Of one that does not, rx may seek the cause for much longer.
const diagnosisTime = 3 * time.Second

// runFor interrupts the command after a time.
func (b bench) runFor(limit time.Duration, line string) result {
	ctx, cancel := context.WithTimeout(b.t.Context(), limit)
	defer cancel()
	var stdout, stderr bytes.Buffer
	status := run(ctx, cli.Env{Stdin: strings.NewReader(""), Stdout: &stdout, Stderr: &stderr}, b.args(line))
	return result{t: b.t, args: b.args(line), status: status, stdout: stdout.String(), stderr: stderr.String()}
}

// blockBytes is 1 for a signal that tx will refuse.
func (d *drawnSignal) blockBytes(t *testing.T) int {
	cfg, err := configFrom(t, "", slices.DeleteFunc(slices.Clone(d.signal), func(flag string) bool { return strings.HasPrefix(flag, "--lo-offset") })...)
	if err != nil {
		return 1
	}
	layout, _ := cfg.Layout() // it is valid
	return layout.BlockBytes
}

// seedsVariable, as FIRST:COUNT, chooses other seeds for the sweep.
const seedsVariable = "LOWCREST_SEEDS"

type seedRange struct{ first, count uint64 }

func sweptSeeds(t *testing.T, usual string) (r seedRange) {
	t.Helper()
	if _, err := fmt.Sscanf(cmp.Or(os.Getenv(seedsVariable), usual), "%d:%d", &r.first, &r.count); err != nil {
		t.Fatalf("%s is FIRST:COUNT: %v", seedsVariable, err)
	}
	return r
}

func roundTrips(t *testing.T, draw func(seed uint64) *drawnSignal, seeds seedRange) {
	t.Helper()
	fates, first, count := map[fate]uint64{}, seeds.first, seeds.count
	for seed := first; seed < first+count; seed++ {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) { fates[roundTrip(t, draw(seed))]++ })
	}
	t.Log(fates)
	if fates[warnedWrongly] > count/100 { // rx may stop before it comes to a loss in a later pass
		t.Errorf("tx warns of signals that come back: %v", fates)
	}
	if fates[refusedAtOnce] > count*2/5 {
		t.Errorf("too many signals are refused for this to prove much: %v", fates)
	}
}

func TestWhatTxAcceptsRxReturns(t *testing.T) {
	t.Parallel()
	roundTrips(t, drawSignal, seedRange{0, 20})
}

func TestSweepWhatTxAcceptsRxReturns(t *testing.T) {
	testenv.Sweep(t)
	roundTrips(t, drawSignal, sweptSeeds(t, "20:300"))
}

func TestEverySignalFlagIsDrawn(t *testing.T) {
	// These name files, or say when samples are written or shown, and not what they are.
	known := []string{"output", "settings", "save-settings", "hash", "freq", "dry-run", "push-to-talk", "web"}
	known = append(known, testSignalFlagNames...) // which carry nothing to receive
	for seed := range uint64(1000) {
		d := drawSignal(seed)
		for _, flag := range slices.Concat(d.signal, d.sender, drawVariant(seed).signal, drawChannel(seed).signal) {
			name, _, _ := strings.Cut(flag[2:], "=")
			known = append(known, name)
		}
	}
	f, _ := cli.NewFlagSet(txCommand())
	for _, flag := range f.Flags {
		if (flag.Heading == "Signal" || flag.Heading == "Output") && !slices.Contains(known, flag.Name) {
			t.Errorf("drawSignal never gives --%s", flag.Name)
		}
	}
}
