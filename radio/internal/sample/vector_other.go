//go:build !(amd64 || arm64) || noasm

package sample

// Without vector kernels, the portable loops do all the work.

func (Codec) encodeVector([]byte, []complex64) (done, saturated int) { return 0, 0 }

func (Codec) decodeVector([]complex64, []byte) (done int) { return 0 }

func (Codec) tameVector([]complex64, uint32) (done int) { return 0 }
