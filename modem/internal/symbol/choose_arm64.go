//go:build !noasm

package symbol

func mmseKernel(subcarriers []complex64, gains []float32, noiseVariance float32, groups int) float32 {
	return mmseNEON(subcarriers, gains, noiseVariance, groups)
}

func equaliseKernel(subcarriers, elements, channel []complex64, noiseVariance float32, groups int) float32 {
	return equaliseNEON(subcarriers, elements, channel, noiseVariance, groups)
}

func raiseKernel(bounds []uint32, powers []float32, keep uint32, groups int) uint32 {
	return raiseNEON(bounds, powers, keep, groups)
}
