package main

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

// Each shell gets a part of a command and a tab. The line is then run with
// echo in front, which shows what the tab made of it.
func TestTabCompletesInRealShells(t *testing.T) {
	const prompt = "ready> "
	for shell, c := range map[string]struct{ flags, setup string }{
		"bash": {"--norc -i", "source <(lowcrest completion bash); PS1=rea'dy> '"},
		"zsh":  {"-f -i", "bindkey -e; autoload compinit; compinit -u -D; source <(lowcrest completion zsh); PS1=rea'dy> '"},
		"fish": {"--no-config -i", "set fish_autosuggestion_enabled 0; lowcrest completion fish | source; function fish_prompt; echo rea'dy> '; end"},
	} {
		t.Run(shell, func(t *testing.T) {
			t.Parallel()
			term, dir := testenv.NewTerminal(t), t.TempDir()
			writeInto(t, dir, "my signal.cf32", nil)
			cmd := inShell(t, dir, shell, strings.Fields(c.flags)...)
			cmd.Env = append(cmd.Env, "TERM=vt100")
			cmd.Stdin, cmd.Stdout, cmd.Stderr = term.TTY, term.TTY, term.TTY
			cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it by then
			fmt.Fprintln(term.User, c.setup)
			for typed, want := range map[string]string{
				"vers":                   "version",
				"version --js":           "version --json",
				"completion z":           "completion zsh",
				"tx my":                  "tx my signal.cf32",
				"tx a -o my":             "tx a -o my signal.cf32",
				"tx a --format cu":       "tx a --format cu8",
				"tx a --format=cu":       "tx a --format=cu8",
				"tx a -o hackrf:1 --dry": "tx a -o hackrf:1 --dry-run",
			} {
				term.ReadUntil(prompt)
				fmt.Fprintf(term.User, "lowcrest %s\t\x01echo {be,}gin \x05 {e,}nd\n", typed)
				term.ReadUntil("begin gin lowcrest ")
				if got := term.ReadUntil(" end nd"); got != want {
					t.Errorf("%q became %q, want %q", typed, got, want)
				}
			}
		})
	}
}

func TestTheStatusLineShowsTheLevelAndTheLoss(t *testing.T) {
	t.Parallel()
	b, term := newBench(t), testenv.NewTerminal(t)
	b.run("tx -o @a.cf32 --level -20 --loop --duration 40ms" + airSignal).want(statusDone)
	samples := b.read("a.cf32")
	air := feed(t, samples)
	await := b.inBackground("rx - --live"+airSignal, cli.Env{Stdin: air, Stderr: term.TTY})
	term.ReadUntil("input -20.0 dBFS, 0 % loss in 1 s; ")
	air.send(make([]byte, len(samples)))
	term.ReadUntil("input silent, no blocks in 1 s; ")
	air.end()
	await()
}

func TestOnATerminalARecordingWaitsForItsViewer(t *testing.T) {
	t.Parallel()
	b, term, address := newBench(t), testenv.NewTerminal(t), testenv.FreeAddress(t)
	b.run("tx -o @a.sigmf-meta --duration 5ms" + airSignal).want(statusDone)
	await := b.inBackground("check @a.sigmf-meta --web "+address, cli.Env{Stderr: term.TTY})
	term.ReadUntil("once that page is open")
	awaitSnapshot(t, address, func(s snapshot) bool { return s.Seconds == 0 })
	await().want(statusDone)
}
