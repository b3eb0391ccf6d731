//go:build !noasm

package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// mmse is mmsePortable on the given path.
func mmse(tones []complex64, gains []float32, noise float32, path simd.Path) (miss float32) {
	done := len(gains) &^ 7
	if path < simd.AVX2 || done == 0 {
		return mmsePortable(tones, gains, noise)
	}
	return mmseAVX2(tones[:done], gains, noise, done/8) + mmsePortable(tones[done:], gains[done:], noise)
}

// raise is raisePortable on the given path.
func raise(bounds []uint32, powers []float32, path simd.Path) uint32 {
	done := len(powers) &^ 7
	if path < simd.AVX2 || done == 0 {
		return raisePortable(bounds, powers)
	}
	return min(raiseAVX2(bounds[:done], powers, sureBits, done/8), raisePortable(bounds[done:], powers[done:]))
}
