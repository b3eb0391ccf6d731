//go:build !noasm

package resample

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func kernelsFor(path simd.Path) kernels {
	if path == simd.NEON {
		return kernels{4, exactWith(exactNEON), blendWith(blendNEON), doubleWith(doubleNEON, 4), halveNEON}
	}
	return portable
}

// shortDoublers have 4 lanes, and are indexed by their number of taps.
var shortDoublers = [...]doublingAssembly{3: double3NEON, 4: double4NEON, 5: double5NEON}
