// Package testenv finds the outside programs and data that some tests need.
//
// What is missing skips the test on a user's machine and fails it in CI.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// ReferenceVariable names the folder of outside reference data: the LTE
// vectors, the SigMF schema, the independent meter and the papers' claims.
const ReferenceVariable = "LOWCREST_REFERENCE"

// Missing ends the test for want of what, which the message names.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatalf("CI needs %s", what)
	}
	tb.Skipf("this test needs %s", what)
}

// Outside marks a test that runs other programs. The -short runs, which repeat
// the suite on other CPU paths and under emulation, leave it out.
func Outside(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("-short leaves out tests that run other programs")
	}
}

// SweepVariable runs the tests that take minutes, if it is set.
const SweepVariable = "LOWCREST_SWEEP"

// Sweep marks such a test. Its name must begin with TestSweep, by which CI finds it.
func Sweep(tb testing.TB) {
	tb.Helper()
	if os.Getenv(SweepVariable) == "" {
		tb.Skipf("this takes minutes: set %s=1 to run it", SweepVariable)
	}
}

// Program returns the path of an installed program.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	Outside(tb)
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, "the program "+name)
	}
	return path
}

// Python returns an interpreter that can import every one of modules.
func Python(tb testing.TB, modules ...string) string {
	tb.Helper()
	Outside(tb)
	script := "pass"
	for _, module := range modules {
		script += "; import " + module
	}
	// Distribution packages install for the system's interpreter, which may not be first on the path.
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.CommandContext(tb.Context(), python, "-c", script).Run() == nil {
			return python
		}
	}
	Missing(tb, "a python3 that runs: "+script)
	return ""
}

// Reference returns the path of a file or folder in the outside reference data.
func Reference(tb testing.TB, elem ...string) string {
	tb.Helper()
	root, name := os.Getenv(ReferenceVariable), filepath.Join(elem...)
	path := filepath.Join(root, name)
	if _, err := os.Stat(path); root == "" || err != nil {
		Missing(tb, name+" in the folder that "+ReferenceVariable+" names")
	}
	return path
}
