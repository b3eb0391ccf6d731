package main

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

func TestShellsReadAQuotedWordBack(t *testing.T) {
	words := []string{"plain-1.cs8", "two words", `it's "x"`, `$HOME; * ~ !x & (a) {b,c} #`, "`id`", `back\slash\\'`, "été", "=ls"}
	for shell, more := range map[string][]string{"sh": nil, "fish": nil, "bash": {"new\nline\x1b'é"}, "zsh": {"new\nline\x1b'é"}} {
		t.Run(shell, func(t *testing.T) {
			script, want := "printf '%s|'", ""
			for _, word := range append(more, words...) {
				script, want = script+" "+cli.Printable(shellWord(word, "linux")), want+word+"|"
			}
			cmd := exec.CommandContext(t.Context(), testenv.Program(t, shell), "-c", script)
			cmd.Env = append(cmd.Environ(), "HOME="+t.TempDir())
			if got := outputOf(t, cmd); got != want {
				t.Errorf("%s\nprints %q, want %q", script, got, want)
			}
		})
	}
	if got := shellWord(`C:\it's $x`, "windows"); got != `'C:\it''s $x'` {
		t.Errorf("PowerShell would get %s", got)
	}
}

func TestTheHintSaysHowToOpenTheFile(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the names and the quoting are Unix's")
	}
	t.Chdir(t.TempDir())
	folder, _ := filepath.Abs(".")
	tx := func(args ...string) result {
		return invoke(t, append([]string{"tx", "--bandwidth", "1.4", "--duration", "1ms"}, args...)...)
	}
	tx("-o", "my take.cs8", "--rate", "8M", "--freq", "915M").want(statusDone, "hackrf_transfer -t 'my take.cs8' -f 915000000 -s 8000000 -x 0 -a 0\n")
	tx("--output=-a.sigmf-meta", "--format", "cs8", "--freq", "915M").want(statusDone, "hackrf_transfer -t ./-a.sigmf-data ")
	tx("-o", "fast.cs8", "--rate", "30.72M").want(statusDone, "samp_rate 30720000, type byte, then IChar To Complex with scale 128")
	tx("-o", `a "b".sigmf-meta`).want(statusDone, `File Source "`+folder+`/a \"b\".sigmf-data", samp_rate 7680000, type complex`)
	invoke(t, "play", "./-a.sigmf-meta", "-o", "b.cs8").want(statusDone, "-f FREQUENCY_HZ")
	if r := tx("-o", "/dev/null").want(statusDone); strings.Contains(r.stderr, "File Source") {
		t.Errorf("a device gets a hint:\n%s", r.stderr)
	}
}
