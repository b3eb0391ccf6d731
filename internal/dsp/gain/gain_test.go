package gain

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

func bend(in float64) (out, phaseRad float64) { return math.Tanh(in), in / (1 + in) }

func TestEveryPathFollowsTheMap(t *testing.T) {
	for _, path := range simd.All() {
		table := New(Range{Low: -40, High: 12, StepBits: 7}, bend, path)
		property.Check(t, func(t *rapid.T) {
			src := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) complex64 {
				return complex(rapid.Float32Range(-9, 9).Draw(t, "re"), rapid.Float32Range(-9, 9).Draw(t, "im"))
			}), 0, 27).Draw(t, "src")
			got := append(slices.Clone(src), 7)
			table.Apply(got, got[:len(src)], 2, 3)
			for i, v := range src {
				size, angle := cmplx.Polar(2 * complex128(v))
				out, turn := bend(size)
				alone := []complex64{v}
				table.Apply(alone, alone, 2, 3)
				if want := cmplx.Rect(3*out, angle+turn); cmplx.Abs(complex128(got[i])-want) > 1e-5*3*out+1e-30 || alone[0] != got[i] {
					t.Fatalf("%v, sample %d: got %v, alone %v, want %v", path, i, got[i], alone[0], want)
				}
			}
			if got[len(src)] != 7 {
				t.Fatalf("%v wrote past the end", path)
			}
		})
	}
}

func TestWildSamplesStayInTheTable(t *testing.T) {
	for _, path := range simd.All() {
		nan, inf := float32(math.NaN()), float32(math.Inf(1))
		x := []complex64{complex(nan, -nan), complex(-inf, 1), complex(0, -nan), 3e38, 0, 8}
		New(Range{Low: -4, High: 2, StepBits: 3}, func(float64) (float64, float64) { return 1, 0 }, path).Apply(x, x, 1, 1)
		if x[4] != 0 || x[5] != 4 {
			t.Errorf("%v: got %v", path, x)
		}
	}
}

func BenchmarkApply(b *testing.B) {
	src, dst := make([]complex64, 1024), make([]complex64, 1024)
	for i := range src {
		src[i] = complex64(cmplx.Rect(1+math.Sin(float64(i*i)), float64(i)))
	}
	for _, path := range simd.All() {
		table := New(Range{Low: -40, High: 12, StepBits: 7}, bend, path)
		b.Run(path.String(), func(b *testing.B) {
			for b.Loop() {
				table.Apply(dst, src, 1, 1)
			}
		})
	}
}
