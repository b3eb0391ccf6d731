//go:build !noasm

package sample

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// turn is the number of samples that a kernel takes at a time. Each method here
// returns how many samples it has dealt with, and leaves the rest to portable code.
const turn = 16

func (c Codec) turns(samples int) int {
	if c.path < simd.AVX2 {
		return 0
	}
	return samples / turn
}

func (c Codec) encodeVector(dst []byte, src []complex64) (done, saturated int) {
	turns := c.turns(len(src))
	switch done = turns * turn; {
	case turns == 0:
		return 0, 0
	case c.format == CS16:
		return done, done - encode16AVX2(dst, src, turns, 0)
	}
	return done, done - encode8AVX2(dst, src, turns, uint32(c.flip())*0x01010101)
}

func (c Codec) decodeVector(dst []complex64, src []byte) (done int) {
	turns := c.turns(len(dst))
	switch {
	case turns > 0 && c.format == CS16:
		decode16AVX2(dst, src, turns, 0)
	case turns > 0 && c.format.Bits == 8:
		decode8AVX2(dst, src, turns, uint32(c.flip())*0x01010101)
	default:
		return 0
	}
	return turns * turn
}

func (c Codec) tameVector(samples []complex64, bound uint32) (done int) {
	if turns := c.turns(len(samples)); turns > 0 && largestAVX2(samples, turns) < bound {
		return turns * turn
	}
	return 0
}
