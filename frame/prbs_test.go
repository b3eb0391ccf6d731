package frame_test

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
)

func pattern(seed uint64, n int) []byte {
	return must(io.ReadAll(io.LimitReader(frame.NewPRBS(seed), int64(n))))
}

func TestPRBSIsItsRecurrenceForAnyReadSize(t *testing.T) {
	const length = 20000
	bits := bytes.Repeat([]byte{1}, 23)
	for n := 23; n < 23+8*length; n++ {
		bits = append(bits, bits[n-18]^bits[n-23])
	}
	want := packed(bits[23:], 1)
	for _, size := range []int{1, 2, 46, 47, 93, 1000, length} {
		got, prbs := make([]byte, length), frame.NewPRBS(0)
		for piece := range slices.Chunk(got, size) {
			must(prbs.Read(piece))
		}
		if !bytes.Equal(got, want) {
			t.Errorf("reads of %d bytes give another sequence", size)
		}
	}
	if bytes.Equal(pattern(1, 8), pattern(2, 8)) {
		t.Error("the seed changes nothing")
	}
}

func TestPatternPacketsCarryThePRBS(t *testing.T) {
	var got []byte
	for block := range slices.Chunk(must(io.ReadAll(io.LimitReader(must(frame.NewPacker(109, 7)).Reader(nil), 3*109))), 109) {
		p := must(frame.ParsePacket(block))
		if p.Kind != frame.PatternPacket || p.Offset != int64(len(got)) {
			t.Fatalf("packet %+v", p)
		}
		got = append(got, p.Data...)
	}
	if !bytes.Equal(got, pattern(7, 300)) {
		t.Errorf("got %x", got)
	}
}

func TestCheckerCountsEveryErrorFromAnyStartAndAcrossGaps(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{60, 500} {
		var c frame.PatternChecker
		var bits, wrong int64
		for i, block := range slices.Collect(slices.Chunk(pattern(9, 60*size), size)) {
			rate := 0.02
			switch {
			case i < 5 || i == 20:
				continue
			case i == 40:
				c.Skip(int64(size))
				continue
			case i > 30: // too many errors to find a place by
				rate = 0.3
			}
			for bit := range 8 * size {
				if bits++; r.Float64() < rate {
					block[bit/8] ^= 1 << (bit % 8)
					wrong++
				}
			}
			if c.Check(block) != (rate < 0.1) {
				t.Errorf("block %d of %d bytes is misjudged", i, size)
			}
		}
		if c.Bits != bits || c.BitErrors != wrong {
			t.Errorf("blocks of %d bytes: %d of %d bits wrong, want %d of %d", size, c.BitErrors, c.Bits, wrong, bits)
		}
	}
}

func TestCheckerFindsThePatternInTheSmallestBlocks(t *testing.T) {
	var c frame.PatternChecker
	for block := range slices.Chunk(pattern(9, 100), 2) {
		c.Check(block)
	}
	if c.Bits < 8*90 || c.BitErrors != 0 {
		t.Errorf("%d of %d bits wrong", c.BitErrors, c.Bits)
	}
}

func TestOtherBytesAreNotThePattern(t *testing.T) {
	for _, size := range []int{2, 4, 6, 9, 18, 500} {
		for name, data := range map[string][]byte{"zeros": make([]byte, 5000), "noise": randomBytes(5000, 1), "text": bytes.Repeat([]byte("not a pattern\n"), 300)} {
			var c frame.PatternChecker
			for block := range slices.Chunk(data, size) {
				c.Check(block)
			}
			if c.Bits > 0 {
				t.Errorf("%s in blocks of %d bytes: %d bits were taken for the pattern", name, size, c.Bits)
			}
		}
	}
}
