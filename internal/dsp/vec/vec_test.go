package vec

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

func noise(n int, seed uint64) []complex64 {
	random := rand.New(rand.NewPCG(seed, 1))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(random.NormFloat64()), float32(random.NormFloat64()))
	}
	return x
}

func clipped(x complex128) complex128 { return cmplx.Rect(min(cmplx.Abs(x), 1.25), cmplx.Phase(x)) }

// maps pairs each element-wise kernel with its formula in float64.
var maps = []struct {
	name string
	run  func(k Kernels, dst, a, b []complex64)
	want func(a, b complex128) complex128
}{
	{"Scale", func(k Kernels, dst, a, _ []complex64) { k.Scale(dst, a, -1.5) }, func(a, _ complex128) complex128 { return -1.5 * a }},
	{"Rotate", func(k Kernels, dst, a, _ []complex64) { k.Rotate(dst, a, 0.5-2i) }, func(a, _ complex128) complex128 { return (0.5 - 2i) * a }},
	{"Mul", Kernels.Mul, func(a, b complex128) complex128 { return a * b }},
	{"MulConj", Kernels.MulConj, func(a, b complex128) complex128 { return a * cmplx.Conj(b) }},
	{"Add", Kernels.Add, func(a, b complex128) complex128 { return a + b }},
	{"Sub", Kernels.Sub, func(a, b complex128) complex128 { return a - b }},
	{"AddScaled", func(k Kernels, dst, a, b []complex64) { k.AddScaled(dst, a, b, 3) }, func(a, b complex128) complex128 { return a + 3*b }},
	{"Clip", func(k Kernels, dst, a, _ []complex64) { k.Clip(dst, a, 1.25) }, func(a, _ complex128) complex128 { return clipped(a) }},
	{"Excess", func(k Kernels, dst, a, _ []complex64) { k.Excess(dst, a, 1.25) }, func(a, _ complex128) complex128 { return clipped(a) - a }},
	{"Overdrive", func(k Kernels, dst, a, _ []complex64) { k.Overdrive(dst, a, 1.25, 2) }, func(a, _ complex128) complex128 { return 2*clipped(a) - a }},
	{"Power and MulReal", func(k Kernels, dst, a, b []complex64) {
		power := make([]float32, len(b))
		k.Power(power, b)
		k.MulReal(dst, a, power)
	}, func(a, b complex128) complex128 { return a * b * cmplx.Conj(b) }},
}

func TestMapsFollowTheirFormulasAtEveryLength(t *testing.T) {
	const guard = 7 + 7i
	a, b := noise(80, 1), noise(80, 2)
	a[3] = 0
	for _, path := range simd.All() {
		for _, m := range maps {
			for n := range a {
				dst := slices.Repeat([]complex64{guard}, n+1)
				m.run(On(path), dst, a[:n], b[:n])
				for i := range n {
					if want := m.want(complex128(a[i]), complex128(b[i])); !(cmplx.Abs(complex128(dst[i])-want) <= 2e-6*(1+cmplx.Abs(want))) {
						t.Fatalf("%v %s of %d: [%d] = %v, want %v", path, m.name, n, i, dst[i], want)
					}
				}
				if dst[n] != guard {
					t.Fatalf("%v %s wrote past %d elements", path, m.name, n)
				}
			}
		}
	}
}

func TestMapsIgnoreCutsAndAliasing(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		k := On(rapid.SampledFrom(simd.All()).Draw(t, "path"))
		n := rapid.IntRange(0, 200).Draw(t, "n")
		cut := rapid.IntRange(0, n).Draw(t, "cut")
		for _, m := range maps {
			a, b, whole := noise(n, 3), noise(n, 4), make([]complex64, n)
			m.run(k, whole, a, b)
			m.run(k, a[:cut], a[:cut], b[:cut])
			m.run(k, a[cut:], a[cut:], b[cut:])
			if !slices.Equal(a, whole) {
				t.Fatalf("%s differs when cut", m.name)
			}
		}
	})
}

func TestReductionsFollowTheirFormulas(t *testing.T) {
	for _, path := range simd.All() {
		for n := 0; n < 3*sumRun; n += 1 + n/70*500 {
			k, a, b := On(path), noise(n, uint64(n)), noise(n, 5)
			var energy, power, part float64
			var dot complex128
			for i := range a {
				x := complex128(a[i])
				energy, power = energy+real(x*cmplx.Conj(x)), max(power, real(x*cmplx.Conj(x)))
				part = max(part, math.Abs(real(x)), math.Abs(imag(x)))
				dot += x * cmplx.Conj(complex128(b[i]))
			}
			if !(math.Abs(k.Energy(a)-energy) <= 1e-5*energy && cmplx.Abs(k.Dot(a, b)-dot) <= 1e-5*energy) {
				t.Fatalf("%v, %d elements: energy %v and dot %v, want %v and %v", path, n, k.Energy(a), k.Dot(a, b), energy, dot)
			}
			nan := float32(math.NaN())
			a = slices.Insert(a, n/2, complex(nan, nan))
			if !(math.Abs(float64(k.PeakPower(a))-power) <= 1e-6*power) || float64(k.PeakPart(a)) != part {
				t.Fatalf("%v, %d elements: peaks %v and %v, want %v and %v", path, n, k.PeakPower(a), k.PeakPart(a), power, part)
			}
		}
	}
}

func TestReflectFollowsItsFormula(t *testing.T) {
	const n, share = 77, 0.75
	for _, path := range simd.All() {
		work, state, x := noise(n, 1), noise(n, 2), noise(n, 3)
		On(path).Reflect(work, state, x, 1.25, share)
		oldWork, oldState := noise(n, 1), noise(n, 2)
		for i := range x {
			wantState := complex128((1-share)*oldState[i] + share*oldWork[i])
			v := complex128(x[i]) + wantState
			wantWork := wantState + 2*(clipped(v)-v)
			if !(cmplx.Abs(complex128(state[i])-wantState)+cmplx.Abs(complex128(work[i])-wantWork) < 1e-5) {
				t.Fatalf("%v [%d]: state %v and work %v, want %v and %v", path, i, state[i], work[i], wantState, wantWork)
			}
		}
	}
}

func TestSamplesWithinTheLimitAreUntouched(t *testing.T) {
	for _, path := range simd.All() {
		x, out := append(noise(50, 6), 0, 1e-30), make([]complex64, 52)
		if On(path).Overdrive(out, x, 10, 1.7); !slices.Equal(out, x) {
			t.Errorf("%v: Overdrive changed samples within the limit", path)
		}
		if On(path).Excess(out, x, 10); !slices.Equal(out, make([]complex64, 52)) {
			t.Errorf("%v: Excess is not zero within the limit", path)
		}
	}
}

func TestShortDestinationPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("Scale wrote into spare capacity")
		}
	}()
	On(simd.Best()).Scale(make([]complex64, 3, 8), noise(8, 7), 1)
}

func BenchmarkMaps(b *testing.B) {
	x, y, dst := noise(1024, 1), noise(1024, 2), make([]complex64, 1024)
	for _, m := range maps {
		for _, path := range simd.All() {
			b.Run(m.name+"/"+path.String(), func(b *testing.B) {
				for b.Loop() {
					m.run(On(path), dst, x, y)
				}
			})
		}
	}
}
