package transport

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// widest is 100 resource blocks at MCS 20.
var widest = Format{Code: Turbo, BlockBytes: 43816 / 8, Points: 14400, Bits: 4, Rows: 12, Seeds: []uint32{1}}

func randomBlock(r *rand.Rand, f Format) []byte {
	block := make([]byte, f.BlockBytes)
	for i := range block {
		block[i] = byte(r.Uint32())
	}
	return block
}

// receive sends labels as LTE's QPSK, 16QAM or 64QAM through white noise, and gives max-log LLRs.
func receive(r *rand.Rand, labels []byte, bits int, snrDB float64) []int8 {
	depth := bits / 2
	noise := 2 * (math.Pow(4, float64(depth)) - 1) / 3 / math.Pow(10, snrDB/10)
	levels := make([]float64, 1<<depth) // by the bits of one axis, the sign lowest
	for code := range levels {
		for k := depth - 1; k >= 0; k-- {
			levels[code] = float64(1-2*(code>>k&1)) * (float64(int(1)<<(depth-1-k)) - levels[code])
		}
	}
	llrs := make([]int8, len(labels)*bits)
	for i, label := range labels {
		for axis := range 2 {
			sent := 0
			for k := range depth {
				sent |= int(label>>(bits-1-2*k-axis)&1) << k
			}
			y := levels[sent] + r.NormFloat64()*math.Sqrt(noise/2)
			for k := range depth {
				nearest := [2]float64{math.Inf(1), math.Inf(1)}
				for code, level := range levels {
					nearest[code>>k&1] = min(nearest[code>>k&1], (y-level)*(y-level))
				}
				llrs[i*bits+2*k+axis] = int8(min(max(math.Round(8*(nearest[1]-nearest[0])/noise), -127), 127))
			}
		}
	}
	return llrs
}

func BenchmarkEncode(b *testing.B) {
	for _, path := range simd.All() {
		b.Run(path.String(), func(b *testing.B) {
			e, labels, block := NewEncoder(widest, path), make([]byte, widest.Points), randomBlock(rand.New(rand.NewPCG(1, 1)), widest)
			for b.Loop() {
				e.Encode(labels, block, 0)
			}
		})
	}
}

func BenchmarkDecode(b *testing.B) {
	viterbi := widest
	viterbi.Code = Conv12
	viterbi.BlockBytes = viterbi.Fit(0)
	for _, c := range []struct {
		name   string
		format Format
		snrDB  float64
		ok     bool
	}{{"15dB", widest, 15, true}, {"11.5dB", widest, 11.5, true}, {"hopeless", widest, 0, false}, {"conv12", viterbi, 15, true}} {
		r := rand.New(rand.NewPCG(1, 1))
		labels, block := make([]byte, c.format.Points), randomBlock(r, c.format)
		NewEncoder(c.format, simd.Best()).Encode(labels, block, 0)
		llrs := receive(r, labels, c.format.Bits, c.snrDB)
		for _, path := range simd.All() {
			b.Run(c.name+"/"+path.String(), func(b *testing.B) {
				d := NewDecoder(c.format, path)
				for b.Loop() {
					if d.Decode(block, llrs, 0, true) != c.ok {
						b.Fatal("unexpected verdict")
					}
				}
			})
		}
	}
}
