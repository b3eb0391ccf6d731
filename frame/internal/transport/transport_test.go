package transport

import (
	"bytes"
	"math/bits"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/frame/internal/crc"
	"github.com/lowcrest/lowcrest/frame/internal/turbo"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

// model follows TS 36.212 5.2.2 a bit and a block at a time.
func model(f Format, block []byte) []byte {
	whole := append(bytes.Clone(block), 0, 0, 0)
	crc.New(crc.A, simd.Portable).Seal(whole)
	count := 1
	if 8*len(whole) > 6144 {
		count = (8*len(whole) + 6119) / 6120
	}
	var coded []byte
	for r := range count {
		codeBlock := bytes.Clone(whole[r*len(whole)/count:][:len(whole)/count])
		if count > 1 {
			codeBlock = append(codeBlock, 0, 0, 0)
			crc.New(crc.B, simd.Portable).Seal(codeBlock)
		}
		sent := f.Bits * (f.Points / count)
		if r >= count-f.Points%count {
			sent += f.Bits
		}
		code, _ := turbo.Find(8 * len(codeBlock))
		e, out := turbo.NewEncoder(code, simd.Portable), make([]byte, (sent+7)&^7)
		e.Encode(codeBlock)
		e.Gather(out, code.Order(len(out)))
		coded = append(coded, out[:sent]...)
	}
	x1, x2 := make([]byte, 1631+len(coded)), make([]byte, 1631+len(coded))
	x1[0] = 1
	for n := range 31 {
		x2[n] = byte(f.Seeds[0] >> n & 1)
	}
	for n := range len(x1) - 31 {
		x1[n+31], x2[n+31] = x1[n+3]^x1[n], x2[n+3]^x2[n+2]^x2[n+1]^x2[n]
	}
	var labels []byte
	n := 1600
	for row := range f.Rows {
		for point := row; point < f.Points; point += f.Rows {
			var label byte
			for _, bit := range coded[point*f.Bits:][:f.Bits] {
				label, n = label<<1|(bit^x1[n]^x2[n]), n+1
			}
			labels = append(labels, label)
		}
	}
	return labels
}

func TestAnyFormatMatchesTheModelAndDecodes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	most := 20000
	if testing.Short() {
		most = 1000
	}
	property.Check(t, func(t *rapid.T) {
		f := Format{
			Code: Code(max(0, rapid.IntRange(-3, 3).Draw(t, "code"))), Points: rapid.IntRange(100, most).Draw(t, "points"),
			Bits: rapid.SampledFrom([]int{1, 2, 4, 6}).Draw(t, "bits"), Rows: rapid.SampledFrom([]int{10, 12}).Draw(t, "rows"),
			Seeds: []uint32{rapid.Uint32Range(0, 1<<30).Draw(t, "seed")},
		}
		f.BlockBytes = f.Fit(f.codedBits() * rapid.IntRange(9, 88).Draw(t, "percent") / 100)
		path := rapid.SampledFrom(simd.All()).Draw(t, "path")
		block, labels, got := randomBlock(r, f), make([]byte, f.Points), make([]byte, f.BlockBytes)
		NewEncoder(f, path).Encode(labels, block, 0)
		if f.Code == Turbo && !bytes.Equal(labels, model(f, block)) {
			t.Fatal("the labels differ from the model's")
		}
		var llrs []int8
		for _, label := range labels {
			for bit := f.Bits - 1; bit >= 0; bit-- {
				llrs = append(llrs, 127+int8(label>>bit&1))
			}
		}
		if !NewDecoder(f, path).Decode(got, llrs, 0, false) || !bytes.Equal(got, block) {
			t.Fatal("the block is lost")
		}
	})
}

// trial sends blocks through white noise, and counts those that fail and the wrong bits of the guesses.
func trial(t *testing.T, f Format, path simd.Path, snrDB float64, blocks int) (bad int, bitErrorRate float64) {
	t.Helper()
	r := rand.New(rand.NewPCG(1, 1))
	e, d, labels, got := NewEncoder(f, path), NewDecoder(f, path), make([]byte, f.Points), make([]byte, f.BlockBytes)
	for range blocks {
		block := randomBlock(r, f)
		e.Encode(labels, block, 0)
		if !d.Decode(got, receive(r, labels, f.Bits, snrDB), 0, false) {
			bad++
		} else if !bytes.Equal(got, block) {
			t.Fatal("a wrong block passed")
		}
		for i := range got {
			bitErrorRate += float64(bits.OnesCount8(got[i]^block[i])) / float64(8*len(got)*blocks)
		}
	}
	return bad, bitErrorRate
}

// 25 resource blocks at MCS 5, 10, 20 and 28. A tenth of the blocks fail about 0.2 dB lower.
func TestTurboSensitivity(t *testing.T) {
	blocks, paths := 30, simd.All()
	if testing.Short() {
		blocks, paths = 3, []simd.Path{simd.Best()}
	}
	for _, c := range []struct {
		blockBits, bits int
		snrDB           float64
	}{{2216, 2, -1.4}, {4392, 2, 2.6}, {10680, 4, 10.4}, {18336, 6, 17.75}} {
		f := Format{BlockBytes: c.blockBits / 8, Points: 3600, Bits: c.bits, Rows: 12, Seeds: []uint32{1}}
		for _, path := range paths {
			if bad, _ := trial(t, f, path, c.snrDB, blocks); bad > blocks/10 {
				t.Errorf("%v, blocks of %d bits: %d of %d fail at %g dB", path, c.blockBits, bad, blocks, c.snrDB)
			}
		}
	}
}

// Uncoded QPSK follows the Q function. The convolutional codes are at an Eb/N0 of 3 and 4 dB,
// where only soft decisions come below 1e-3.
func TestFailedBlocksKeepTheBestGuess(t *testing.T) {
	for _, c := range []struct {
		code               Code
		snrDB, least, most float64
	}{{Uncoded, 3, 0.076, 0.082}, {Conv12, 3, 1e-4, 1e-3}, {Conv34, 5.76, 1e-4, 1e-3}, {Turbo, 0, 0.02, 0.2}} {
		f := Format{Code: c.code, Points: 14400, Bits: 2, Rows: 12, Seeds: []uint32{1}}
		f.BlockBytes = f.Fit(f.codedBits() / 2)
		if bad, rate := trial(t, f, simd.Best(), c.snrDB, 8); bad == 0 || rate < c.least || rate > c.most {
			t.Errorf("code %d: %d bad blocks, and %g of the bits wrong", c.code, bad, rate)
		}
	}
}

func TestNothingIsAllocatedWhileStreaming(t *testing.T) {
	for code := range Uncoded + 1 {
		f := Format{Code: code, Points: 3600, Bits: 4, Rows: 12, Seeds: []uint32{1}}
		f.BlockBytes = f.Fit(10704)
		e, d := NewEncoder(f, simd.Best()), NewDecoder(f, simd.Best())
		block, labels, llrs := make([]byte, f.BlockBytes), make([]byte, f.Points), make([]int8, f.codedBits())
		if n := testing.AllocsPerRun(2, func() { e.Encode(labels, block, 0); d.Decode(block, llrs, 0, false) }); n > 0 {
			t.Errorf("code %d: %g allocations", code, n)
		}
	}
}
