package main

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
)

// These tests end real processes badly: by a signal, a full disk or a closed pipe.

// hangLimit is far longer than any of them takes on a busy machine.
const hangLimit = time.Minute

// site is a folder that holds a payload, its signal, and files that a failed run must leave alone.
type site struct {
	t       *testing.T
	dir     string
	program string
	before  map[string]string
}

func newSite(t *testing.T) *site {
	t.Helper()
	b := &site{t: t, dir: t.TempDir(), program: program(t)}
	payload := writeInto(t, b.dir, "payload", bytes.Repeat([]byte("0123456789"), 300))
	invoke(t, "tx", payload, "-o", filepath.Join(b.dir, "in.sigmf-meta")).want(statusDone)
	for _, name := range strings.Fields("old old.cf32 old.wav old.sigmf-meta old.sigmf-data old.svg old.json") {
		writeInto(t, b.dir, name, []byte("precious"))
	}
	b.before = b.files()
	return b
}

func (b *site) files() map[string]string {
	entries, err := os.ReadDir(b.dir)
	files := map[string]string{}
	for i := 0; err == nil && i < len(entries); i++ {
		var content []byte
		content, err = os.ReadFile(filepath.Join(b.dir, entries[i].Name()))
		files[entries[i].Name()] = string(content)
	}
	if err != nil {
		b.t.Fatal(err)
	}
	return files
}

// changed lists the files that are new, gone or different.
func (b *site) changed() (names []string) {
	now := b.files()
	for name := range b.before {
		if _, found := now[name]; !found {
			names = append(names, name)
		}
	}
	for name, content := range now {
		if old, found := b.before[name]; !found || old != content {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// process is a run of the program.
type process struct {
	*exec.Cmd
	t      *testing.T
	stderr bytes.Buffer
}

// start runs a command line in the folder, after the shell commands in prelude.
func (b *site) start(prelude, line string, stdin, stdout *os.File) *process {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.t.Context(), hangLimit)
	b.t.Cleanup(cancel)
	p := &process{t: b.t, Cmd: exec.CommandContext(ctx, "sh", "-c", prelude+` exec "$0" `+line, b.program)}
	p.Dir, p.Stderr = b.dir, &p.stderr
	if stdin != nil {
		p.Stdin = stdin
	}
	if stdout != nil {
		p.Stdout = stdout
	}
	if err := p.Start(); err != nil {
		b.t.Fatal(err)
	}
	return p
}

// end waits for the process, which must exit by itself.
func (p *process) end() result {
	p.t.Helper()
	if err := p.Wait(); !p.ProcessState.Exited() {
		p.t.Fatalf("%s: %v\n%s", p.Args[2], err, &p.stderr)
	}
	return result{t: p.t, args: p.Args[2:3], status: p.ProcessState.ExitCode(), stderr: p.stderr.String()}
}

// waitForSamples returns when the process has written to its unfinished output.
func (p *process) waitForSamples() {
	p.t.Helper()
	for start := time.Now(); time.Since(start) < hangLimit; time.Sleep(5 * time.Millisecond) {
		parts, _ := filepath.Glob(filepath.Join(p.Dir, "*.part"))
		for _, part := range parts {
			if info, err := os.Stat(part); err == nil && info.Size() > 0 {
				return
			}
		}
	}
	p.t.Fatalf("%s wrote nothing: %+v", p.Args[2], p.end())
}

// interrupt sends a signal and waits for the command's own ending, which is not the forced one.
func (p *process) interrupt(signal syscall.Signal) result {
	p.t.Helper()
	if err := p.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
	r := p.end()
	if r.status == statusUsage || strings.Contains(r.stderr, cli.ForcedStop) {
		p.t.Fatalf("%s: status %d after %v\n%s", p.Args[2], r.status, signal, r.stderr)
	}
	return r
}

func newPipe(t *testing.T) (r, w *os.File) {
	t.Helper()
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close(); w.Close() })
	return r, w
}

// each runs a test for each command line, on a site of its own.
func each(t *testing.T, lines []string, test func(t *testing.T, b *site, line string)) {
	for _, line := range lines {
		t.Run(line, func(t *testing.T) { test(t, newSite(t), line) })
	}
}

// sampleWriters write samples to the DEST that follows.
var sampleWriters = []string{"tx payload -o ", "play in.sigmf-meta -o ", "channel in.sigmf-meta --snr 20 -o "}

func withEach(lines []string, endings ...string) (all []string) {
	for _, line := range lines {
		for _, ending := range endings {
			all = append(all, line+ending)
		}
	}
	return all
}

func TestFullDiskFailsAndKeepsTheOldFile(t *testing.T) {
	lines := append(withEach(sampleWriters, "old.cf32", "old.wav", "old.sigmf-meta", "- >/dev/full"),
		"rx in.sigmf-meta -o old", "rx in.sigmf-meta -o - >/dev/full",
		"check in.sigmf-meta --plot old.svg", "check in.sigmf-meta --json >/dev/full",
		"tx payload -o /dev/null --save-settings old.json",
		"help >/dev/full", "version --json >/dev/full")
	each(t, lines, func(t *testing.T, b *site, line string) {
		// No file may grow, as on a full disk.
		r := b.start("ulimit -f 0;", line, nil, nil).end().want(statusFailed)
		if !strings.Contains(r.stderr, "space") && !strings.Contains(r.stderr, "full") && !strings.Contains(r.stderr, "large") {
			t.Errorf("the message does not give the cause:\n%s", r.stderr)
		}
		if changed := b.changed(); changed != nil {
			t.Errorf("changed %q", changed)
		}
	})
}

