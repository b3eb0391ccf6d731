package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/units"
)

// The exit statuses.
const (
	statusDone   = 0
	statusFailed = 1
	statusUsage  = 2
)

// env is the process's standard streams, which tests replace.
type env struct {
	stdin          io.Reader
	stdout, stderr io.Writer
}

// usageError marks a fault in the command line or the settings.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// asUsage gives err, which may be nil, the exit status of bad usage.
func asUsage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

// run is the whole program: it does what args say and returns the exit status.
func run(ctx context.Context, e env, args []string) int {
	s := &session{env: e}
	if len(args) == 0 {
		fmt.Fprint(e.stderr, overview())
		return statusUsage
	}
	return s.finish(dispatch(ctx, s, args[0], args[1:]))
}

func dispatch(ctx context.Context, s *session, name string, args []string) error {
	switch name = strings.ToLower(name); name {
	case "-h", "-help", "--help":
		name = "help"
	case "-v", "-version", "--version":
		name = "version"
	case completeRequest:
		return s.print(complete(args))
	}
	c, found := findCommand(name)
	if !found {
		return unknownCommand(name)
	}
	return s.execute(ctx, c, args)
}

func (s *session) execute(ctx context.Context, c command, args []string) (err error) {
	// By the time a panic arrives here, the action's deferred clean-up has run.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("this is a bug in lowcrest: %v\n%s", cause, debug.Stack())
		}
	}()
	s.command, s.blankReport = c.name, c.blankReport
	f, act := newFlagSet(c)
	args, err = f.parse(args)
	switch {
	case f.wantHelp:
		return s.print(commandHelp(c, false))
	case err != nil:
		return asUsage(err)
	}
	if err := checkArgs(c, args); err != nil {
		return err
	}
	if _, err := simd.Limit(); err != nil {
		return asUsage(err)
	}
	s.wantJSON, s.quiet, s.stdoutIsData = f.wantJSON, f.quiet, f.outputIsStdout()
	return act(ctx, s, args)
}

func unknownCommand(name string) error {
	if strings.HasPrefix(name, "-") {
		return usagef("the command comes before %q: use one of %s", name, units.List(commandNames(), "or"))
	}
	near, found := units.Suggest(name, commandNames())
	for _, c := range commands() {
		if slices.Contains(c.aliases, name) {
			near, found = c.name, true
		}
	}
	if found {
		return usagef("unknown command %q: did you mean %s?", name, near)
	}
	return usagef("unknown command %q: use %s", name, units.List(commandNames(), "or"))
}

func checkArgs(c command, args []string) error {
	synopsis := strings.TrimSpace("lowcrest " + c.name + " " + c.usage)
	switch {
	case len(args) < c.minArgs:
		return usagef("an argument is missing; the form is: %s", synopsis)
	case c.maxArgs != anyNumber && len(args) > c.maxArgs:
		return usagef("unexpected argument %q; the form is: %s", args[c.maxArgs], synopsis)
	}
	return nil
}

// isClosedPipe reports whether the reader of an output has gone, as head does when it has enough.
func isClosedPipe(err error) bool {
	return errors.Is(err, io.ErrClosedPipe) || errors.Is(err, syscall.EPIPE)
}
