//go:build !noasm

package sample

func encodeKernel(bits int, dst []byte, src []complex64, turns int, flip uint32) (inRange int) {
	if bits == 8 {
		return encode8AVX2(dst, src, turns, flip)
	}
	return encode16AVX2(dst, src, turns, flip)
}

func decodeKernel(bits int, dst []complex64, src []byte, turns int, flip uint32) {
	if bits == 8 {
		decode8AVX2(dst, src, turns, flip)
	} else {
		decode16AVX2(dst, src, turns, flip)
	}
}

func largestKernel(src []complex64, turns int) uint32 { return largestAVX2(src, turns) }
