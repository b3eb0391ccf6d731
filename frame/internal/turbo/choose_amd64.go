//go:build !noasm

package turbo

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func kernelsFor(path simd.Path) kernels {
	switch path {
	case simd.AVX512:
		return kernels{32, subtractAVX512, forwardAVX512, trainAVX512, backwardAVX512, permuteAVX512, surveyAVX512, signsAVX512, transposeAVX512}
	case simd.AVX2:
		return kernels{16, subtractAVX2, forwardAVX2, trainAVX2, backwardAVX2, permuteAVX2, surveyAVX2, signsAVX2, transposeAVX2}
	default:
		return portable(1).kernels()
	}
}
