//go:build !noasm

package bitwise

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// On returns the kernels of a path.
func On(path simd.Path) Kernels {
	if path >= simd.AVX2 {
		return Kernels{sliceAVX2, joinAVX2, negateAVX2, sumAVX2}
	}
	return portable
}
