package frame_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func points(p frame.Params) int {
	g := must(p.Grid())
	return g.DataSymbols() * g.Carriers
}

// noiselessLLRs is a noiseless reception of labels.
func noiselessLLRs(labels []byte, bits int) []int8 {
	var llrs []int8
	for _, label := range labels {
		for b := bits - 1; b >= 0; b-- {
			llrs = append(llrs, 40-80*int8(label>>b&1))
		}
	}
	return llrs
}

// packed joins labels into bytes, top bit first.
func packed(labels []byte, bits int) []byte {
	out := make([]byte, (len(labels)*bits+7)/8)
	for i, llr := range noiselessLLRs(labels, bits) {
		out[i/8] |= byte(llr) & 0x80 >> (i % 8)
	}
	return out
}

// vector is one case of the outside reference data.
type vector struct {
	frame.Params
	Modulation string `json:"modulation"`
	BlockBits  int    `json:"tbs_bits"`
	Subframes  int    `json:"subframes"`
	RateHz     int    `json:"sample_rate"`
	folder     string
}

func (v vector) read(name string) []byte { return must(os.ReadFile(filepath.Join(v.folder, name))) }

func eachVector(t *testing.T, test func(*testing.T, vector)) {
	t.Helper()
	folders := must(filepath.Glob(filepath.Join(testenv.Reference(t, "lte", "vectors"), "*")))
	if len(folders) == 0 {
		t.Fatal("no vectors")
	}
	for _, folder := range folders {
		v := vector{Params: frame.Default(), folder: folder}
		if err := json.Unmarshal(v.read("case.json"), &v); err != nil {
			t.Fatal(err)
		}
		t.Run(filepath.Base(folder), func(t *testing.T) { test(t, v) })
	}
}

func TestVectorBits(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector) {
		n, bits := points(v.Params), must(v.Grid()).Modulation.Bits()
		encoder, decoder := must(frame.NewEncoder(v.Params, n)), must(frame.NewDecoder(v.Params, n))
		size := encoder.BlockBytes()
		if 8*size != v.BlockBits {
			t.Fatalf("blocks of %d bits, want %d", 8*size, v.BlockBits)
		}
		payload, scrambled := v.read("payload.bin"), v.read("scrambled.bits")
		labels, decoded := make([]byte, n), make([]byte, size)
		for i := range v.Subframes {
			block := payload[i*size:][:size]
			encoder.Encode(labels, block, v.FirstSubframe+i)
			if !bytes.Equal(packed(labels, bits), scrambled[i*n*bits/8:][:n*bits/8]) {
				t.Fatalf("subframe %d: the coded bits differ", i)
			}
			if !decoder.Decode(decoded, noiselessLLRs(labels, bits), v.FirstSubframe+i) || !bytes.Equal(decoded, block) {
				t.Fatalf("subframe %d does not decode", i)
			}
		}
	})
}

// Each reference symbol of the recording is demodulated by the standard's formula.
func TestVectorReferences(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector) {
		g, raw := must(v.Grid()), v.read("signal.cf32")
		signal := make([]complex64, len(raw)/8)
		must(binary.Decode(raw, binary.LittleEndian, signal))
		if g.RateHz() != float64(v.RateHz) || len(signal) != v.Subframes*g.SubframeSamples() {
			t.Fatalf("%d samples in a subframe at %g Hz", g.SubframeSamples(), g.RateHz())
		}
		start := g.ReferenceSymbol * g.FFTSize
		for _, prefix := range g.Prefixes[:g.ReferenceSymbol+1] {
			start += prefix
		}
		n, fft := float64(g.FFTSize), fourier.NewCmplxFFT(g.FFTSize)
		symbol, reference := make([]complex128, g.FFTSize), make([]complex64, g.Carriers)
		for slot := range v.Subframes * g.Slots {
			for i := range symbol {
				symbol[i] = complex128(signal[start+slot*g.SubframeSamples()/2+i]) * cmplx.Rect(1/math.Sqrt(n), -math.Pi*float64(i)/n)
			}
			fft.Coefficients(symbol, symbol)
			v.Reference(reference, (2*v.FirstSubframe+slot)%20)
			for k, got := range reference {
				if want := symbol[(g.FirstBin+k+g.FFTSize)%g.FFTSize]; cmplx.Abs(complex128(got)-want) > 3e-6 {
					t.Fatalf("slot %d, subcarrier %d: got %v, want %v", slot, k, got, want)
				}
			}
		}
	})
}