func TestClosedPipeEndsQuietly(t *testing.T) {
	lines := append(withEach(sampleWriters, "-"), "tx --duration 100h -o -", "play in.sigmf-meta --repeat -o -",
		"rx in.sigmf-meta -o -", "check in.sigmf-meta --json -q", "help", "completion bash", "version")
	each(t, lines, func(t *testing.T, b *site, line string) {
		r, w := newPipe(t)
		r.Close()
		if stderr := b.start("", line, nil, w).end().want(statusDone).stderr; stderr != "" {
			t.Errorf("stderr has:\n%s", stderr)
		}
	})
}

func TestSignalEndsACommandWhoseInputStalls(t *testing.T) {
	signals := []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT}
	lines := append(withEach([]string{"play", "channel --snr 20"}, " - --rate 30.72M -o new.sigmf-meta"),
		"rx - --rate 30.72M -o new", "check - --rate 30.72M --bandwidth 5 --plot new.svg")
	each(t, lines, func(t *testing.T, b *site, line string) {
		r, w := newPipe(t)
		p := b.start("", line, r, nil)
		r.Close()
		// This is more than a pipe holds, and less than the whole payload.
		samples := b.before["in.sigmf-data"]
		if _, err := io.WriteString(w, samples[:len(samples)/8*6]); err != nil {
			t.Fatalf("%v: %+v", err, p.end())
		}
		ending := p.interrupt(signals[len(line)%len(signals)])
		switch changed := b.changed(); {
		case changed == nil:
			ending.want(statusFailed, "interrupted")
		case strings.HasPrefix(line, "rx"):
			if ending.want(statusFailed); slices.Contains(changed, "new") {
				t.Error("a part of the payload has the name of the whole")
			}
		case strings.HasPrefix(line, "check"): // it judges what it has read
			if !strings.HasSuffix(b.files()["new.svg"], "</svg>\n") {
				t.Errorf("changed %q, without a whole chart", changed)
			}
		default:
			b.wantShorterRecording()
		}
	})
}

// wantShorterRecording checks that all that an interrupted run has left is a valid recording that says so.
func (b *site) wantShorterRecording() {
	b.t.Helper()
	if changed := b.changed(); !slices.Equal(changed, []string{"new.sigmf-data", "new.sigmf-meta"}) {
		b.t.Fatalf("changed %q", changed)
	}
	if !strings.Contains(b.files()["new.sigmf-meta"], "interrupted") {
		b.t.Error("the metadata passes for whole")
	}
	b.start("", "play new.sigmf-meta -o /dev/null", nil, nil).end().want(statusDone)
}

func TestSignalEndsACommandWhoseOutputStalls(t *testing.T) {
	each(t, withEach(sampleWriters, "-"), func(t *testing.T, b *site, line string) {
		r, w := newPipe(t)
		p := b.start("", line, nil, w)
		w.Close()
		if _, err := r.Read(make([]byte, 1)); err != nil {
			t.Fatalf("%v: %+v", err, p.end())
		}
		p.interrupt(syscall.SIGINT)
	})
}

func TestSignalLeavesAShorterRecordingOfAnEndlessPayload(t *testing.T) {
	b := newSite(t)
	p := b.start("", "tx - --rb-count 6 --bandwidth 1.4 --format cs8 -o new.sigmf-meta </dev/zero", nil, nil)
	p.waitForSamples()
	p.interrupt(syscall.SIGINT)
	b.wantShorterRecording()
}

func TestLimitsAreRefusedUnderAMemoryCap(t *testing.T) {
	b := newSite(t)
	for _, line := range []string{
		"tx -o new.cf32 --subcarriers 1e9", "tx -o new.cf32 --oversample 1e6", "tx -o new.cf32 --rounds 1e9",
		"tx -o new.cf32 --rate 1e12", "tx -o new.cf32 --settings /dev/zero", "play in.sigmf-meta -o new.cf32 --rate 1e12",
		"rx in.sigmf-meta --rate 1e12", "check in.sigmf-meta --pa /dev/zero --obo 3",
	} {
		b.start("ulimit -d 1000000;", line, nil, nil).end().want(statusUsage, "--help")
	}
	if changed := b.changed(); changed != nil {
		t.Errorf("changed %q", changed)
	}
}

// The manual's remedy for a small "ulimit -v".
func TestOneMallocArenaFitsASmallAddressSpace(t *testing.T) {
	p := newSite(t).start("ulimit -v 1600000; export GOMAXPROCS=16 MALLOC_ARENA_MAX=1;", "tx - --bandwidth 1.4 -o new.cs8 </dev/zero", nil, nil)
	p.waitForSamples()
	p.interrupt(syscall.SIGTERM).want(statusFailed, "valid, shorter")
}
