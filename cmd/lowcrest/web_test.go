package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

// snapshot has the keys that both /snapshot.json and check --json may give.
type snapshot struct {
	State      string  `json:"state"`
	Seconds    float64 `json:"seconds"`
	Measured   float64 `json:"signal_seconds"`
	Verdict    string  `json:"verdict"`
	ACLRDB     float64 `json:"aclr_db"`
	EVMPercent float64 `json:"evm_percent"`
	PAPRDB     float64 `json:"papr_db"`
	OBODB      float64 `json:"obo_db"`
	LevelDBFS  float64 `json:"level_dbfs"`
	PowerDBFS  float64 `json:"power_dbfs"`
	Notices    []struct{ Name string }

	text []byte
}

func awaitSnapshot(tb testing.TB, address string, met func(snapshot) bool) (s snapshot) {
	tb.Helper()
	testenv.Eventually(tb, func() bool {
		response, err := http.Get("http://" + address + "/snapshot.json")
		if err != nil {
			return false
		}
		defer response.Body.Close()
		s = snapshot{}
		s.text, _ = io.ReadAll(response.Body)
		return json.Unmarshal(s.text, &s) == nil && met(s)
	}, func() string { return fmt.Sprintf("the snapshot stays at %s", s.text) })
	return s
}

// inBackground runs a command in this process. Streams that e leaves nil are in its result.
func (b bench) inBackground(line string, e cli.Env) (await func() result) {
	var stdout, stderr bytes.Buffer
	if e.Stdout == nil {
		e.Stdout = &stdout
	}
	if e.Stderr == nil {
		e.Stderr = &stderr
	}
	status := make(chan int, 1)
	go func() { status <- run(b.t.Context(), e, b.args(line)) }()
	return func() result {
		ended := <-status
		return result{b.t, b.args(line), ended, stdout.String(), stderr.String()}
	}
}

func TestTheViewOfARadioAgreesWithCheck(t *testing.T) {
	t.Parallel()
	const signal, amplifier = " --bandwidth 1.4 --rate 2M --freq 915M", " --pa rapp:3 --obo 3"
	b := newBench(t)
	b.run("tx -o @a.sigmf-meta --format cs8 --duration 200ms" + signal).want(statusDone)
	b.run("play @a.sigmf-meta -o @a.cs8").want(statusDone)
	air := []string{"RX=" + b.args("@a.cs8")[0], "RX_LOOP=1"}
	for line, like := range map[string]string{
		"tx -o hackrf --repeat --force" + signal + amplifier:          amplifier,
		"play @a.sigmf-meta -o hackrf --repeat --rate 2M --freq 915M": "",
		"rx hackrf --live --mcs auto" + signal:                        "",
		"check hackrf --json --mcs 10" + signal + amplifier:           amplifier,
	} {
		want, address := decodeJSON[snapshot](t, b.run("check @a.sigmf-meta --json"+like).stdout), testenv.FreeAddress(t)
		p := b.start(line+" --web "+address, air...)
		// The air's loop has a seam, which a look may meet, so the figures need only come to agree.
		awaitSnapshot(t, address, func(got snapshot) bool {
			return got.Measured > 0.02 && got.Seconds > 0 && got.Verdict == want.Verdict && math.Abs(got.EVMPercent-want.EVMPercent) < 0.2 && math.Abs(got.OBODB-want.OBODB) < 0.02 &&
				math.Abs(got.ACLRDB-want.ACLRDB) < 0.3 && math.Abs(got.PAPRDB-want.PAPRDB) < 0.15 && math.Abs(got.LevelDBFS-want.PowerDBFS) < 0.1
		})
		_ = p.cmd.Process.Signal(os.Interrupt)
		_ = p.cmd.Wait() // a receiver counts the seams as losses
		if p.Idle(); strings.HasPrefix(line, "check") && decodeJSON[snapshot](t, p.stdout.String()).Measured == 0 {
			t.Errorf("%s reports %s", line, &p.stdout)
		}
	}
}

func TestAStalledBrowserChangesNoSample(t *testing.T) {
	t.Parallel()
	const line = "tx -o - --bandwidth 1.4 --format cs8 --duration 200ms"
	b, address := newBench(t), testenv.FreeAddress(t)
	reader, writer := io.Pipe()
	await := b.inBackground(line+" --web "+address, cli.Env{Stdout: writer})
	got := make([]byte, len(b.run(line).want(statusDone).stdout))
	_, _ = io.ReadFull(reader, got[:len(got)/2])
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	fmt.Fprint(conn, "GET /updates HTTP/1.1\r\nHost: localhost\r\n\r\n")
	awaitSnapshot(t, address, func(s snapshot) bool { return s.EVMPercent > 0 && s.Seconds > 0.05 && s.Seconds <= 0.11 })
	_, _ = io.ReadFull(reader, got[len(got)/2:])
	if await().want(statusDone, "Live view  http://"+address+"/"); string(got) != b.run(line).stdout {
		t.Error("the samples differ")
	}
}

