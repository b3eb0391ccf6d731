package main

import (
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

func TestMistakesInCommandsAreExplained(t *testing.T) {
	invoke(t).want(statusUsage, "Commands:")
	invoke(t, "versoin").want(statusUsage, "did you mean version?")
	invoke(t, "help", "complete").want(statusUsage, "did you mean completion?")
	invoke(t, "zzz").want(statusUsage, "completion or help")
	invoke(t, "--json", "version").want(statusUsage, "the command comes before")
	invoke(t, "version", "extra").want(statusUsage, `unexpected argument "extra"`)
	invoke(t, "completion").want(statusUsage, "lowcrest completion SHELL")
	invoke(t, "completion", "bsah").want(statusUsage, "did you mean bash?")
}

func TestNoCommandTakesALengthOfZeroForNoLimit(t *testing.T) {
	for _, line := range []string{"tx -o -", "play - -o -", "rx -", "check -"} {
		newBench(t).run(line+" --rate 8M --duration 0").want(statusUsage, "give a length")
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

func TestVersionShowsTheCPUPathInUse(t *testing.T) {
	t.Setenv(simd.Variable, "portable")
	r := decodeJSON[versionReport](t, invoke(t, "--version", "--json").want(statusDone).stdout)
	if r.CPUPath != "portable" || r.Go != runtime.Version() || r.Version == "" {
		t.Errorf("got %+v", r)
	}
	t.Setenv(simd.Variable, "sse")
	invoke(t, "version").want(statusUsage, simd.Variable)
}
