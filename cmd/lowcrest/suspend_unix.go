//go:build unix

package main

import (
	"os/signal"
	"syscall"
)

// refuseSuspension disables Ctrl-Z, which would stop the program with the radio keyed.
func refuseSuspension() { signal.Ignore(syscall.SIGTSTP) }
