package turbo

import (
	"crypto/subtle"

	"github.com/lowcrest/lowcrest/frame/internal/bitwise"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Lanes is the number of blocks that an Encoder codes at once.
const Lanes = 8

// Encoder is bit-sliced: each byte holds the same bit of up to eight blocks. One byte
// move then interleaves all of them, and filtering is an exclusive or of whole arrays.
type Encoder struct {
	code    Code
	kernels bitwise.Kernels
	order   []uint16
	streams *[places]byte
	// Each has history zeros before the block.
	input, spare, sums []byte
}

const (
	// places is all that a uint16 can name, so that no look-up needs a bounds check.
	places = 1 << 16
	// step is the delay of the recursion in constituent, and history is longer than any other.
	step    = 7 * 16
	history = 128
)

// NewEncoder prepares an encoder.
func NewEncoder(code Code, path simd.Path) *Encoder {
	e := &Encoder{
		code: code, kernels: bitwise.On(path), order: make([]uint16, code.size), streams: new([places]byte),
		input: make([]byte, history+code.size), spare: make([]byte, history+code.size), sums: make([]byte, history+code.size),
	}
	for i := range e.order {
		e.order[i] = uint16(code.interleave(i))
	}
	return e
}

// Encode codes the blocks, at most Lanes, that lie back to back in blocks.
func (e *Encoder) Encode(blocks []byte) {
	systematic := e.streams[:e.code.size]
	e.kernels.Slice(systematic, blocks)
	copy(e.input[history:], systematic)
	e.constituent(0)
	e.Gather(e.input[history:], e.order)
	e.constituent(1)
}

// Gather copies the coded bits at the places that order lists, as Code.Order gives them.
// The length of order is a multiple of 8.
func (e *Encoder) Gather(dst []byte, order []uint16) {
	s := e.streams
	dst = dst[:len(order)]
	for i := 0; i+8 <= len(order); i += 8 {
		o, d := (*[8]uint16)(order[i:i+8]), (*[8]byte)(dst[i:i+8])
		d[0], d[1], d[2], d[3] = s[o[0]], s[o[1]], s[o[2]], s[o[3]]
		d[4], d[5], d[6], d[7] = s[o[4]], s[o[5]], s[o[6]], s[o[7]]
	}
}

// constituent writes the parity and the tail of one encoder, which reads e.input.
//
// The feedback 1+D²+D³ divides 1+D⁷. With y = input/(1+D⁷), the register holds
// y·(1+D²+D³+D⁴) and the parity is input + y·(D+D²+D³+D⁶).
func (e *Encoder) constituent(which int) {
	y, spare := e.sums, e.spare
	// Multiplying above and below by 1+D⁷+D¹⁴+D²¹ makes the recursion's step four times as long.
	e.filter(spare[history:], e.input, 0, 7, 14, 21)
	e.filter(y[history:], spare, 0, 28, 56, 84)
	for at := history + step; at < len(y); at += step {
		subtle.XORBytes(y[at:], y[at:], y[at-step:at])
	}
	parity := e.streams[(1+which)*stride:][:e.code.size]
	e.filter(parity, y, 1, 2, 3, 6)
	subtle.XORBytes(parity, parity, e.input[history:])

	register := func(age int) byte { n := len(y) - age; return y[n] ^ y[n-2] ^ y[n-3] ^ y[n-4] }
	s1, s2, s3 := register(1), register(2), register(3)
	for n, bit := range [2 * tailSteps]byte{s2 ^ s3, s1 ^ s3, s1 ^ s2, s2, s1, s1} {
		e.streams[e.code.tailPlace(2*tailSteps*which+n)] = bit
	}
}

// filter sums four delayed copies of src, which starts with its history.
func (e *Encoder) filter(dst, src []byte, a, b, c, d int) {
	e.kernels.Sum(dst, src[history-a:], src[history-b:], src[history-c:], src[history-d:])
}
