//go:build !noasm

package track

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func mixKernelFor(path simd.Path) mixKernel {
	switch path {
	case simd.AVX512:
		return mixAVX512
	case simd.AVX2:
		return mixAVX2
	default:
		return nil
	}
}
