//go:build !noasm

package conv

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func kernelFor(path simd.Path) kernel {
	if path >= simd.AVX2 {
		return advanceAVX2
	}
	return advancePortable
}
