package fft

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

func noise(n int) []complex64 {
	random := rand.New(rand.NewPCG(uint64(n), 1))
	x := Aligned(n)
	for i := range x {
		x[i] = complex(random.Float32()-0.5, random.Float32()-0.5)
	}
	return x
}

func widen(x []complex64) []complex128 {
	wide := make([]complex128, len(x))
	for i, v := range x {
		wide[i] = complex128(v)
	}
	return wide
}

// mustMatch allows an RMS error of a few float32 roundings.
func mustMatch(t *testing.T, what string, got []complex64, want []complex128) {
	t.Helper()
	if ratio := cmplxs.Distance(widen(got), want, 2) / cmplxs.Norm(want, 2); !(ratio < 5e-7) {
		t.Fatalf("%s of %d points: relative error %.3g", what, len(want), ratio)
	}
}

// sizes holds every small size, every smooth one up to a bound, and some beyond the cache.
func sizes() []int {
	all, bound := []int{139, 1021, 2048, 6144, 8192}, 320
	if !testing.Short() {
		all, bound = append(all, 30720, 1<<16), 5000
	}
	for n := 1; n <= bound; n++ {
		if n <= 70 || Smooth(n) {
			all = append(all, n)
		}
	}
	return all
}

func TestTransformsMatchGonum(t *testing.T) {
	for _, n := range sizes() {
		x, got, oracle := noise(n), Aligned(n), fourier.NewCmplxFFT(n)
		spectrum, sequence := oracle.Coefficients(nil, widen(x)), oracle.Sequence(nil, widen(x))
		for _, path := range simd.All() {
			plan := New(n, path)
			plan.Forward(got, x)
			mustMatch(t, path.String()+" forward", got, spectrum)
			plan.Inverse(got, x)
			mustMatch(t, path.String()+" inverse", got, sequence)
		}
	}
}

func TestLargePrimeSizeFindsATone(t *testing.T) {
	const n, bin = 10007, 1234
	x, want := make([]complex64, n), make([]complex128, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, 2*math.Pi*float64(i*bin%n)/n))
	}
	want[bin] = n
	New(n, simd.Best()).Forward(x, x)
	mustMatch(t, "tone", x, want)
}

// checkPlacement runs an operation at any alignment and in place. It must give
// the same bits each way and leave all else alone.
func checkPlacement(t *rapid.T, x []complex64, outputs int, run func(dst, src []complex64)) {
	const guard = 9 + 9i
	want, original := Aligned(outputs), slices.Clone(x)
	run(want, x)
	if !slices.Equal(x, original) {
		t.Fatal("the input changed")
	}
	offset := rapid.IntRange(1, 8).Draw(t, "offset")
	for _, inPlace := range []bool{false, true} {
		room := slices.Repeat([]complex64{guard}, offset+outputs+1)
		dst, src := room[offset:][:outputs], x
		if inPlace {
			src = dst[:copy(dst, x)]
		}
		run(dst, src)
		if !slices.Equal(dst, want) || room[offset-1] != guard || room[offset+outputs] != guard {
			t.Fatalf("in place %v: the result differs or spills", inPlace)
		}
	}
}

func drawSize(t *rapid.T) int {
	return rapid.SampledFrom([]int{1, 7, 16, 30, 64, 128, 300, 512, 1200, 1536, 4096}).Draw(t, "n")
}

func drawPath(t *rapid.T) simd.Path { return rapid.SampledFrom(simd.All()).Draw(t, "path") }

func TestTransformsIgnorePlacement(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		n := drawSize(t)
		plan := New(n, drawPath(t))
		checkPlacement(t, noise(n), n, plan.Forward)
		checkPlacement(t, noise(n), n, plan.Inverse)
	})
}

func TestTransformsDoNotAllocate(t *testing.T) {
	for _, path := range simd.All() {
		for _, n := range []int{139, 4096} {
			plan, filter, x := New(n, path), NewFilter(someResponse(n), path), Aligned(n)
			narrow, wide := NewSynthesiser(Band{n, -6, 12, true, 1}, path), NewSynthesiser(Band{n, 0, n, true, 1}, path)
			if count := testing.AllocsPerRun(2, func() {
				plan.Forward(x, x)
				plan.Inverse(x, x)
				filter.Apply(x, x)
				narrow.Inverse(x, x)
				wide.Inverse(x, x)
			}); count != 0 {
				t.Errorf("%v, %d points: %v allocations", path, n, count)
			}
		}
	}
}

func TestShortSlicePanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("Forward wrote into spare capacity")
		}
	}()
	New(64, simd.Best()).Forward(make([]complex64, 63, 64), noise(64))
}

func BenchmarkForward(b *testing.B) {
	for _, n := range []int{300, 512, 1024, 1200, 2048, 4096, 8192} {
		for _, path := range simd.All() {
			b.Run(fmt.Sprint(n, "/", path), func(b *testing.B) {
				plan, dst, src := New(n, path), Aligned(n), noise(n)
				for b.Loop() {
					plan.Forward(dst, src)
				}
			})
		}
	}
}
