//go:build !noasm

package resample

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func kernelsFor(path simd.Path) kernels {
	switch path {
	case simd.AVX512:
		return kernels{8, exactWith(exactAVX512), blendWith(blendAVX512), doubleWith(doubleAVX512, 8), halveAVX2}
	case simd.AVX2:
		return kernels{4, exactWith(exactAVX2), blendWith(blendAVX2), doubleWith(doubleAVX2, 4), halveAVX2}
	default:
		return portable
	}
}

// shortDoublers have 4 lanes, and are indexed by their number of taps.
var shortDoublers = [...]doublingAssembly{3: double3AVX2, 4: double4AVX2, 5: double5AVX2}
