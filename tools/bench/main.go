// Command bench measures lowcrest beside FFTW, liquid-dsp and GNU Radio in one run:
//
//	go run ./tools/bench
//
// It builds lowcrest from the clone it runs in. The rivals come from Debian's
// gcc, libfftw3-dev, libliquid-dev and gnuradio; the report names any it had to
// skip. Every figure is the median of several rounds, so use an idle machine.
//
// With --arm64 it instead counts the instructions that an arm64 build executes under qemu,
// with and without NEON. That needs Debian's gcc, qemu-user and libc6-arm64-cross.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// maxSubframes bounds the recording that the decoder reads, at 246 kB a subframe.
const maxSubframes = 10000

type options struct {
	rounds, subframes int
}

func main() {
	var o options
	arm64 := pflag.Bool("arm64", false, "count the instructions of an arm64 build, and time nothing")
	functions := pflag.Uint("functions", 0, "with --arm64, list so many of the costliest functions")
	pflag.IntVar(&o.rounds, "rounds", 5, "times to repeat every measurement")
	pflag.IntVar(&o.subframes, "subframes", 2000, "milliseconds of signal in each run of lowcrest")
	pflag.Parse()
	if pflag.NArg() > 0 || o.rounds < 1 || o.subframes < 1 || o.subframes > maxSubframes {
		fmt.Fprintf(os.Stderr, "bench: give only --arm64, --functions, --rounds (1 or more) and --subframes (1 to %d)\n", maxSubframes)
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := inTempDir(func(dir string) error {
		if *arm64 {
			return countArm64(ctx, dir, *functions, os.Stdout)
		}
		return run(ctx, dir, o, os.Stdout, os.Stderr)
	})
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func inTempDir(use func(dir string) error) error {
	dir, err := os.MkdirTemp("", "lowcrest-bench-")
	if err != nil {
		return err
	}
	return errors.Join(use(dir), os.RemoveAll(dir))
}

func run(ctx context.Context, dir string, o options, stdout, stderr io.Writer) error {
	product, err := buildProduct(ctx, dir, o.subframes)
	if err != nil {
		return err
	}
	rivals, skipped, err := findRivals(ctx, dir)
	if err != nil {
		return err
	}
	// Rounds take in every measurement, so that a busy spell spoils none for good.
	all := results{}
	for round := range o.rounds {
		fmt.Fprintf(stderr, "round %d of %d\n", round+1, o.rounds)
		for _, r := range rivals {
			if err := r.measure(ctx, all); err != nil {
				return err
			}
		}
		measureTransforms(all)
		if err := product.measure(ctx, simd.All(), func() (float64, error) { return measureY(ctx, rivals, all) }, all); err != nil {
			return err
		}
	}
	_, err = io.WriteString(stdout, report(o, all, skipped))
	return err
}

// A cell names one measurement.
type cell struct{ work, by string }

// results holds every figure seen for each cell, in order.
type results map[cell][]float64

func (r results) note(c cell, figure float64) { r[c] = append(r[c], figure) }

// median is the figure to report. The best would flatter a ratio or a difference of two times.
func (r results) median(c cell) (figure float64, measured bool) {
	sorted := slices.Sorted(slices.Values(r[c]))
	if len(sorted) == 0 {
		return 0, false
	}
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2, true
}
