// Package vec holds the element-wise kernels of the sample path.
//
// The first source slice sets the length; a shorter dst or second source
// panics. dst may be a source but may not overlap one in part. An element's
// result does not depend on its place in the slice, so a stream may be cut
// anywhere. Sums depend on the cut, and paths differ, by rounding.
package vec

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// Kernels are the operations on one CPU path. They hold no state, so
// goroutines may share them.
type Kernels struct{ *table }

// table is one path's kernels. They trust their lengths to be equal.
type table struct {
	scale     func(dst, src []complex64, gain float32)
	rotate    func(dst, src []complex64, by complex64)
	mul       func(dst, a, b []complex64)
	mulConj   func(dst, a, b []complex64)
	mulReal   func(dst, a []complex64, b []float32)
	addScaled func(dst, a, b []complex64, gain float32)
	power     func(dst []float32, src []complex64)
	addPower  func(sums []float64, src []complex64)
	levels    func(dst []float32, src []complex64) (energy, peak float32)
	energy    func(src []complex64) float32
	dot       func(a, b []complex64) complex64
	peakPower func(src []complex64) float32
	peakPart  func(src []complex64) float32
	limit     func(dst, src []complex64, limit, keep, gain float32)
	reflect   func(work, state, x []complex64, limit, share float32)
}

// sumRun is how many terms are summed in float32 before they join a float64 total.
const sumRun = 2048

// On returns the kernels of path, which must be one of simd.All.
func On(path simd.Path) Kernels { return Kernels{tableFor(path)} }

// first returns s[:n], and panics rather than reach into spare capacity.
func first[T complex64 | float32 | float64](s []T, n int) []T { return s[:len(s):len(s)][:n] }

// Scale sets dst = gain·src.
func (k Kernels) Scale(dst, src []complex64, gain float32) {
	k.scale(first(dst, len(src)), src, gain)
}

// Rotate sets dst = by·src.
func (k Kernels) Rotate(dst, src []complex64, by complex64) {
	k.rotate(first(dst, len(src)), src, by)
}

// Mul sets dst = a·b.
func (k Kernels) Mul(dst, a, b []complex64) { k.mul(first(dst, len(a)), a, first(b, len(a))) }

// MulConj sets dst = a·conj(b).
func (k Kernels) MulConj(dst, a, b []complex64) { k.mulConj(first(dst, len(a)), a, first(b, len(a))) }

// MulReal sets dst = a·b for a real b.
func (k Kernels) MulReal(dst, a []complex64, b []float32) {
	k.mulReal(first(dst, len(a)), a, first(b, len(a)))
}

// Add sets dst = a + b.
func (k Kernels) Add(dst, a, b []complex64) { k.AddScaled(dst, a, b, 1) }

// Sub sets dst = a − b.
func (k Kernels) Sub(dst, a, b []complex64) { k.AddScaled(dst, a, b, -1) }

// AddScaled sets dst = a + gain·b.
func (k Kernels) AddScaled(dst, a, b []complex64, gain float32) {
	k.addScaled(first(dst, len(a)), a, first(b, len(a)), gain)
}

// Power sets dst = |src|².
func (k Kernels) Power(dst []float32, src []complex64) { k.power(first(dst, len(src)), src) }

// Energy returns Σ|src|².
func (k Kernels) Energy(src []complex64) float64 {
	var sum float64
	for at := 0; at < len(src); at += sumRun {
		sum += float64(k.energy(src[at:min(at+sumRun, len(src))]))
	}
	return sum
}

// Dot returns Σ a·conj(b).
func (k Kernels) Dot(a, b []complex64) complex128 {
	b = first(b, len(a))
	var sum complex128
	for at := 0; at < len(a); at += sumRun {
		end := min(at+sumRun, len(a))
		sum += complex128(k.dot(a[at:end], b[at:end]))
	}
	return sum
}

// PeakPower returns the largest |src|², or 0 for no samples. It passes over NaNs.
func (k Kernels) PeakPower(src []complex64) float32 { return k.peakPower(src) }

// PeakPart returns the largest |re| or |im|, or 0 for no samples. It passes over NaNs.
func (k Kernels) PeakPart(src []complex64) float32 { return k.peakPart(src) }

// Clip sets dst = clip(src): each magnitude cut to limit, its phase kept.
// limit must be positive. Samples within it pass unchanged.
func (k Kernels) Clip(dst, src []complex64, limit float32) { k.Overdrive(dst, src, limit, 1) }

// Overdrive sets dst = src + gain·(clip(src) − src).
func (k Kernels) Overdrive(dst, src []complex64, limit, gain float32) {
	k.limit(first(dst, len(src)), src, limit, 1, gain)
}

// Excess sets dst = clip(src) − src, which is exactly zero within the limit.
func (k Kernels) Excess(dst, src []complex64, limit float32) {
	k.limit(first(dst, len(src)), src, limit, 0, 1)
}

// Reflect is the time-domain half of a Douglas–Rachford step, in one pass. It
// moves state a share of the way to work, then sets work = state + 2·(clip(v) − v)
// for v = x + state. The three may not overlap.
func (k Kernels) Reflect(work, state, x []complex64, limit, share float32) {
	k.reflect(first(work, len(x)), first(state, len(x)), x, limit, share)
}
