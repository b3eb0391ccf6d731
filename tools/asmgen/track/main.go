// Command track generates the assembly of modem/internal/track.
package main

//go:generate go run .

import (
	. "github.com/mmcloughlin/avo/build"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// mixRun matches the package's.
const mixRun = 32

func main() {
	for _, v := range gen.ISAs {
		mix(v)
	}
	gen.Write("modem/internal/track", "kernels")
}

// mix takes a positive number of runs, and leaves the phases of the next.
func mix(v gen.ISA) {
	gen.Func("mix"+v.Name, "func(dst, src []complex64, phases *[32]complex64, step complex64, runs int)")
	dst, src, memory := gen.Base("dst"), gen.Base("src"), gen.Int("phases")
	stepRe, stepIm := v.Broadcast(gen.Address(Param("step").Real())), v.Broadcast(gen.Address(Param("step").Imag()))
	phases := make([]gen.Vector, mixRun/v.Lanes())
	for i := range phases {
		phases[i] = v.Load(gen.At(memory, i*v.Bytes))
	}
	gen.Repeat("run", gen.Int("runs"), func() {
		for i, phase := range phases {
			re, im := v.Parts(gen.At(src, i*v.Bytes))
			swapped := v.Swap(phase)
			VFMADDSUB132PS(phase, v.Op(VMULPS, swapped, im), re)
			VMOVUPS(re, gen.At(dst, i*v.Bytes))
			VFMADDSUB132PS(stepRe, v.Op(VMULPS, swapped, stepIm), phase)
		}
		gen.Advance(8*mixRun, dst, src)
	})
	for i, phase := range phases {
		VMOVUPS(phase, gen.At(memory, i*v.Bytes))
	}
	gen.Return()
}