func TestCheckPlaysARecordingAtItsOwnPace(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.run("tx -o @a.sigmf-meta --bandwidth 200k --duration 600ms").want(statusDone)
	b.run("tx -o @tones.sigmf-meta --signal two-tone --tone-spacing 10k --duration 600ms").want(statusDone)
	for _, line := range []string{"check @a.sigmf-meta --json", "check @tones.sigmf-meta --json --pa rapp:3 --obo 9"} {
		start := time.Now()
		got := b.run(line + " --web :0").want(statusDone)
		if took := time.Since(start); took < 550*time.Millisecond || got.stdout != b.run(line).stdout {
			t.Errorf("%s took %v, and gave %s", line, took, got.stdout)
		}
	}
}

func TestWebRefusals(t *testing.T) {
	b := newBench(t)
	b.run("tx -o @a.cf32 --duration 1ms --web :0").want(statusDone, "does not keep to real time")
	b.run("tx -o @a.cf32 --dry-run --web :0").want(statusDone, "--web is ignored")
	b.run("rx @a.cf32 --web nowhere").want(statusUsage, ":8080")
	b.run("play @a.cf32 -o @b.cs8 --web :0").want(statusUsage, "--rate")
	b.run("check @a.cf32 --rate 30.72M --pa rapp:3 --obo 2,3,4 --web :0").want(statusUsage, "one drive")

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = taken.Close() }()
	p := b.start("tx -o hackrf --web " + taken.Addr().String() + slowly)
	if p.want(statusFailed, "a free port"); len(p.Radios()) > 0 {
		t.Error("the radio was opened")
	}
}

// The sample is of the first version, whose keys stay.
func TestPromisedSnapshotKeys(t *testing.T) {
	t.Parallel()
	const sample = "testdata/promised/snapshot-1.json"
	b, address := newBench(t), testenv.FreeAddress(t)
	b.run("tx -o @a.cs8 --bandwidth 1.4 --rate 2M --duration 100ms --level 0").want(statusDone)
	reader, writer := io.Pipe()
	await := b.inBackground("check - --format cs8 --rate 2M --bandwidth 1.4 --mcs 10 --pa rapp:3 --obo 3 --web "+address, cli.Env{Stdin: reader})
	_, _ = writer.Write(b.read("a.cs8"))
	got := awaitSnapshot(t, address, func(s snapshot) bool { return s.EVMPercent > 0 && len(s.Notices) > 0 })
	_ = writer.Close()
	await()
	promised, err := os.ReadFile(sample)
	if os.IsNotExist(err) && *record {
		writeInto(t, ".", sample, got.text)
		return
	}
	now := appendKeys(nil, "", decodeJSON[any](t, string(got.text)))
	for _, key := range appendKeys(nil, "", decodeJSON[any](t, string(promised))) {
		if !slices.Contains(now, key) {
			t.Errorf("promised, but gone: %s", key)
		}
	}
}

// BenchmarkLiveView gives the cores that the view adds to 10 s on the emulated HackRF, with one page open, and how often that is updated.
func BenchmarkLiveView(b *testing.B) {
	for _, c := range []struct{ name, line string }{
		{"tx", "tx -o hackrf"}, {"tx,pa", "tx -o hackrf --pa rapp:3 --obo 3"}, {"tx,20MHz,pa", "tx -o hackrf --bandwidth 20 --pa rapp:3 --obo 4"},
		{"rx", "rx hackrf"},
	} {
		b.Run(c.name, func(b *testing.B) {
			const seconds = 10
			folder, address := newBench(b), testenv.FreeAddress(b)
			folder.run("tx -o @air.cs8 --rate 15.36M --loop").want(statusDone)
			start := func(flags string) *onAir {
				return folder.start(fmt.Sprintf("%s --freq 915M --duration %d --json %s", c.line, seconds, flags), "RX="+folder.args("@air.cs8")[0], "RX_LOOP=1")
			}
			cores := func(p *onAir) float64 {
				_ = p.cmd.Wait() // a receiver counts the loop's seams as losses
				return (p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()).Seconds() / seconds
			}
			for b.Loop() {
				plain, p := cores(start("")), start("--web "+address)
				awaitSnapshot(b, address, func(s snapshot) bool { return s.Seconds > 0 })
				response, err := http.Get("http://" + address + "/updates")
				if err != nil {
					b.Fatal(err)
				}
				updates, _ := io.ReadAll(response.Body)
				_ = response.Body.Close()
				b.ReportMetric(cores(p)-plain, "cores-added")
				b.ReportMetric(float64(bytes.Count(updates, []byte("data: ")))/seconds, "updates/s")
				b.ReportMetric(float64(bytes.Count(updates, []byte(`"Analysis"`)))/seconds, "analyses/s")
				gaps := decodeJSON[struct{ Underruns, Overruns float64 }](b, p.stdout.String())
				b.ReportMetric(gaps.Underruns+gaps.Overruns, "gaps")
			}
		})
	}
}
