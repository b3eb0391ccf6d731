package turbo

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/frame/internal/crc"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

func TestTableIsTheStandards(t *testing.T) {
	text, err := os.ReadFile(testenv.Reference(t, "lte", "tables", "turbo_qpp.csv"))
	if err != nil {
		t.Fatal(err)
	}
	var rows []string
	for _, p := range polynomials {
		rows = append(rows, fmt.Sprintf("%d,%d,%d", p.size, p.f1, p.f2))
	}
	if !slices.Equal(rows, strings.Fields(string(text))[1:]) {
		t.Error("the tables differ")
	}
}

// eachCode visits all the sizes, or a spread of them under -short.
func eachCode(visit func(Code)) {
	for i, p := range polynomials {
		if !testing.Short() || i%17 == 0 {
			code, _ := Find(int(p.size))
			visit(code)
		}
	}
}

func sealedBlock(r *rand.Rand, code Code) []byte {
	block := make([]byte, code.size/8)
	for i := range block {
		block[i] = byte(r.Uint32())
	}
	crc.New(crc.B, simd.Portable).Seal(block)
	return block
}

func TestEncoderAgreesWithAShiftRegister(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	eachCode(func(code Code) {
		blocks := [][]byte{sealedBlock(r, code), sealedBlock(r, code)}
		want := make([]byte, 3*stride)
		for lane, block := range blocks {
			for which := range 2 {
				var s1, s2, s3 byte
				step := func(x byte) byte {
					a := x ^ s2 ^ s3
					z := a ^ s1 ^ s3
					s1, s2, s3 = a, s1, s2
					return z
				}
				for i := range code.size {
					at := i
					if which == 1 {
						at = int((int64(code.f1)*int64(i) + int64(code.f2)*int64(i)*int64(i)) % int64(code.size))
					}
					x := block[at/8] >> (7 - at%8) & 1
					want[at] |= x << lane
					want[(1+which)*stride+i] |= step(x) << lane
				}
				for n := 6 * which; n < 6*which+6; n += 2 {
					x := s2 ^ s3
					want[code.tailPlace(n)] |= x << lane
					want[code.tailPlace(n+1)] |= step(x) << lane
				}
			}
		}
		for _, path := range simd.All() {
			e := NewEncoder(code, path)
			if e.Encode(slices.Concat(blocks...)); !bytes.Equal(e.streams[:len(want)], want) {
				t.Fatalf("%v, %d bits: the streams differ", path, code.size)
			}
		}
	})
}

// send gives the first count bits of a block's code, as LLRs of 40 in Gaussian noise.
func send(r *rand.Rand, code Code, block []byte, count int, deviation float64) []int8 {
	e, coded := NewEncoder(code, simd.Best()), make([]byte, count)
	e.Encode(block)
	e.Gather(coded, code.Order(count))
	llrs := make([]int8, count)
	for i, bit := range coded {
		llrs[i] = int8(min(max(40-80*float64(bit)+deviation*r.NormFloat64(), -128), 127))
	}
	return llrs
}

func decode(d *Decoder, llrs []int8) ([]byte, bool) {
	order, block := d.code.Order(len(llrs)), make([]byte, d.code.size/8)
	d.Locate(order)
	d.NewLoader(order).Load(llrs)
	return block, d.Decode(block)
}

func TestALoaderPutsEachLLRInItsPlace(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{40, 136, 528, 1056, 2112, 5504, MaxSize} {
		code, _ := Find(size)
		for _, path := range simd.All() {
			d := NewDecoder(code, crc.B, path)
			for _, count := range []int{7 * size, size / 2, 4 * size / 3} {
				order := code.Order(count)
				d.Locate(order)
				l := d.NewLoader(order)
				for _, sent := range []int{count, count - 9} {
					llrs, want := make([]int8, sent), make([]int16, d.inputs())
					for i := range llrs {
						llrs[i] = int8(r.Uint32())
						want[order[i]] += int16(llrs[i])
					}
					if l.Load(llrs); !slices.Equal(d.input[:len(want)], want) {
						t.Errorf("%v, %d bits, %d of %d sent: the input differs", path, size, sent, count)
					}
					d.Decode(make([]byte, size/8))
				}
			}
		}
	}
}

func TestEverySizeDecodesThroughNoiseAndNotFromSilence(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	eachCode(func(code Code) {
		block := sealedBlock(r, code)
		llrs := send(r, code, block, 2*code.size, 22)
		for _, path := range simd.All() {
			d := NewDecoder(code, crc.B, path)
			if got, ok := decode(d, llrs); !ok || !bytes.Equal(got, block) {
				t.Errorf("%v, %d bits: the block is lost", path, code.size)
			}
			if _, ok := decode(d, nil); ok {
				t.Errorf("%v, %d bits: silence decodes", path, code.size)
			}
		}
	})
}

// The twins work on whole ints, so they would also differ after an overflow in 16 bits.
func TestKernelsAgreeWithTheirTwins(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{40, 136, 528, 1056, 2112} {
		code, _ := Find(size)
		// Every bit four times at full scale, and a CRC that never stops the decoder early.
		block := sealedBlock(r, code)
		block[0] ^= 1
		loud := send(r, code, block, 12*size, 0)
		for i, value := range loud {
			loud[i] = 127 - value>>7
		}
		for name, llrs := range map[string][]int8{"loud": loud, "marginal": send(r, code, block, 2*size, 37), "noise": send(r, code, block, 12*size, 1e4)} {
			for _, path := range simd.All()[1:] {
				d := NewDecoder(code, crc.B, path)
				twin := newDecoder(code, crc.B, d.check, portable(d.kernels.lanes).kernels())
				got, _ := decode(d, llrs)
				want, _ := decode(twin, llrs)
				if !bytes.Equal(got, want) || !slices.Equal(d.posterior, twin.posterior) || name == "loud" && !bytes.Equal(got, block) {
					t.Errorf("%v, %d bits, %s: the results differ", path, size, name)
				}
			}
		}
	}
}

// The first decoder hears a whisper of a sound block, and the second the shout of another.
func TestALoneCRCThatHoldsOnlyOnceIsNotTrusted(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	code, _ := Find(512)
	sound, other := sealedBlock(r, code), sealedBlock(r, code)
	other[0] ^= 1
	const count = 3 * 512
	for poly, trusted := range map[crc.Poly]bool{crc.A: false, crc.B: true} {
		crc.New(poly, simd.Portable).Seal(sound)
		llrs, shout := send(r, code, sound, count, 0), send(r, code, other, count, 0)
		for i, place := range code.Order(count) {
			if llrs[i] /= 20; place >= 2*stride && int(place) < 2*stride+code.size {
				llrs[i] = 3 * shout[i]
			}
		}
		if _, ok := decode(NewDecoder(code, poly, simd.Best()), llrs); ok != trusted {
			t.Errorf("polynomial %06X: decoded = %v", poly, ok)
		}
	}
}
