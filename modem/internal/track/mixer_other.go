//go:build !amd64 || noasm

package track

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func mixKernelFor(simd.Path) mixKernel { return nil }
