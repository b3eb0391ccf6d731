package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// A countedWork is a lowcrest command line, and those that make its input from PAYLOAD.
type countedWork struct {
	command    string
	blockBytes int // about how much payload a subframe takes
	prepare    []string
}

var countedWorks = []countedWork{
	{wideTx, wideBlockBytes, nil},
	{"tx PAYLOAD", narrow.blockBytes, nil},
	{narrow.command, narrow.blockBytes, nil},
	// Only a short recording has a hash, which would hide the cost of decoding.
	{"rx noisy.sigmf-data --ignore-hash", wideBlockBytes, []string{wideTx + " --rate 30.72M -o clean.sigmf-data", "channel clean.sigmf-data --snr 15 -o noisy.sigmf-data"}},
}

// countedLengths are the subframes of the two runs. The first is past the receiver's acquisition.
var countedLengths = [2]int{20, 60}

var armPaths = [2]simd.Path{simd.Portable, simd.NEON}

// countArm64 reports the instructions of each of countedWorks, and lists so many of their costliest functions.
// The difference between two lengths gives the cost of a subframe, and what is left is start-up.
func countArm64(ctx context.Context, dir string, functions uint, stdout io.Writer) error {
	build := exec.CommandContext(ctx, "go", "build", "-o", filepath.Join(dir, countedProgram), "github.com/lowcrest/lowcrest/cmd/lowcrest")
	build.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm64", "CGO_ENABLED=0")
	if _, err := output(build); err != nil {
		return fmt.Errorf("cannot build lowcrest for arm64 (run bench from a clone): %w", err)
	}
	c, err := newCounter(ctx, dir)
	if err != nil {
		return err
	}
	fmt.Fprintln(stdout, "| Millions of instructions | A subframe, portable | NEON | Ratio | Start-up, portable | NEON |\n|---|--:|--:|--:|--:|--:|")
	var lists strings.Builder
	for _, w := range countedWorks {
		costs, err := w.measure(ctx, c)
		if err != nil {
			return err
		}
		portable, neon := costs[0].subframe.total(), costs[1].subframe.total()
		fmt.Fprintf(stdout, "| `%s` | %.2f | %.2f | %.3f | %.0f | %.0f |\n",
			w.command, portable/1e6, neon/1e6, neon/portable, costs[0].startUp/1e6, costs[1].startUp/1e6)
		for i, cost := range costs {
			cost.subframe.list(&lists, fmt.Sprint(w.command, ", ", armPaths[i]), functions)
		}
	}
	_, err = io.WriteString(stdout, lists.String())
	return err
}

// cost is in instructions.
type cost struct {
	subframe profile
	startUp  float64
}

// measure gives the work's cost on each of armPaths.
func (w countedWork) measure(ctx context.Context, c *counter) (costs [2]cost, err error) {
	var profiles [2][2]profile // by path, then length
	var subframes [2][2]float64
	for n, length := range countedLengths {
		if err := w.makeInput(ctx, c, length); err != nil {
			return costs, err
		}
		for i, path := range armPaths {
			var report string
			if profiles[i][n], report, err = c.count(ctx, simd.Variable+"="+path.String(), w.command+" -o - --quiet --json --threads 1"); err != nil {
				return costs, err
			}
			if subframes[i][n], err = subframesIn(report); err != nil {
				return costs, err
			}
		}
	}
	for i := range costs {
		short, long, each := profiles[i][0], profiles[i][1], profile{}
		for function := range long {
			each[function] = (long[function] - short[function]) / (subframes[i][1] - subframes[i][0])
		}
		costs[i] = cost{each, short.total() - subframes[i][0]*each.total()}
	}
	return costs, nil
}

func (w countedWork) makeInput(ctx context.Context, c *counter, subframes int) error {
	if err := writePayload(filepath.Join(c.dir, "PAYLOAD"), w.blockBytes*subframes); err != nil {
		return err
	}
	for _, line := range w.prepare {
		if _, _, err := c.count(ctx, simd.Variable+"=", line); err != nil {
			return err
		}
	}
	return nil
}

// list writes the costliest functions, if any are wanted.
func (p profile) list(w io.Writer, title string, functions uint) {
	if functions > 0 {
		fmt.Fprintf(w, "\n%s: instructions a subframe\n", title)
	}
	names := slices.SortedFunc(maps.Keys(p), func(a, b string) int { return cmp.Compare(p[b], p[a]) })
	for _, name := range names[:min(functions, uint(len(names)))] {
		fmt.Fprintf(w, "%12.0f  %s\n", p[name], name)
	}
}
