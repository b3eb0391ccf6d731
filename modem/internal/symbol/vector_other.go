//go:build !amd64 || noasm

package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func mmse(tones []complex64, gains []float32, noise float32, _ simd.Path) float32 {
	return mmsePortable(tones, gains, noise)
}

func raise(bounds []uint32, powers []float32, _ simd.Path) uint32 {
	return raisePortable(bounds, powers)
}
