package transport

import (
	"encoding/binary"
	"math/bits"
	"unsafe"

	"github.com/lowcrest/lowcrest/frame/internal/gold"
	"github.com/lowcrest/lowcrest/frame/internal/turbo"
)

// scramblingLabels is each subframe's scrambling sequence, cut up as the labels are.
func scramblingLabels(f Format) [][]byte {
	all := make([][]byte, len(f.Seeds))
	for subframe, seed := range f.Seeds {
		sequence := gold.New(seed)
		all[subframe] = make([]byte, f.Points)
		for i := range all[subframe] {
			all[subframe][i] = bits.Reverse8(byte(sequence.Next(f.Bits))) >> (8 - f.Bits)
		}
	}
	return all
}

// scramblingBits is each subframe's scrambling sequence, packed top bit first.
func scramblingBits(f Format) [][]byte {
	all := make([][]byte, len(f.Seeds))
	for subframe, seed := range f.Seeds {
		sequence := gold.New(seed)
		all[subframe] = make([]byte, (f.codedBits()+7)/8)
		for i := range all[subframe] {
			all[subframe][i] = bits.Reverse8(byte(sequence.Next(8)))
		}
	}
	return all
}

// descramble negates the soft bits that the sequence marks, eight at a time. -128 becomes 127.
func descramble(dst, src []int8, sequence []byte) {
	const low, high = 0x7f7f7f7f7f7f7f7f, 0x8080808080808080
	whole := len(dst) / 8
	for i, marks := range sequence[:whole] {
		ones := turbo.Spread(marks)
		flipped := binary.LittleEndian.Uint64(asBytes(src[8*i:][:8])) ^ ones*0xff
		// Add 1 with no carry between bytes, and take it back where 127 overflowed.
		sum := flipped&low + ones
		binary.LittleEndian.PutUint64(asBytes(dst[8*i:][:8]), sum^flipped&high-sum&^flipped&high>>7)
	}
	for i := 8 * whole; i < len(dst); i++ {
		if dst[i] = src[i]; sequence[whole]<<(i%8) >= 0x80 {
			dst[i] = -max(src[i], -127)
		}
	}
}

func asBytes(soft []int8) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(soft))), len(soft))
}
