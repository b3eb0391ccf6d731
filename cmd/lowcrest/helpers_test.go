package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
)

// result is how one run of the program ended.
type result struct {
	t              testing.TB
	args           []string
	status         int
	stdout, stderr string
}

// invoke runs the program in this process, with nothing on stdin.
func invoke(tb testing.TB, args ...string) result {
	tb.Helper()
	return invokeWith(tb, strings.NewReader(""), args...)
}

func invokeWith(tb testing.TB, stdin io.Reader, args ...string) result {
	tb.Helper()
	var stdout, stderr bytes.Buffer
	status := run(tb.Context(), cli.Env{Stdin: stdin, Stdout: &stdout, Stderr: &stderr}, args)
	return result{t: tb, args: args, status: status, stdout: stdout.String(), stderr: stderr.String()}
}

// want ends the test unless the run had this status and stderr has each of phrases.
func (r result) want(status int, phrases ...string) result {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("lowcrest %q: status %d, want %d\n%s", r.args, r.status, status, r.stderr)
	}
	for _, phrase := range phrases {
		if !strings.Contains(r.stderr, phrase) {
			r.t.Fatalf("lowcrest %q: stderr lacks %q:\n%s", r.args, phrase, r.stderr)
		}
	}
	return r
}

// decodeJSON reads text, a run's stdout or stderr, which must be one JSON object and no more.
func decodeJSON[T any](tb testing.TB, text string) T {
	tb.Helper()
	var object T
	if err := json.Unmarshal([]byte(text), &object); err != nil {
		tb.Fatalf("not one JSON object: %v\n%s", err, text)
	}
	return object
}

// writeInto makes a file in dir and returns its path.
func writeInto(tb testing.TB, dir, name string, content []byte) string {
	tb.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

const (
	statusDone   = cli.StatusDone
	statusFailed = cli.StatusFailed
	statusUsage  = cli.StatusUsage
)

func run(ctx context.Context, e cli.Env, args []string) int { return lowcrest().Run(ctx, e, args) }
