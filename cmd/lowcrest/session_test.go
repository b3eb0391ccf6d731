package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// runAction runs act as a command that has the common flags and -o.
func runAction(t *testing.T, act func(s *session) error, args ...string) result {
	t.Helper()
	var stdout, stderr strings.Builder
	s := &session{env: env{stdout: &stdout, stderr: &stderr}}
	c := command{name: "test", setup: func(f *flagSet) action {
		f.output(new(string), "DEST", "where to")
		return func(_ context.Context, s *session, _ []string) error { return act(s) }
	}}
	status := s.finish(s.execute(t.Context(), c, args))
	return result{t: t, args: args, status: status, stdout: stdout.String(), stderr: stderr.String()}
}

func TestErrorsDecideTheStatus(t *testing.T) {
	for _, c := range []struct {
		err    error
		status int
		stderr string
	}{
		{nil, statusDone, ""},
		{fmt.Errorf("writing: %w", syscall.EPIPE), statusDone, ""},
		{fmt.Errorf("writing: %w", io.ErrClosedPipe), statusDone, ""},
		{errors.New("no luck"), statusFailed, "lowcrest test: no luck\n"},
		{errors.New("a\x1b]0;title\a"), statusFailed, `lowcrest test: a\x1b]0;title\x07` + "\n"},
		{context.Canceled, statusFailed, "lowcrest test: interrupted\n"},
		{fmt.Errorf("a: %w", usagef("b")), statusUsage, "lowcrest test: a: b\nRun 'lowcrest test --help' for examples and flags.\n"},
	} {
		r := runAction(t, func(*session) error { return c.err }).want(c.status)
		if r.stderr != c.stderr || r.stdout != "" {
			t.Errorf("%v: stdout %q and stderr %q, want only %q", c.err, r.stdout, r.stderr, c.stderr)
		}
	}
}

func TestPanicRunsCleanUpAndFails(t *testing.T) {
	cleaned := false
	runAction(t, func(*session) error {
		defer func() { cleaned = true }()
		panic("surprise")
	}).want(statusFailed, "bug in lowcrest: surprise")
	if !cleaned {
		t.Error("the deferred call did not run")
	}
}

func TestJSONIsOneObjectWhateverHappens(t *testing.T) {
	type inner struct {
		Small float32 `json:"small"`
	}
	type fields struct {
		inner
		Name  string  `json:"name"`
		Level float64 `json:"level"`
	}
	shared := fields{inner{float32(math.NaN())}, `"-1e+38`, math.Inf(1)}
	act := func(s *session) error {
		s.report(inner{2})
		s.report(shared)
		s.warnf("careful")
		s.summarise(summary{{"Done", "little"}})
		return errors.Join(s.print("a table\n"), errors.New("no luck"))
	}
	const want = `{"small":null,"name":"\"-1e+38","level":null,"warnings":["careful"],"error":"no luck"}` + "\n"
	if r := runAction(t, act, "--json").want(statusFailed, "careful", "Done  little", "no luck"); r.stdout != want {
		t.Errorf("stdout is %s, want %s", r.stdout, want)
	}
	if r := runAction(t, act, "--json", "-o", "-").want(statusFailed); r.stderr != want || r.stdout != "" {
		t.Errorf("beside data, stdout is %q and stderr %s", r.stdout, r.stderr)
	}
	if r := runAction(t, act, "--quiet").want(statusFailed, "careful", "no luck"); strings.Contains(r.stderr, "Done") {
		t.Errorf("--quiet printed the summary:\n%s", r.stderr)
	}
}

func TestJSONHasItsMainKeysAfterAnEarlyFailure(t *testing.T) {
	absent := filepath.Join(t.TempDir(), "absent.sigmf-meta")
	for name, want := range map[string]string{"check": `"pass":false`, "rx": `"blocks_ok":0`} {
		if r := invoke(t, name, absent, "--json").want(statusFailed); !strings.Contains(r.stdout, want) {
			t.Errorf("%s printed %s", name, r.stdout)
		}
	}
}

func TestStatusLineGivesTheTimeRemaining(t *testing.T) {
	for want, got := range map[string]string{
		"25 %, 30 s left  5 MB":  statusLine(1, 4, 10*time.Second, "5 MB"),
		"100 %, 0 s left":        statusLine(5, 4, 10*time.Second, ""),
		"10 s so far":            statusLine(1, 0, 10*time.Second, ""),
		"0 %, 1000 h 0 min left": statusLine(1, math.MaxInt64, time.Hour, ""),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestVersionShowsTheCPUPathInUse(t *testing.T) {
	t.Setenv(simd.Variable, "portable")
	r := decodeJSON[versionReport](t, invoke(t, "--version", "--json").want(statusDone).stdout)
	if r.CPUPath != "portable" || r.Go != runtime.Version() || r.Version == "" {
		t.Errorf("got %+v", r)
	}
	t.Setenv(simd.Variable, "sse")
	invoke(t, "version").want(statusUsage, simd.Variable)
}
