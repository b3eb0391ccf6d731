package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// product is a lowcrest binary and the folder of its inputs.
type product struct {
	dir       string
	subframes int
}

func buildProduct(ctx context.Context, dir string, subframes int) (product, error) {
	p := product{dir, subframes}
	if _, err := output(exec.CommandContext(ctx, "go", "build", "-o", dir, "github.com/lowcrest/lowcrest/cmd/lowcrest")); err != nil {
		return p, fmt.Errorf("cannot build lowcrest (run bench from a clone): %w", err)
	}
	for _, w := range works {
		if err := writePayload(filepath.Join(dir, w.payload()), w.blockBytes*subframes); err != nil {
			return p, err
		}
	}
	// CLEAN is at first the decoder's signal before its noise, and then the one for check.
	for _, line := range []string{
		defaults.command + " --rate 30.72M -o CLEAN",
		"channel CLEAN --snr 15 -o NOISY",
		fmt.Sprintf("tx --duration %dms -o CLEAN", p.fewerSubframes()),
	} {
		if _, err := output(p.command(ctx, defaults, simd.Best(), line)); err != nil {
			return p, err
		}
	}
	return p, nil
}

func (w work) payload() string { return fmt.Sprintf("payload-%d.bin", w.blockBytes) }

func writePayload(path string, size int) error {
	payload := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(payload) // it never fails
	return os.WriteFile(path, payload, 0o600)
}

// fewerSubframes is the length of the runs that would otherwise take most of the benchmark's time.
func (p product) fewerSubframes() int { return (p.subframes + 1) / 2 }

func (p product) command(ctx context.Context, w work, path simd.Path, line string) *exec.Cmd {
	line = strings.NewReplacer("PAYLOAD", w.payload(), "NOISY", "noisy.sigmf-data", "CLEAN", "clean.sigmf-data").Replace(line)
	cmd := exec.CommandContext(ctx, filepath.Join(p.dir, "lowcrest"), strings.Fields(line)...)
	cmd.Dir, cmd.Env = p.dir, append(os.Environ(), simd.Variable+"="+path.String())
	return cmd
}

// measure makes one round. Y drifts by the minute, so each work is set against the mean of the Y
// just before it and just after. measureY gives 0 if there is no FFTW.
func (p product) measure(ctx context.Context, paths []simd.Path, measureY func() (float64, error), r results) error {
	before, err := measureY()
	if err != nil {
		return err
	}
	for _, w := range works {
		cpu := make([]float64, len(paths))
		for i, path := range paths {
			if cpu[i], err = p.measureWork(ctx, w, path, r); err != nil {
				return err
			}
		}
		after, err := measureY()
		if err != nil {
			return err
		}
		for i, path := range paths {
			if after > 0 {
				r.note(cell{w.name + inY, path.String()}, cpu[i]/((before+after)/2))
			}
		}
		before = after
	}
	for _, path := range paths {
		if err := p.measureFirstSample(ctx, path, r); err != nil {
			return err
		}
		start := time.Now()
		if _, err := output(p.command(ctx, verdict, path, verdict.command)); err != nil {
			return err
		}
		r.note(cell{verdict.name, path.String()}, float64(p.fewerSubframes())/1e3/time.Since(start).Seconds())
	}
	return nil
}

// measureWork notes a subframe's CPU microseconds on one thread, which it returns too, and a transmitter's start-up and speed-up on two.
func (p product) measureWork(ctx context.Context, w work, path simd.Path, r results) (float64, error) {
	one, err := p.stream(ctx, w, path, 1)
	if err != nil {
		return 0, err
	}
	cpu := one.cpu.Seconds() * 1e6 / one.subframes
	r.note(cell{w.name, path.String()}, cpu)
	if !w.transmits() {
		return cpu, nil
	}
	two, err := p.stream(ctx, w, path, 2)
	if err != nil {
		return 0, err
	}
	var start usage // which one thread does; stream has left out the fit's already
	if w != liveFit {
		if start, err = p.time(ctx, w, path, "--threads 1 --duration 1ms"); err != nil {
			return 0, err
		}
		r.note(cell{w.name + startUp, path.String()}, start.cpu.Seconds()*1e3)
	}
	r.note(cell{w.name + speedUp, path.String()}, (one.elapsed-start.elapsed).Seconds()/(two.elapsed-start.elapsed).Seconds())
	return cpu, nil
}

// measureFirstSample notes the seconds until a fit's first byte comes out of a pipe.
func (p product) measureFirstSample(ctx context.Context, path simd.Path, r results) error {
	cmd := p.command(ctx, liveFit, path, fmt.Sprintf("%s --duration %dms -o - --quiet", liveFit.command, searchSubframes))
	var first firstWrite
	var stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &first, &stderr
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	r.note(cell{firstSample, path.String()}, first.at.Sub(start).Seconds())
	return nil
}

// firstWrite discards all but the time at which the writing began.
type firstWrite struct{ at time.Time }

func (f *firstWrite) Write(data []byte) (int, error) {
	if f.at.IsZero() {
		f.at = time.Now()
	}
	return len(data), nil
}

// usage is what a process took, and the subframes that it says it handled.
type usage struct {
	cpu, elapsed time.Duration
	subframes    float64
}

// searchSubframes covers the opening that a fit's search checks, so a longer run searches no longer.
const searchSubframes = 100

// stream is the usage of a work. That of the fit is a long run less a short one, which leaves out the search.
func (p product) stream(ctx context.Context, w work, path simd.Path, threads int) (usage, error) {
	flags := fmt.Sprint("--threads ", threads)
	if w != liveFit {
		return p.time(ctx, w, path, flags)
	}
	more := p.subframes
	if path == simd.Portable {
		more = p.fewerSubframes()
	}
	short, err := p.time(ctx, w, path, fmt.Sprintf("%s --duration %dms", flags, searchSubframes))
	if err != nil {
		return usage{}, err
	}
	long, err := p.time(ctx, w, path, fmt.Sprintf("%s --duration %dms", flags, searchSubframes+more))
	return usage{long.cpu - short.cpu, long.elapsed - short.elapsed, long.subframes - short.subframes}, err
}

// time runs a work into the null device.
func (p product) time(ctx context.Context, w work, path simd.Path, flags string) (usage, error) {
	cmd := p.command(ctx, w, path, w.command+" -o - --quiet --json "+flags)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return usage{}, fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	elapsed := time.Since(start)
	subframes, err := subframesIn(stderr.String())
	if err != nil {
		return usage{}, fmt.Errorf("%s: %w", cmd, err)
	}
	return usage{cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), elapsed, subframes}, nil
}

// subframesIn reads the JSON report of tx or rx, which any warnings precede.
func subframesIn(stderr string) (float64, error) {
	var summary struct {
		Samples  float64 `json:"samples"`
		RateHz   float64 `json:"sample_rate_hz"`
		BlocksOK float64 `json:"blocks_ok"`
	}
	_, object, _ := strings.Cut(stderr, "{")
	switch err := json.NewDecoder(strings.NewReader("{" + object)).Decode(&summary); {
	case err == nil && summary.BlocksOK > 0:
		return summary.BlocksOK, nil
	case err == nil && summary.Samples > 0 && summary.RateHz > 0:
		return summary.Samples / summary.RateHz * 1e3, nil
	}
	return 0, fmt.Errorf("no count of samples or blocks in %q", stderr)
}
