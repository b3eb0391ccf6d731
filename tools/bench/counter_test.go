package main

import (
	"maps"
	"os/exec"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
)

// knownLoop runs 5 instructions in _start, and 1000 times 3 and a return in spin.
const knownLoop = `
	.global _start
	.type _start, %function
_start:	mov x1, #1000
	bl spin
	mov x0, #0
	mov x8, #94
	svc #0
	.size _start, . - _start
	.type spin, %function
spin:	fmla v0.4s, v1.4s, v2.4s
	subs x1, x1, #1
	b.ne spin
	ret
	.size spin, . - spin
`

func TestCounterCountsALoopOfKnownLength(t *testing.T) {
	testenv.Program(t, "gcc")
	testenv.Program(t, "qemu-aarch64")
	dir := t.TempDir()
	for _, line := range [][]string{{"as", "-o", "loop.o"}, {"ld", "-o", countedProgram, "loop.o"}} {
		cmd := exec.CommandContext(t.Context(), testenv.Program(t, "aarch64-linux-gnu-"+line[0]), line[1:]...)
		cmd.Dir, cmd.Stdin = dir, strings.NewReader(knownLoop)
		if _, err := output(cmd); err != nil {
			t.Fatal(err)
		}
	}
	c, err := newCounter(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	got, _, err := c.count(t.Context(), "UNUSED=", "")
	if want := (profile{"_start": 5, "spin": 3001}); err != nil || !maps.Equal(got, want) {
		t.Errorf("counted %v (%v), want %v", got, err, want)
	}
}
