//go:build !noasm

package simd

import "golang.org/x/sys/cpu"

// A feature is an extension of the instruction set, under the name that the assembly's "Requires" lines give it.
type feature struct {
	name string
	has  bool
}

var needs = [...][]feature{
	AVX2: {
		{"AVX", cpu.X86.HasAVX}, {"AVX2", cpu.X86.HasAVX2}, {"FMA3", cpu.X86.HasFMA},
		{"BMI2", cpu.X86.HasBMI2}, {"PCLMULQDQ", cpu.X86.HasPCLMULQDQ},
	},
	AVX512: {{"AVX512F", cpu.X86.HasAVX512F}, {"AVX512BW", cpu.X86.HasAVX512BW}, {"AVX512DQ", cpu.X86.HasAVX512DQ}},
}

var vectorPaths = [...]Path{AVX2, AVX512}

func supported() []Path {
	for i, path := range vectorPaths {
		for _, f := range needs[path] {
			if !f.has {
				return vectorPaths[:i]
			}
		}
	}
	return vectorPaths[:]
}
