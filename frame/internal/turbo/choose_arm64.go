//go:build !noasm

package turbo

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func kernelsFor(path simd.Path) kernels {
	if path == simd.NEON {
		return kernels{8, subtractNEON, forwardNEON, trainNEON, backwardNEON, permuteNEON, surveyNEON, signsNEON, transposeNEON}
	}
	return portable(1).kernels()
}
