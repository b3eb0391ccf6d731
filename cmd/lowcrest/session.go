package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/term"
)

// session is one run of a command: its streams, and what it tells the user.
// Results go to stdout; warnings, progress and summaries go to stderr.
type session struct {
	env
	command      string // empty until one is recognised
	wantJSON     bool
	quiet        bool
	stdoutIsData bool // set by "-o -"; an action that writes data there otherwise sets it

	mu          sync.Mutex // guards stderr and what follows
	statusWidth int        // of the status line now showing
	warnings    []string
	reports     [][]byte // JSON objects
	reportErr   error
	blankReport string
}

// name begins each message: "lowcrest tx".
func (s *session) name() string { return strings.TrimSpace("lowcrest " + s.command) }

// jsonOnStderr reports whether stderr is kept for the JSON object alone, so that it parses.
func (s *session) jsonOnStderr() bool { return s.wantJSON && s.stdoutIsData }

// print writes a command's result to stdout, unless --json takes its place.
func (s *session) print(text string) error {
	if s.wantJSON {
		return nil
	}
	s.clearStatus()
	_, err := io.WriteString(s.stdout, printable(text))
	return err
}

// tell writes one message to stderr.
func (s *session) tell(message string) {
	if s.jsonOnStderr() {
		return
	}
	s.clearStatus()
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintln(s.stderr, printable(message))
}

// notef writes a line that --quiet leaves out.
func (s *session) notef(format string, args ...any) {
	if !s.quiet {
		s.tell(fmt.Sprintf(format, args...))
	}
}

// warnf is warn with a format.
func (s *session) warnf(format string, args ...any) { s.warn(fmt.Sprintf(format, args...)) }

// warn writes a warning at once, and keeps it for the JSON object.
func (s *session) warn(warning string) {
	s.tell(paint(s.stderr, yellow, "warning:") + " " + warning)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.warnings = append(s.warnings, warning)
}

// summary is labelled lines, which are printed with their texts aligned.
type summary []summaryLine

type summaryLine struct{ label, text string }

func (m *summary) addf(label, format string, args ...any) {
	*m = append(*m, summaryLine{label, fmt.Sprintf(format, args...)})
}

func (m *summary) String() string {
	width := 0
	for _, line := range *m {
		width = max(width, len(line.label))
	}
	var text strings.Builder
	for _, line := range *m {
		fmt.Fprintf(&text, "%-*s  %s\n", width, line.label, line.text)
	}
	return text.String()
}

// summarise writes a summary to stderr, unless --quiet.
func (s *session) summarise(m summary) { s.notef("%s", strings.TrimSuffix(m.String(), "\n")) }

// report adds the fields of a JSON-tagged struct to the object that --json
// prints when the action returns, whether or not it fails. NaN and infinities
// become null.
func (s *session) report(fields any) {
	object, err := marshal(fields)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reports, s.reportErr = append(s.reports, object), errors.Join(s.reportErr, err)
}

// finish tells the user how the command ended and returns the exit status.
func (s *session) finish(err error) int {
	s.clearStatus()
	if errors.As(err, new(usageError)) {
		s.wantJSON = false
		s.tell(paint(s.stderr, red, s.name()+":") + " " + err.Error())
		s.tell(fmt.Sprintf("Run '%s --help' for examples and flags.", s.name()))
		return statusUsage
	}
	switch {
	case isClosedPipe(err):
		err = nil
	case errors.Is(err, context.Canceled):
		err = errors.New(strings.Replace(err.Error(), context.Canceled.Error(), "interrupted", 1))
	}
	if s.wantJSON {
		if failure := s.printJSON(err); failure != nil && !isClosedPipe(failure) {
			err = errors.Join(err, failure)
		}
	}
	if err != nil {
		s.tell(paint(s.stderr, red, s.name()+":") + " " + err.Error())
		return statusFailed
	}
	return statusDone
}

// colour is a terminal's code for one.
type colour string

const (
	red    colour = "\x1b[31m"
	green  colour = "\x1b[32m"
	yellow colour = "\x1b[33m"
	plain  colour = "\x1b[0m"
)

// paint colours text that is bound for w, if w is a terminal and NO_COLOR is not set.
func paint(w io.Writer, c colour, text string) string {
	if terminalWidth(w) == 0 || os.Getenv("NO_COLOR") != "" {
		return text
	}
	return string(c) + text + string(plain)
}

// printable disarms the control characters that a file's name or metadata may
// bring into a message. It keeps line breaks, tabs and paint's colours.
func printable(text string) string {
	var safe strings.Builder
	for i, r := range text {
		painted := false
		for _, c := range []colour{red, green, yellow, plain} {
			painted = painted || strings.HasPrefix(text[i:], string(c))
		}
		if unicode.IsControl(r) && r != '\n' && r != '\t' && !painted {
			fmt.Fprintf(&safe, `\x%02x`, r)
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// terminalWidth is the number of columns of the terminal behind w, or 0 if there is none.
func terminalWidth(w io.Writer) int {
	file, isFile := w.(*os.File)
	if !isFile || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return 0
	}
	if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
		return width
	}
	return 80
}
