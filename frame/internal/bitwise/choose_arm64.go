//go:build !noasm

package bitwise

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// On returns the kernels of a path.
func On(path simd.Path) Kernels {
	if path == simd.NEON {
		return Kernels{sliceNEON, joinNEON, negateNEON, sumNEON}
	}
	return portable
}
