//go:build unix

package cli

import (
	"os/signal"
	"syscall"
)

// RefuseSuspension disables Ctrl-Z, which would stop the program with the radio keyed.
func RefuseSuspension() { signal.Ignore(syscall.SIGTSTP) }
