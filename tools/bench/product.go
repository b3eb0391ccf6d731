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

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// A work is one lowcrest command line. PAYLOAD and RECORDING stand for its input files.
type work struct {
	name, command string
	blockBytes    int // about how much payload a subframe takes
}

const (
	wideTx         = "tx PAYLOAD --bandwidth 20 --mcs 20"
	wideBlockBytes = 4900
	untreated      = " --peak none --shaping none"
)

var (
	defaults = work{"The defaults", wideTx, wideBlockBytes}
	uncoded  = work{"Uncoded OFDM, 4x", "tx PAYLOAD --bandwidth 20 --waveform ofdm --modulation 16qam --fec none" + untreated, 7200}
	narrow   = work{"5 MHz for a HackRF", "tx PAYLOAD --rate 15.36M --format cs8", 490}
	works    = []work{
		{"Plain, 1x", wideTx + " --oversample 1" + untreated, wideBlockBytes},
		{"Plain, 4x", wideTx + untreated, wideBlockBytes},
		defaults,
		{"Decode at 15 dB", "rx RECORDING", 0},
		uncoded,
		narrow,
	}
)

// The works of the cells that hold elapsed time, not CPU time.
const (
	oneThread  = "one thread"
	twoThreads = "two threads"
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
		payload := make([]byte, w.blockBytes*subframes)
		_, _ = rand.NewChaCha8([32]byte{}).Read(payload) // it never fails
		if err := os.WriteFile(filepath.Join(dir, w.payload()), payload, 0o600); err != nil {
			return p, err
		}
	}
	const clean = "clean.sigmf-data"
	for _, line := range []string{defaults.command + " --rate 30.72M -o " + clean, "channel " + clean + " --snr 15 -o RECORDING"} {
		if _, err := output(p.command(ctx, defaults, line)); err != nil {
			return p, err
		}
	}
	return p, os.Remove(filepath.Join(dir, clean))
}

func (w work) payload() string { return fmt.Sprintf("payload-%d.bin", w.blockBytes) }

func (p product) command(ctx context.Context, w work, line string) *exec.Cmd {
	line = strings.NewReplacer("PAYLOAD", w.payload(), "RECORDING", "noisy.sigmf-data").Replace(line)
	cmd := exec.CommandContext(ctx, filepath.Join(p.dir, "lowcrest"), strings.Fields(line)...)
	cmd.Dir = p.dir
	return cmd
}

func (p product) measure(ctx context.Context, best results) error {
	for _, path := range simd.All() {
		for _, w := range works {
			cpu, elapsed, err := p.time(ctx, w, path, 1)
			if err != nil {
				return err
			}
			best.note(cell{w.name, path.String()}, cpu)
			if w == defaults {
				best.note(cell{oneThread, path.String()}, elapsed)
				if _, elapsed, err = p.time(ctx, w, path, 2); err != nil {
					return err
				}
				best.note(cell{twoThreads, path.String()}, elapsed)
			}
		}
	}
	return nil
}

// time runs a work into the null device. It returns the whole process's CPU
// and elapsed microseconds, over the subframes that it says it handled.
func (p product) time(ctx context.Context, w work, path simd.Path, threads int) (cpu, elapsed float64, err error) {
	cmd := p.command(ctx, w, fmt.Sprintf("%s -o - --quiet --json --threads %d", w.command, threads))
	var stderr bytes.Buffer
	cmd.Env, cmd.Stderr = append(os.Environ(), simd.Variable+"="+path.String()), &stderr
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return 0, 0, fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	taken := time.Since(start)
	subframes, err := subframesIn(stderr.String())
	if err != nil {
		return 0, 0, fmt.Errorf("%s: %w", cmd, err)
	}
	used := cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	return used.Seconds() * 1e6 / subframes, taken.Seconds() * 1e6 / subframes, nil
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

var transformSizes = []int{1200, 2048, 4096, 8192}

func transformName(points int) string { return fmt.Sprint(points, " points") }

// measureTransforms times internal/dsp/fft as rivals/fftw.c times FFTW, but by the wall clock.
func measureTransforms(best results) {
	const batches, calls = 100, 100
	for _, points := range transformSizes {
		dst, src := make([]complex64, points), make([]complex64, points)
		for i := range src {
			src[i] = complex(float32(i%3-1), float32(i%5-2))
		}
		for _, path := range simd.All() {
			plan := fft.New(points, path)
			for range batches {
				start := time.Now()
				for range calls {
					plan.Forward(dst, src)
				}
				best.note(cell{transformName(points), path.String()}, time.Since(start).Seconds()*1e6/calls)
			}
		}
	}
}
