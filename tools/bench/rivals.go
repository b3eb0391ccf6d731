package main

import (
	"bytes"
	"context"
	"embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

//go:embed rivals
var sources embed.FS

const (
	fftw     = "FFTW"
	liquid   = "liquid-dsp"
	gnuRadio = "GNU Radio"
)

// yardstick is Y, the unit that makes figures from different machines comparable.
var yardstick = cell{"Y", fftw}

// A rival is a program that prints the microseconds of each of its works.
type rival struct {
	name    string
	command []string
	works   []string
}

// findRivals prepares the rivals that are installed, and explains each that is not.
func findRivals(ctx context.Context, dir string) (found []rival, skipped []string, err error) {
	if err := os.CopyFS(dir, sources); err != nil {
		return nil, nil, err
	}
	dir = filepath.Join(dir, "rivals")
	consider := func(r rival, packages string, err error) {
		if err == nil {
			found = append(found, r)
		} else {
			skipped = append(skipped, fmt.Sprintf("%s: on Debian, apt install %s. %v", r.name, packages, err))
		}
	}
	compile := func(name, library string) (string, error) {
		program := filepath.Join(dir, name)
		_, err := output(exec.CommandContext(ctx, "cc", "-O2", program+".c", "-o", program, library, "-lm"))
		return program, err
	}

	program, err := compile("fftw", "-lfftw3f")
	transforms := rival{fftw, []string{program}, []string{yardstick.work}}
	for _, points := range transformSizes {
		transforms.command = append(transforms.command, strconv.Itoa(points))
		transforms.works = append(transforms.works, transformName(points))
	}
	consider(transforms, "gcc libfftw3-dev", err)

	program, err = compile("liquid", "-lliquid")
	consider(rival{liquid, []string{program}, []string{uncoded.name}}, "gcc libliquid-dev", err)

	// Distribution packages install for the system's interpreter, which may not be first on the path.
	var python string
	for _, python = range []string{"/usr/bin/python3", "python3"} {
		if _, err = output(exec.CommandContext(ctx, python, "-c", "import gnuradio.digital")); err == nil {
			break
		}
	}
	consider(rival{gnuRadio, []string{python, filepath.Join(dir, "flowgraph.py")}, []string{uncoded.name}}, "gnuradio", err)
	return found, skipped, ctx.Err()
}

func (r rival) measure(ctx context.Context, all results) error {
	text, err := output(exec.CommandContext(ctx, r.command[0], r.command[1:]...))
	if err != nil {
		return err
	}
	// A library may log before the figures.
	words := strings.Fields(text)
	if len(words) < len(r.works) {
		return fmt.Errorf("%s printed %q, not %d figures", r.name, text, len(r.works))
	}
	for i, word := range words[len(words)-len(r.works):] {
		microseconds, err := strconv.ParseFloat(word, 64)
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		all.note(cell{r.works[i], r.name}, microseconds)
	}
	return nil
}

// measureY notes Y alone and returns it, or 0 if FFTW is not among the rivals.
func measureY(ctx context.Context, rivals []rival, all results) (float64, error) {
	for _, r := range rivals {
		if r.name == fftw {
			if err := (rival{fftw, r.command[:1], r.works[:1]}).measure(ctx, all); err != nil {
				return 0, err
			}
			return all[yardstick][len(all[yardstick])-1], nil
		}
	}
	return 0, nil
}

// output runs cmd. If that fails, the error holds what it said.
func output(cmd *exec.Cmd) (string, error) {
	text, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s: %w\n%s", filepath.Base(cmd.Path), err, bytes.TrimSpace(exit.Stderr))
	}
	return string(text), err
}
