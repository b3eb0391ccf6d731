package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
)

// TestMain becomes the program when the test binary is run under the program's
// name, so that tests can start real processes without a build.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "lowcrest" {
		main()
	}
	os.Exit(m.Run())
}

// program returns the path of a lowcrest executable, alone in its folder.
func program(tb testing.TB) string {
	tb.Helper()
	testenv.Outside(tb)
	if runtime.GOOS == "windows" {
		tb.Skip("tests of whole processes need symbolic links and signals")
	}
	self, err := os.Executable()
	path := filepath.Join(tb.TempDir(), "lowcrest")
	if err == nil {
		err = os.Symlink(self, path)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return path
}

// inShell prepares a shell to run in dir with lowcrest on its path and a home of its own.
func inShell(tb testing.TB, dir, shell string, args ...string) *exec.Cmd {
	tb.Helper()
	cmd := exec.CommandContext(tb.Context(), testenv.Program(tb, shell), args...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), "HOME="+tb.TempDir(),
		"PATH="+filepath.Dir(program(tb))+string(os.PathListSeparator)+os.Getenv("PATH"))
	return cmd
}
