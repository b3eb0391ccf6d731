package conv

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

func encode(block ...byte) []byte {
	code := make([]byte, CodedBits(len(block)))
	Encode(code, block)
	return code
}

func TestImpulseResponseIsTheGenerators(t *testing.T) {
	var a, b int
	for code := encode(1)[14:]; len(code) > 0; code = code[2:] {
		a, b = 2*a+int(code[0]), 2*b+int(code[1])
	}
	if a != 0o133 || b != 0o171 {
		t.Errorf("generators %o and %o", a, b)
	}
}

func TestFreeDistances(t *testing.T) {
	half, punctured := math.MaxInt, math.MaxInt
	for block := 1; block < 1<<12; block++ {
		all, kept := 0, 0
		for i, bit := range encode(byte(block>>8), byte(block)) {
			if all += int(bit); Kept(i) {
				kept += int(bit)
			}
		}
		half, punctured = min(half, all), min(punctured, kept)
	}
	if half != 10 || punctured != 5 {
		t.Errorf("free distances %d and %d, want 10 and 5", half, punctured)
	}
}

func likelihood(llrs []int8, block ...byte) (sum int) {
	for i, bit := range encode(block...) {
		sum += int(llrs[i]) * (1 - 2*int(bit))
	}
	return sum
}

func TestViterbiFindsWhatASearchDoes(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	llrs, got := make([]int8, CodedBits(1)), make([]byte, 1)
	for range 100 {
		for i := range llrs {
			llrs[i] = int8(r.Uint32())
		}
		best := math.MinInt
		for block := range 256 {
			best = max(best, likelihood(llrs, byte(block)))
		}
		for _, path := range simd.All() {
			if NewDecoder(1, path).Decode(got, llrs); likelihood(llrs, got...) != best {
				t.Fatalf("%v: block %x is not the likeliest for %v", path, got, llrs)
			}
		}
	}
}

// Full-scale LLRs make the metrics grow fastest.
func TestALongLoudBlockWithErrors(t *testing.T) {
	block := make([]byte, 1000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(block)
	var llrs []int8
	for i, bit := range encode(block...) {
		if i%501 < 4 {
			bit ^= 1
		}
		llrs = append(llrs, 127+int8(bit))
	}
	for _, path := range simd.All() {
		got := make([]byte, len(block))
		if NewDecoder(len(block), path).Decode(got, llrs); !bytes.Equal(got, block) {
			t.Errorf("%v: the block is wrong", path)
		}
	}
}
