package transport

import (
	"math/bits"

	"github.com/lowcrest/lowcrest/frame/internal/gold"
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
