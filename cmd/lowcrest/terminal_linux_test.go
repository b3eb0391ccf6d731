package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lowcrest/lowcrest/internal/testenv"
)

// terminal is a pseudo-terminal. A program uses tty, and the test is the user at the other end.
type terminal struct {
	t         *testing.T
	user, tty *os.File
	screen    string
}

func newTerminal(t *testing.T) *terminal {
	t.Helper()
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		testenv.Missing(t, "pseudo-terminals")
	}
	user := os.NewFile(uintptr(fd), "terminal")
	t.Cleanup(func() { user.Close() })
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	if err == nil {
		err = unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	tty, err := os.OpenFile(fmt.Sprintf("/dev/pts/%d", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { tty.Close() })
	return &terminal{t: t, user: user, tty: tty}
}

// readUntil returns what appears on the screen before the next marker.
func (term *terminal) readUntil(marker string) string {
	term.t.Helper()
	if err := term.user.SetReadDeadline(time.Now().Add(time.Minute)); err != nil {
		term.t.Fatal(err)
	}
	for !strings.Contains(term.screen, marker) {
		var buffer [4096]byte
		n, err := term.user.Read(buffer[:])
		if err != nil {
			term.t.Fatalf("waiting for %q: %v; the screen has %q", marker, err, term.screen)
		}
		term.screen += string(buffer[:n])
	}
	before, after, _ := strings.Cut(term.screen, marker)
	term.screen = after
	return before
}

func TestProgressAndColourAreForTerminalsOnly(t *testing.T) {
	speak := func(stderr io.Writer) {
		s := &session{env: env{stderr: stderr}}
		p := s.progress()
		p.shown = p.shown.Add(-statusInterval)
		p.update(1, 2, func() string { return "busy" })
		s.warnf("careful")
	}
	t.Setenv("TERM", "xterm")
	status := "\r50 %, 0 s left  busy\r" + strings.Repeat(" ", 20) + "\r"
	for noColour, want := range map[string]string{"": status + "\x1b[33mwarning:\x1b[0m ", "1": status + "warning: "} {
		t.Setenv("NO_COLOR", noColour)
		term := newTerminal(t)
		speak(term.tty)
		if got := term.readUntil("careful"); got != want {
			t.Errorf("with NO_COLOR=%s the terminal shows %q, want %q", noColour, got, want)
		}
		var log strings.Builder
		if speak(&log); log.String() != "warning: careful\n" {
			t.Errorf("a log gets %q", log.String())
		}
	}
}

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
			term, dir := newTerminal(t), t.TempDir()
			writeInto(t, dir, "my signal.cf32", nil)
			cmd := inShell(t, dir, shell, strings.Fields(c.flags)...)
			cmd.Env = append(cmd.Env, "TERM=vt100")
			cmd.Stdin, cmd.Stdout, cmd.Stderr = term.tty, term.tty, term.tty
			cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it by then
			fmt.Fprintln(term.user, c.setup)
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
				term.readUntil(prompt)
				fmt.Fprintf(term.user, "lowcrest %s\t\x01echo {be,}gin \x05 {e,}nd\n", typed)
				term.readUntil("begin gin lowcrest ")
				if got := term.readUntil(" end nd"); got != want {
					t.Errorf("%q became %q, want %q", typed, got, want)
				}
			}
		})
	}
}
