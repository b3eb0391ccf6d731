//go:build !noasm

package symbol

import "github.com/lowcrest/lowcrest/internal/simd"

// mmse is mmsePortable on the given path.
func mmse(tones []complex64, gains []float32, noise float32, path simd.Path) (miss float32) {
	done := len(gains) &^ 7
	if path < simd.AVX2 || done == 0 {
		return mmsePortable(tones, gains, noise)
	}
	return mmseAVX2(tones[:done], gains, noise, done/8) + mmsePortable(tones[done:], gains[done:], noise)
}
