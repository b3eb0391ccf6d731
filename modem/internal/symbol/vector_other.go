//go:build !(amd64 || arm64) || noasm

package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

func mmse(subcarriers []complex64, gains []float32, noiseVariance float32, _ simd.Path) float32 {
	return mmsePortable(subcarriers, gains, noiseVariance)
}

func mmseVector(_, _, _ []complex64, _ float32, _ simd.Path) (done int, mse float32) { return 0, 0 }

func raise(bounds []uint32, powers []float32, _ simd.Path) uint32 {
	return raisePortable(bounds, powers)
}
