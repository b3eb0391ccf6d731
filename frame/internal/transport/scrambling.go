package transport

import (
	"math/bits"
	"slices"

	"github.com/lowcrest/lowcrest/frame/internal/gold"
)

// scramblingLabels is each subframe's scrambling sequence, cut up as the labels are.
func scramblingLabels(f Format) [][]byte { return scrambling(f.Seeds, f.Points, f.Bits) }

// scramblingBits is each subframe's scrambling sequence, packed top bit first.
func scramblingBits(f Format) [][]byte { return scrambling(f.Seeds, (f.codedBits()+7)/8, 8) }

// scrambling cuts each seed's sequence into count pieces of so many bits, the first highest.
func scrambling(seeds []uint32, count, width int) [][]byte {
	all := make([][]byte, len(seeds))
	each, mask := 28/width, byte(1<<width-1)
	for subframe, seed := range seeds {
		sequence := gold.New(seed)
		all[subframe] = make([]byte, count)
		for pieces := range slices.Chunk(all[subframe], each) {
			word := bits.Reverse32(sequence.Next(each * width))
			for i := range pieces {
				word = bits.RotateLeft32(word, width)
				pieces[i] = byte(word) & mask
			}
		}
	}
	return all
}
