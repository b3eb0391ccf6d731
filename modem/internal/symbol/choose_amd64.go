//go:build !noasm

package symbol

func mmseKernel(subcarriers []complex64, gains []float32, noiseVariance float32, groups int) float32 {
	return mmseAVX2(subcarriers, gains, noiseVariance, groups)
}

func equaliseKernel(subcarriers, elements, channel []complex64, noiseVariance float32, groups int) float32 {
	return equaliseAVX2(subcarriers, elements, channel, noiseVariance, groups)
}

func raiseKernel(bounds []uint32, powers []float32, keep uint32, groups int) uint32 {
	return raiseAVX2(bounds, powers, keep, groups)
}
