// Package conv is the K=7 convolutional code of IEEE 802.11 (generators 133 and 171
// octal), at rate 1/2 or punctured to 3/4, with a soft-decision Viterbi decoder.
//
// The state is the last six input bits, the newest lowest. Six zeros end a block.
package conv

import "math/bits"

// TailBits is the number of zeros that bring the encoder back to state 0.
const TailBits = 6

const (
	states = 1 << TailBits
	// The generators, reversed so that the newest bit is the lowest.
	generatorA = 0o155
	generatorB = 0o117
)

// outputs gives the two coded bits for a register of seven input bits.
func outputs(register int) (a, b byte) {
	return byte(bits.OnesCount8(uint8(register&generatorA)) & 1), byte(bits.OnesCount8(uint8(register&generatorB)) & 1)
}

// coded holds the outputs for each register.
var coded = func() (table [2 * states][2]byte) {
	for register := range table {
		table[register][0], table[register][1] = outputs(register)
	}
	return table
}()

// CodedBits is the length of a block's code at rate 1/2.
func CodedBits(blockBytes int) int { return 2 * (8*blockBytes + TailBits) }

// Kept reports whether rate 3/4 sends a bit of the rate 1/2 code: A0 B0 A1 B2 of every six.
func Kept(bit int) bool { return bit%6 != 3 && bit%6 != 4 }

// Encode writes the rate 1/2 code of block, top bit first, with one byte for each bit.
func Encode(dst, block []byte) {
	register := 0
	for i, b := range block {
		register = register<<8 | int(b)
		out := (*[16]byte)(dst[16*i:])
		for k := range 8 {
			*(*[2]byte)(out[2*k:]) = coded[register>>(7-k)&(2*states-1)]
		}
	}
	for k := range TailBits {
		register <<= 1
		copy(dst[16*len(block)+2*k:], coded[register&(2*states-1)][:])
	}
}
