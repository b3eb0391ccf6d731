package main

import (
	"bytes"
	"cmp"
	"context"
	"debug/elf"
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

//go:embed qemu/count.c
var pluginSource string

// countedProgram is the name of the executable in a counter's folder.
const countedProgram = "program"

// profile holds the instructions that ran in each function.
type profile map[string]float64

func (p profile) total() (instructions float64) {
	for _, count := range p {
		instructions += count
	}
	return instructions
}

// counter runs an arm64 program under qemu, in a folder of its own.
type counter struct {
	dir       string
	functions []elf.Symbol // in order of address
}

// newCounter builds the plugin for the program in dir.
func newCounter(ctx context.Context, dir string) (*counter, error) {
	compile := exec.CommandContext(ctx, "gcc", "-O2", "-shared", "-fPIC", "-o", filepath.Join(dir, "count.so"), "-x", "c", "-")
	compile.Stdin = strings.NewReader(pluginSource)
	if _, err := output(compile); err != nil {
		return nil, fmt.Errorf("cannot build the plugin (install gcc): %w", err)
	}
	file, err := elf.Open(filepath.Join(dir, countedProgram))
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // it was only read
	symbols, err := file.Symbols()
	symbols = slices.DeleteFunc(symbols, func(s elf.Symbol) bool { return elf.ST_TYPE(s.Info) != elf.STT_FUNC || s.Size == 0 })
	slices.SortFunc(symbols, func(a, b elf.Symbol) int { return cmp.Compare(a.Value, b.Value) })
	return &counter{dir, symbols}, err
}

// count runs the program with one more variable in its environment, and returns its standard error too.
func (c *counter) count(ctx context.Context, variable, arguments string) (profile, string, error) {
	const qemu = "-cpu cortex-a53 -L /usr/aarch64-linux-gnu -plugin ./count.so -d plugin -D blocks.txt ./" + countedProgram + " "
	cmd := exec.CommandContext(ctx, "qemu-aarch64", strings.Fields(qemu+arguments)...)
	var stderr bytes.Buffer
	// Idle threads, preemption and the collector go by the clock, so each would make the count depend on the host.
	cmd.Dir, cmd.Stderr, cmd.Env = c.dir, &stderr, append(os.Environ(), "GOMAXPROCS=1", "GOGC=off", "GODEBUG=asyncpreemptoff=1", variable)
	if err := cmd.Run(); err != nil {
		return nil, "", fmt.Errorf("%s (it needs Debian's qemu-user and libc6-arm64-cross): %w\n%s", cmd, err, &stderr)
	}
	log, err := os.ReadFile(filepath.Join(c.dir, "blocks.txt"))
	if err != nil {
		return nil, "", err
	}
	p := profile{}
	for line := range strings.Lines(string(log)) {
		var address, instructions, runs uint64
		if _, err := fmt.Sscan(line, &address, &instructions, &runs); err != nil {
			return nil, "", fmt.Errorf("qemu logged %q: %w", line, err)
		}
		p[c.function(address)] += float64(instructions * runs)
	}
	return p, stderr.String(), nil
}

func (c *counter) function(address uint64) string {
	after, _ := slices.BinarySearchFunc(c.functions, address+1, func(s elf.Symbol, a uint64) int { return cmp.Compare(s.Value, a) })
	if after == 0 || address >= c.functions[after-1].Value+c.functions[after-1].Size {
		return "the C library"
	}
	return filepath.Base(c.functions[after-1].Name)
}
