package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// result is how a command ended.
type result struct {
	t              *testing.T
	status         int
	stdout, stderr string
}

func (r result) want(status int, phrases ...string) result {
	r.t.Helper()
	if r.status != status || slices.ContainsFunc(phrases, func(p string) bool { return !strings.Contains(r.stderr, p) }) {
		r.t.Fatalf("status %d, want %d and %q:\n%s", r.status, status, phrases, r.stderr)
	}
	return r
}

// runAction runs act as a command that has the common flags and -o.
func runAction(t *testing.T, act func(s *Session) error, args ...string) result {
	t.Helper()
	var stdout, stderr strings.Builder
	s := &Session{Env: Env{Stdout: &stdout, Stderr: &stderr}}
	c := Command{Name: "test", Setup: func(f *FlagSet) Action {
		f.Output(new(string), "DEST", "where to")
		return func(_ context.Context, s *Session, _ []string) error { return act(s) }
	}}
	status := s.finish(NewProgram().execute(t.Context(), s, c, args))
	return result{t: t, status: status, stdout: stdout.String(), stderr: stderr.String()}
}

func TestErrorsDecideTheStatus(t *testing.T) {
	for _, c := range []struct {
		err    error
		status int
		stderr string
	}{
		{nil, StatusDone, ""},
		{fmt.Errorf("writing: %w", syscall.EPIPE), StatusDone, ""},
		{fmt.Errorf("writing: %w", io.ErrClosedPipe), StatusDone, ""},
		{errors.New("no luck"), StatusFailed, "lowcrest test: no luck\n"},
		{errors.New("a\x1b]0;title\a"), StatusFailed, `lowcrest test: a\x1b]0;title\x07` + "\n"},
		{context.Canceled, StatusFailed, "lowcrest test: interrupted\n"},
		{fmt.Errorf("a: %w", Usagef("b")), StatusUsage, "lowcrest test: a: b\nRun 'lowcrest test --help' for examples and flags.\n"},
	} {
		r := runAction(t, func(*Session) error { return c.err }).want(c.status)
		if r.stderr != c.stderr || r.stdout != "" {
			t.Errorf("%v: stdout %q and stderr %q, want only %q", c.err, r.stdout, r.stderr, c.stderr)
		}
	}
}

func TestPanicRunsCleanUpAndFails(t *testing.T) {
	cleaned := false
	runAction(t, func(*Session) error {
		defer func() { cleaned = true }()
		panic("surprise")
	}).want(StatusFailed, "bug in lowcrest: surprise")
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
	act := func(s *Session) error {
		s.Report(inner{2})
		s.Report(shared)
		s.Warnf("careful")
		s.Summarise(Summary{{"Done", "little"}})
		return errors.Join(s.Print("a table\n"), errors.New("no luck"))
	}
	const want = `{"small":null,"name":"\"-1e+38","level":null,"warnings":["careful"],"error":"no luck"}` + "\n"
	if r := runAction(t, act, "--json").want(StatusFailed, "careful", "Done  little", "no luck"); r.stdout != want {
		t.Errorf("stdout is %s, want %s", r.stdout, want)
	}
	if r := runAction(t, act, "--json", "-o", "-").want(StatusFailed); r.stderr != want || r.stdout != "" {
		t.Errorf("beside data, stdout is %q and stderr %s", r.stdout, r.stderr)
	}
	if r := runAction(t, act, "--quiet").want(StatusFailed, "careful", "no luck"); strings.Contains(r.stderr, "Done") {
		t.Errorf("--quiet printed the summary:\n%s", r.stderr)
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

func TestALongStatusLineLosesWholeFields(t *testing.T) {
	for width, want := range map[int]string{30: "5 µs; SNR 21.6 dB, 9 good", 24: "5 µs; SNR 21.6 dB", 17: "5 µs; SNR 21.6 dB", 16: "5 µs", 3: "5 µ"} {
		if got := string(shortened("5 µs; SNR 21.6 dB, 9 good", width)); got != want {
			t.Errorf("in %d columns: %q, want %q", width, got, want)
		}
	}
}
