package sample

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

var integers = []Format{CS16, CS8, CU8}

// encodeByFormula is the definition, in float64.
func encodeByFormula(f Format, src []complex64) (data []byte, saturated int) {
	full := math.Ldexp(1, f.Bits-1)
	for _, x := range src {
		over := false
		for _, part := range []float32{real(x), imag(x)} {
			exact := math.RoundToEven(float64(part) * full)
			level := min(max(exact, -full), full-1)
			if math.IsNaN(exact) {
				level = -full
			}
			over = over || level != exact
			if f.Kind == Unsigned {
				level += full
			}
			data = append(data, binary.LittleEndian.AppendUint16(nil, uint16(int32(level)))[:f.Bits/8]...)
		}
		if over {
			saturated++
		}
	}
	return data, saturated
}

func TestEncodeFollowsTheFormula(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		f := rapid.SampledFrom(integers).Draw(t, "format")
		full := float32(int(1) << (f.Bits - 1))
		inf := float32(math.Inf(1))
		part := rapid.OneOf(
			rapid.Float32Range(-1.2, 1.2),
			rapid.Map(rapid.IntRange(-9, 9), func(n int) float32 { return float32(n) / 2 / full }),
			rapid.Map(rapid.IntRange(-6, 6), func(n int) float32 { return 1 + float32(n)/4/full }),
			rapid.Map(rapid.IntRange(-6, 6), func(n int) float32 { return -1 + float32(n)/4/full }),
			rapid.SampledFrom([]float32{inf, -inf, float32(math.NaN()), 1e30, -1e30, 65536, -65536}),
		)
		src := make([]complex64, rapid.IntRange(0, 70).Draw(t, "length"))
		for i := range src {
			src[i] = complex(part.Draw(t, "I"), part.Draw(t, "Q"))
		}
		if rapid.Bool().Draw(t, "apart") { // so that one sample decides whether a long run saturates
			src = slices.Concat(src[:min(len(src), 2)], make([]complex64, 130), src[:min(len(src), 1)])
		}
		want, wantSaturated := encodeByFormula(f, src)
		for _, path := range simd.All() {
			got := bytes.Repeat([]byte{0xa5}, len(want)+64)
			saturated := NewCodec(f, path).Encode(got, src)
			if !bytes.Equal(got[:len(want)], want) || saturated != wantSaturated {
				t.Fatalf("%v: %x with %d saturated, want %x with %d", path, got[:len(want)], saturated, want, wantSaturated)
			}
			if bytes.Count(got[len(want):], []byte{0xa5}) != 64 {
				t.Fatalf("%v wrote past the end", path)
			}
		}
	})
}

func TestEveryLevelDecodesExactlyAndEncodesBack(t *testing.T) {
	for _, f := range integers {
		full := 1 << (f.Bits - 1)
		var want []complex64
		for level := -full; level < full; level++ {
			want = append(want, complex(float32(level)/float32(full), float32(-1-level)/float32(full)))
		}
		want = append(want, want[:7]...)
		data, _ := encodeByFormula(f, want)
		for _, path := range simd.All() {
			got, back := make([]complex64, len(want)), make([]byte, len(data))
			codec := NewCodec(f, path)
			codec.Decode(got, data)
			if !bytes.Equal(Bytes(got), Bytes(want)) {
				t.Errorf("%v on %v decodes wrongly", f, path)
			}
			if codec.Encode(back, got) != 0 || !bytes.Equal(back, data) {
				t.Errorf("%v on %v does not encode back", f, path)
			}
		}
	}
}

func TestEveryDatatypeDecodes(t *testing.T) {
	// Each is 0.5 − 0.25i.
	for datatype, data := range map[string]string{
		"cf32_le": "\x00\x00\x00\x3f\x00\x00\x80\xbe", "cf32_be": "\x3f\x00\x00\x00\xbe\x80\x00\x00",
		"cf64_le": "\x00\x00\x00\x00\x00\x00\xe0\x3f\x00\x00\x00\x00\x00\x00\xd0\xbf",
		"cf64_be": "\x3f\xe0\x00\x00\x00\x00\x00\x00\xbf\xd0\x00\x00\x00\x00\x00\x00",
		"ci32_le": "\x00\x00\x00\x40\x00\x00\x00\xe0", "ci32_be": "\x40\x00\x00\x00\xe0\x00\x00\x00",
		"cu32_le": "\x00\x00\x00\xc0\x00\x00\x00\x60", "cu32_be": "\xc0\x00\x00\x00\x60\x00\x00\x00",
		"ci24_le": "\x00\x00\x40\x00\x00\xe0",
		"ci16_le": "\x00\x40\x00\xe0", "ci16_be": "\x40\x00\xe0\x00",
		"cu16_le": "\x00\xc0\x00\x60", "cu16_be": "\xc0\x00\x60\x00",
		"ci8": "\x40\xe0", "cu8": "\xc0\x60",
	} {
		f, err := Parse(datatype)
		if err != nil || f.Datatype() != datatype {
			t.Fatalf("%s is read as %s, %v", datatype, f.Datatype(), err)
		}
		got := make([]complex64, 35)
		NewCodec(f, simd.Best()).Decode(got, bytes.Repeat([]byte(data), len(got)))
		for i, x := range got {
			if x != 0.5-0.25i {
				t.Fatalf("%s: sample %d is %v", datatype, i, x)
			}
		}
	}
}

func TestParse(t *testing.T) {
	for name, want := range map[string]Format{"CF32": CF32, "fc32": CF32, "sc16": CS16, "ci16-le": CS16, "ci8_le": CS8, "cu8_be": CU8} {
		if got, err := Parse(name); got != want || err != nil {
			t.Errorf("%q is %v, %v; want %v", name, got, err, want)
		}
	}
	for name, want := range map[string]string{"rf32_le": "real-valued", "ru8": "real-valued", "cf16": "unknown", "": "unknown", "cs": "unknown", "cs99999999999999999999": "unknown"} {
		if _, err := Parse(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", name, err, want)
		}
	}
}

func TestFirstWild(t *testing.T) {
	for _, path := range simd.All() {
		codec := NewCodec(CF32, path)
		samples := make([]complex64, 53)
		for i := range samples {
			samples[i] = -99 + 99i
		}
		if got := codec.FirstWild(samples, 100); got != -1 {
			t.Fatalf("%v finds sample %d among tame ones", path, got)
		}
		for at := range samples {
			for _, wild := range []complex64{100, -100i, complex(float32(math.NaN()), 0), complex(0, float32(math.Inf(-1)))} {
				samples[at], wild = wild, samples[at]
				if got := codec.FirstWild(samples, 100); got != at {
					t.Fatalf("%v finds %v at %d, not %d", path, samples[at], got, at)
				}
				samples[at] = wild
			}
		}
	}
}

func BenchmarkCodec(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	samples := make([]complex64, 1<<15)
	for i := range samples {
		samples[i] = complex64(complex(random.NormFloat64()/4, random.NormFloat64()/4))
	}
	for _, f := range []Format{CS16, CS8} {
		for _, path := range simd.All() {
			codec, data := NewCodec(f, path), make([]byte, len(samples)*f.Size())
			for name, convert := range map[string]func(){
				"encode": func() { codec.Encode(data, samples) },
				"decode": func() { codec.Decode(samples, data) },
			} {
				b.Run(name+"/"+f.String()+"/"+path.String(), func(b *testing.B) {
					for b.Loop() {
						convert()
					}
					b.ReportMetric(float64(b.N*len(samples))/b.Elapsed().Seconds()/1e6, "MS/s")
				})
			}
		}
	}
}
