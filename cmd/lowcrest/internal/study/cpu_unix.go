//go:build unix

package study

import (
	"syscall"
	"time"
)

// cpuTime is what the process has used, user and system together.
func cpuTime() (time.Duration, error) {
	var usage syscall.Rusage
	err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()), err
}
