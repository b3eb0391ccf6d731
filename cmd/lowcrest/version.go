package main

import (
	"context"
	"runtime"
	"runtime/debug"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/radio"
)

// release is set by the linker in a release build.
var release string

type versionReport struct {
	Version  string `json:"version"`
	Commit   string `json:"commit"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
	CPUPath  string `json:"cpu_path"`
	HackRF   string `json:"libhackrf"` // its release; empty if there is none
}

func versionCommand() command {
	return command{
		name:     "version",
		summary:  "show the build, the CPU path in use and the libhackrf found",
		examples: []string{"lowcrest version", simd.Variable + "=portable lowcrest version --json"},
		setup:    func(*flagSet) action { return showVersion },
	}
}

func showVersion(_ context.Context, s *session, _ []string) error {
	r := versionReport{Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH, CPUPath: simd.Best().String()}
	r.Version, r.Commit = buildVersion()
	library, missing := radio.HackRFLibrary()
	r.HackRF = library
	s.report(r)

	var lines summary
	lines.addf("lowcrest", "%s", r.Version)
	if r.Commit != "" {
		lines.addf("commit", "%s", r.Commit)
	}
	lines.addf("built with", "%s for %s", r.Go, r.Platform)
	lines.addf("CPU path", "%s", r.CPUPath)
	if missing != nil {
		library = "none, so files and sockets only: " + missing.Error()
	}
	lines.addf("libhackrf", "%s", library)
	return s.print(lines.String())
}

// buildVersion returns this build's version, and its commit if that is known.
func buildVersion() (version, commit string) {
	version = "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok {
		if info.Main.Version != "" {
			version = info.Main.Version
		}
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				commit = setting.Value
			}
		}
	}
	if release != "" {
		version = release
	}
	return version, commit
}
