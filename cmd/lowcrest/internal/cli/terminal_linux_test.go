package cli

import (
	"io"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
)

func TestProgressAndColourAreForTerminalsOnly(t *testing.T) {
	speak := func(stderr io.Writer) {
		s := &Session{Env: Env{Stderr: stderr}}
		p := s.Progress()
		p.shown = p.shown.Add(-statusInterval)
		p.Update(1, 2, func() string { return "busy" })
		s.Warnf("careful")
	}
	t.Setenv("TERM", "xterm")
	status := "\r50 %, 0 s left  busy\r" + strings.Repeat(" ", 20) + "\r"
	for noColour, want := range map[string]string{"": status + "\x1b[33mwarning:\x1b[0m ", "1": status + "warning: "} {
		t.Setenv("NO_COLOR", noColour)
		term := testenv.NewTerminal(t)
		speak(term.TTY)
		if got := term.ReadUntil("careful"); got != want {
			t.Errorf("with NO_COLOR=%s the terminal shows %q, want %q", noColour, got, want)
		}
		var log strings.Builder
		if speak(&log); log.String() != "warning: careful\n" {
			t.Errorf("a log gets %q", log.String())
		}
	}
}
