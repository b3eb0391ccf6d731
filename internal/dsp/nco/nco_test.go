package nco

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

func TestMixIsTheFormulaHoweverItIsCut(t *testing.T) {
	const rateHz, input = 1 << 20, 0.6 - 0.3i
	property.Check(t, func(t *rapid.T) {
		path := rapid.SampledFrom(simd.All()).Draw(t, "path")
		freqHz := rapid.Int64Range(-rateHz, rateHz).Draw(t, "frequency")
		first := rapid.Int64Range(-1<<40, 1<<40).Draw(t, "first")
		whole := slices.Repeat([]complex64{input}, 2*span+5)
		pieces := slices.Clone(whole)
		o := New(float64(freqHz), rateHz, path)
		o.MoveTo(first)
		o.Mix(whole, whole)
		for i, got := range whole {
			want := input * cmplx.Rect(1, 2*math.Pi*float64((first+int64(i))*freqHz%rateHz)/rateHz)
			if cmplx.Abs(complex128(got)-want) > 3e-7 {
				t.Fatalf("sample %d is %v, want %v", i, got, want)
			}
		}
		o.MoveTo(first)
		for piece := range slices.Chunk(pieces, rapid.IntRange(1, span+9).Draw(t, "piece")) {
			o.Mix(piece, piece)
		}
		if !slices.Equal(pieces, whole) {
			t.Fatal("mixing in pieces gave other samples")
		}
	})
}
