//go:build !amd64 || noasm

package track

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// NEON has no kernel: making the tone in registers would take more instructions than loading it.
func mixKernelFor(simd.Path) mixKernel { return nil }
