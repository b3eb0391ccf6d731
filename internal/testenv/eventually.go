package testenv

import (
	"testing"
	"time"
)

// Eventually waits up to a minute for met, and otherwise ends the test with what describe says.
func Eventually(tb testing.TB, met func() bool, describe func() string) {
	tb.Helper()
	for start := time.Now(); !met(); time.Sleep(30 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			tb.Fatal(describe())
		}
	}
}
