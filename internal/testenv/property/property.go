// Package property runs property tests on a fixed seed, so that a run can be repeated.
// RAPID_SEED=0 draws a fresh seed, and RAPID_CHECKS sets the number of cases.
package property

import (
	"flag"
	"os"
	"testing"

	"pgregory.net/rapid"
)

// rapid takes its seed only as a flag. The command line, parsed later, still overrides it.
func init() {
	if os.Getenv("RAPID_SEED") == "" {
		if err := flag.Set("rapid.seed", "1"); err != nil {
			panic(err)
		}
	}
}

// Check fails the test if holds fails on any of the cases drawn for it.
func Check(t *testing.T, holds func(*rapid.T)) {
	t.Helper()
	rapid.Check(t, holds)
}
