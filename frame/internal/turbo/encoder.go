package turbo

import "encoding/binary"

// Lanes is the number of blocks that an Encoder codes at once.
const Lanes = 8

// Encoder is bit-sliced: each byte holds the same bit of up to eight blocks, block k in
// bit k. One byte move then interleaves all of them, and a word takes several steps at once.
type Encoder struct {
	code        Code
	order       []uint16
	interleaved []byte
	streams     *[places]byte
}

// places rounds the three streams up to a power of two, so that a mask replaces bounds checks.
const places = 1 << 15

// NewEncoder prepares an encoder.
func NewEncoder(code Code) *Encoder {
	e := &Encoder{code: code, order: make([]uint16, code.size), interleaved: make([]byte, code.size+8), streams: new([places]byte)}
	for i := range e.order {
		e.order[i] = uint16(code.interleave(i))
	}
	return e
}

// Encode codes the blocks, at most Lanes, that lie back to back in blocks.
func (e *Encoder) Encode(blocks []byte) {
	size := e.code.size
	slice(e.streams[:size], blocks)
	e.Gather(e.interleaved, e.order)
	first := constituent(e.streams[stride:], e.streams[:size+8])
	second := constituent(e.streams[2*stride:], e.interleaved)
	for n := range first {
		e.streams[e.code.tailPlace(n)], e.streams[e.code.tailPlace(len(first)+n)] = first[n], second[n]
	}
}

// Gather copies the coded bits at the places that order lists, as Code.Order gives them.
// The length of order is a multiple of 8.
func (e *Encoder) Gather(dst []byte, order []uint16) {
	const mask = places - 1
	s := e.streams
	for i := 0; i+8 <= len(order); i += 8 {
		o, d := (*[8]uint16)(order[i:]), (*[8]byte)(dst[i:])
		d[0], d[1], d[2], d[3] = s[o[0]&mask], s[o[1]&mask], s[o[2]&mask], s[o[3]&mask]
		d[4], d[5], d[6], d[7] = s[o[4]&mask], s[o[5]&mask], s[o[6]&mask], s[o[7]&mask]
	}
}

// Spread gives each bit of a byte, top bit first, the low bit of a byte of a little-endian word.
func Spread(b byte) uint64 { return uint64(b) * 0x8040201008040201 >> 7 & 0x0101010101010101 }

// slice transposes packed blocks into one byte for each position.
func slice(dst, blocks []byte) {
	blockBytes := len(dst) / 8
	for i := range blockBytes {
		var word uint64
		for at := len(blocks) - blockBytes + i; at >= 0; at -= blockBytes {
			word = word<<1 | Spread(blocks[at])
		}
		binary.LittleEndian.PutUint64(dst[8*i:], word)
	}
}

// constituent writes the parity of one encoder and returns its tail. input has a word to spare.
//
// The feedback 1+D²+D³ divides 1+D⁷. With y = input/(1+D⁷), which is a running sum of
// words of seven steps, the register holds y·(1+D²+D³+D⁴) and the parity is y·(1+D+D²+D³+D⁶+D⁷).
func constituent(parity, input []byte) (tail [2 * tailSteps]byte) {
	size := len(input) - 8
	var y, before uint64 // the sums of these seven steps, and of the last seven in the top bytes
	at := 0
	for ; at < size; at += 7 {
		before = y << 8
		x := binary.LittleEndian.Uint64(input[at:])
		y ^= x
		// y + y·D⁷ is the input itself.
		binary.LittleEndian.PutUint64(parity[at:], x^(y<<8^y<<16^y<<24^y<<48)^(before>>56^before>>48^before>>40^before>>16))
	}
	var sums [15]byte
	binary.LittleEndian.PutUint64(sums[:], before>>8)
	binary.LittleEndian.PutUint64(sums[7:], y)
	register := func(n int) byte { return sums[n] ^ sums[n-2] ^ sums[n-3] ^ sums[n-4] }
	last := 13 - (at - size)
	s1, s2, s3 := register(last), register(last-1), register(last-2)
	return [...]byte{s2 ^ s3, s1 ^ s3, s1 ^ s2, s2, s1, s1}
}
