//go:build !amd64 || noasm

package conv

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func kernelFor(simd.Path) kernel { return advancePortable }
