//go:build !(amd64 || arm64) || noasm

package bitwise

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// On returns the kernels of a path.
func On(simd.Path) Kernels { return portable }
