package qam

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

// qam256 has no row in package frame. It is here to show that a row is all that it needs.
const qam256 frame.Modulation = "256qam"

func constellationOf(m frame.Modulation, path simd.Path) *Constellation {
	if m == qam256 {
		return newConstellation(8, false, path)
	}
	return New(m, path)
}

// standard gives point n for a label by the formulas of TS 36.211 7.1.
func standard(m frame.Modulation, bits, label, n int) complex128 {
	t := func(i int) float64 { return float64(1 - 2*(label>>(bits-1-i)&1)) }
	switch m {
	case frame.BPSK:
		return complex(t(0), 0)
	case frame.Pi2BPSK:
		return cmplx.Rect(t(0), math.Pi/2*float64(n))
	case frame.QPSK:
		return complex(t(0), t(1)) / math.Sqrt2
	case frame.QAM16:
		return complex(t(0)*(2-t(2)), t(1)*(2-t(3))) / cmplx.Sqrt(10)
	case qam256:
		return complex(t(0)*(8-t(2)*(4-t(4)*(2-t(6)))), t(1)*(8-t(3)*(4-t(5)*(2-t(7))))) / cmplx.Sqrt(170)
	default:
		return complex(t(0)*(4-t(2)*(2-t(4))), t(1)*(4-t(3)*(2-t(5)))) / cmplx.Sqrt(42)
	}
}

func TestMapFollowsTheStandard(t *testing.T) {
	for _, m := range append(frame.Modulations(), qam256) {
		for _, path := range simd.All() {
			c := constellationOf(m, path)
			labels, points := make([]byte, 131), make([]complex64, 131)
			for n := range labels {
				labels[n] = byte((n + n/4) % (1 << c.Bits()))
			}
			c.Map(points, labels)
			for n, point := range points {
				if want := standard(m, c.Bits(), int(labels[n]), n); cmplx.Abs(complex128(point)-want) > 1e-6 {
					t.Fatalf("%s, %s: point %d is %v, want %v", m, path, n, point, want)
				}
			}
		}
	}
}

func TestDecisionsMatchASearchOfEveryPoint(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		m := rapid.SampledFrom(append(frame.Modulations(), qam256)).Draw(t, "modulation")
		c := constellationOf(m, rapid.SampledFrom(simd.All()).Draw(t, "path"))
		bits := c.Bits()
		count := rapid.IntRange(1, 21).Draw(t, "count")
		src, precision := make([]complex64, count), make([]float32, count)
		for n := range src {
			src[n] = complex(rapid.Float32Range(-2, 2).Draw(t, "re"), rapid.Float32Range(-2, 2).Draw(t, "im"))
			precision[n] = float32(rapid.IntRange(0, 600).Draw(t, "precision")) / 4
		}
		const guard = 99
		llrs, labels := slices.Repeat([]int8{guard}, count*bits+1), make([]byte, count)
		if rapid.Bool().Draw(t, "even") {
			c.EvenLLRs(llrs, src, slices.Clone(precision))
			precision = slices.Repeat(precision[:1], count)
		} else {
			c.LLRs(llrs, src, precision)
		}
		c.Slice(labels, src)
		if llrs[count*bits] != guard {
			t.Fatal("LLRs wrote past its end")
		}
		total := 0.0
		for n, point := range src {
			distance := func(label int) float64 { return math.Pow(cmplx.Abs(complex128(point)-standard(m, bits, label, n)), 2) }
			var least [2]float64
			for bit := range bits {
				least = [2]float64{math.Inf(1), math.Inf(1)}
				for label := range 1 << bits {
					value := label >> (bits - 1 - bit) & 1
					least[value] = min(least[value], distance(label))
				}
				want := max(-127, min(127, LLRScale*float64(min(precision[n], c.MaxPrecision()))*(least[1]-least[0])))
				if got := llrs[n*bits+bit]; math.Abs(float64(got)-want) > 0.51 {
					t.Fatalf("bit %d of %v is %d, want %.2f", bit, point, got, want)
				}
			}
			nearest := min(least[0], least[1])
			if distance(int(labels[n])) > nearest+1e-5 {
				t.Fatalf("%v is sliced to label %d, which is not the nearest", point, labels[n])
			}
			total += float64(precision[n]) * nearest
		}
		if got := float64(c.Distance(src, precision)); math.Abs(got-total) > 1e-3*(1+total) {
			t.Fatalf("the distance is %g, want %g", got, total)
		}
	})
}
