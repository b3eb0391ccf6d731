package study

import (
	"time"

	"golang.org/x/sys/windows"
)

// cpuTime is what the process has used, user and system together.
func cpuTime() (time.Duration, error) {
	var created, exited, system, user windows.Filetime
	err := windows.GetProcessTimes(windows.CurrentProcess(), &created, &exited, &system, &user)
	ticks := int64(system.HighDateTime+user.HighDateTime)<<32 + int64(system.LowDateTime) + int64(user.LowDateTime)
	return time.Duration(ticks) * 100 * time.Nanosecond, err
}
