//go:build (amd64 || arm64) && !noasm

package sample

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// turn is the number of samples that a kernel takes at a time. Each method here
// returns how many samples it has dealt with, and leaves the rest to portable code.
const turn = 16

func (c Codec) turns(samples int) int {
	if c.path == simd.Portable {
		return 0
	}
	return samples / turn
}

func (c Codec) encodeVector(dst []byte, src []complex64) (done, saturated int) {
	turns := c.turns(len(src))
	if turns == 0 {
		return 0, 0
	}
	return turns * turn, turns*turn - encodeKernel(c.format.Bits, dst, src, turns, uint32(c.flip())*0x01010101)
}

func (c Codec) decodeVector(dst []complex64, src []byte) (done int) {
	turns := c.turns(len(dst))
	if turns == 0 || c.format != CS16 && c.format.Bits != 8 {
		return 0
	}
	decodeKernel(c.format.Bits, dst, src, turns, uint32(c.flip())*0x01010101)
	return turns * turn
}

func (c Codec) tameVector(samples []complex64, bound uint32) (done int) {
	if turns := c.turns(len(samples)); turns > 0 && largestKernel(samples, turns) < bound {
		return turns * turn
	}
	return 0
}
