// Package gain applies a complex gain that depends on each sample's power, from a table.
package gain

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

const mantissaBits = 23

// Table holds the gain in straight steps. They are indexed by the top bits of a float32
// power, so they are logarithmic at no cost. A Table is read-only.
type Table struct {
	shift       uint32
	first, last uint32 // the bits of the powers covered; those beyond take the nearer end's gain
	steps       []step
	path        simd.Path
}

type step struct{ re, im, slopeRe, slopeIm float32 }

// Range is the powers that a table covers, 2^Low to 2^High, in 2^StepBits steps an octave.
type Range struct{ Low, High, StepBits int }

// New tabulates a map of amplitudes.
func New(r Range, through func(in float64) (out, phaseRad float64), path simd.Path) *Table {
	bits := func(exponent int) uint32 { return math.Float32bits(float32(math.Ldexp(1, exponent))) }
	t := &Table{shift: uint32(mantissaBits - r.StepBits), first: bits(r.Low), last: bits(r.High), path: path}
	t.steps = make([]step, (t.last-t.first)>>t.shift+1)
	width := float32(uint32(1) << t.shift)
	for i := range t.steps {
		in := math.Sqrt(float64(math.Float32frombits(t.first + uint32(i)<<t.shift)))
		out, phase := through(in)
		sin, cos := math.Sincos(phase)
		s := &t.steps[i]
		s.re, s.im = float32(out/in*cos), float32(out/in*sin)
		if i > 0 {
			before := &t.steps[i-1]
			before.slopeRe, before.slopeIm = (s.re-before.re)/width, (s.im-before.im)/width
		}
	}
	return t
}

// At returns the gain at a power.
func (t *Table) At(power float32) (re, im float32) {
	bits := min(max(math.Float32bits(power), t.first), t.last) - t.first
	s, along := &t.steps[bits>>(t.shift&31)], float32(int32(bits&(1<<(t.shift&31)-1)))
	return s.re + along*s.slopeRe, s.im + along*s.slopeIm
}

// Apply sets dst to after·map(before·src). dst is at least as long as src, and may be src.
// A sample's result does not depend on its place in the slice.
func (t *Table) Apply(dst, src []complex64, before, after float32) {
	dst = dst[:len(src)]
	if t.path != simd.Portable && t.applyVector(dst, src, before, after) {
		return
	}
	for i, v := range src {
		x, y := real(v)*before, imag(v)*before
		re, im := t.At(x*x + y*y)
		dst[i] = complex((x*re-y*im)*after, (x*im+y*re)*after)
	}
}
