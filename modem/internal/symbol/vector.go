//go:build (amd64 || arm64) && !noasm

package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// mmse is mmsePortable on the given path.
func mmse(subcarriers []complex64, gains []float32, noiseVariance float32, path simd.Path) (miss float32) {
	done := len(gains) &^ 7
	if path == simd.Portable || done == 0 {
		return mmsePortable(subcarriers, gains, noiseVariance)
	}
	return mmseKernel(subcarriers[:done], gains, noiseVariance, done/8) + mmsePortable(subcarriers[done:], gains[done:], noiseVariance)
}

// mmseVector is the matched filter and mmse in one pass, for the first so many subcarriers.
func mmseVector(subcarriers, elements, channel []complex64, noiseVariance float32, path simd.Path) (done int, mse float32) {
	if done = len(subcarriers) &^ 7; path == simd.Portable || done == 0 {
		return 0, 0
	}
	return done, equaliseKernel(subcarriers, elements[:done], channel[:done], noiseVariance, done/8)
}

// raise is raisePortable on the given path.
func raise(bounds []uint32, powers []float32, path simd.Path) uint32 {
	done := len(powers) &^ 7
	if path == simd.Portable || done == 0 {
		return raisePortable(bounds, powers)
	}
	return min(raiseKernel(bounds[:done], powers, sureBits, done/8), raisePortable(bounds[done:], powers[done:]))
}
