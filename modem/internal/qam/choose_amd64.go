//go:build !noasm

package qam

func mapKernel(dst []complex64, labels []byte, levels *[8]float32, groups int) {
	mapAVX2(dst, labels, levels, groups)
}

func llrKernel(bits int, dst []int8, src []complex64, precision []float32, scale, gain, limit float32, groups int) {
	switch bits {
	case 2:
		llrs2AVX2(dst, src, precision, scale, gain, limit, groups)
	case 4:
		llrs4AVX2(dst, src, precision, scale, gain, limit, groups)
	default:
		llrs6AVX2(dst, src, precision, scale, gain, limit, groups)
	}
}

func evenKernel(bits int, dst []int8, src []complex64, gain, step float32, pairs int) {
	switch bits {
	case 2:
		even2AVX2(dst, src, gain, step, pairs)
	case 4:
		even4AVX2(dst, src, gain, step, pairs)
	default:
		even6AVX2(dst, src, gain, step, pairs)
	}
}
