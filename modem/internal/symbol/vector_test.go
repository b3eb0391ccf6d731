package symbol

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

func TestKernelsOnEveryPath(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 40).Draw(t, "n")
		values := rapid.SliceOfN(rapid.Float32Range(0, 9), n, n)
		a, b, noise := values.Draw(t, "a"), values.Draw(t, "b"), rapid.Float32Range(1e-3, 9).Draw(t, "noise")
		for _, path := range simd.All() {
			subcarriers, bounds := make([]complex64, n), make([]uint32, n)
			for i := range n {
				subcarriers[i], bounds[i] = complex(b[i], -1), math.Float32bits(b[i])
			}
			checkMMSEVector(t, subcarriers, a, noise, path)
			mse, least := mmse(subcarriers, a, noise, path), raise(bounds, a, path)
			for i := range n {
				mse -= noise / (a[i] + noise)
				if vec.Norm(vec.Scaled(subcarriers[i], a[i]+noise)-complex(b[i], -1)) > 1e-9 {
					t.Fatalf("%s: subcarrier %d is %v", path, i, subcarriers[i])
				}
				if want := max(math.Float32bits(b[i]), math.Float32bits(a[i])>>8<<8); bounds[i] != want {
					t.Fatalf("%s: bound %d is %#x, want %#x", path, i, bounds[i], want)
				}
			}
			if mse*mse > 1e-8 || least != slices.Min(bounds) {
				t.Fatalf("%s: the sum is off by %g, and the least bound is %#x of %#x", path, mse, least, bounds)
			}
		}
	})
}

func checkMMSEVector(t *rapid.T, elements []complex64, parts []float32, noise float32, path simd.Path) {
	channel, got := make([]complex64, len(elements)), make([]complex64, len(elements))
	for i, part := range parts {
		channel[i] = complex(part-4, parts[len(parts)-1-i])
	}
	done, mse := mmseVector(got, elements, channel, noise, path)
	for i, h := range channel[:done] {
		mse -= noise / (vec.Norm(h) + noise)
		if vec.Norm(vec.Scaled(got[i], vec.Norm(h)+noise)-vec.ProductConj(elements[i], h)) > 1e-7 {
			t.Fatalf("%s: equalised subcarrier %d is %v", path, i, got[i])
		}
	}
	if mse*mse > 1e-8 {
		t.Fatalf("%s: the equaliser's sum is off by %g", path, mse)
	}
}
