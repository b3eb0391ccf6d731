package pa

import "math"

// A table's steps are the top bits of a float32 power, so they are logarithmic and cover
// every value with no range check. The shifts give 128 and 2048 steps an octave; the inverse
// needs more because it is steep near saturation.
const (
	forwardShift = 16
	inverseShift = 12
)

// gainTable holds a complex gain against input power, in straight pieces.
type gainTable struct {
	shift       uint32
	first, last uint32 // the bits of the powers covered; those beyond take the nearer end
	steps       []gainStep
}

type gainStep struct{ re, im, slopeRe, slopeIm float32 }

// newGainTable tabulates a map of amplitudes.
func newGainTable(shift uint32, through func(float64) (amplitude, phaseRad float64)) *gainTable {
	lowest, highest := float32(0x1p-60), float32(0x1p60)
	if shift == inverseShift {
		lowest, highest = 0x1p-24, 0x1p4
	}
	t := &gainTable{shift: shift, first: math.Float32bits(lowest), last: math.Float32bits(highest)}
	t.steps = make([]gainStep, (t.last-t.first)>>shift+1)
	width := float32(uint32(1) << shift)
	for i := range t.steps {
		in := math.Sqrt(float64(math.Float32frombits(t.first + uint32(i)<<shift)))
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

func (t *gainTable) at(power float32) (re, im float32) {
	bits := min(max(math.Float32bits(power), t.first), t.last) - t.first
	s, along := &t.steps[bits>>(t.shift&31)], float32(int32(bits&(1<<(t.shift&31)-1)))
	return s.re + along*s.slopeRe, s.im + along*s.slopeIm
}

// apply sets dst to after·f(before·src).
func (t *gainTable) apply(dst, src []complex64, before, after float32) {
	dst = dst[:len(src)]
	for i, v := range src {
		x, y := real(v)*before, imag(v)*before
		re, im := t.at(x*x + y*y)
		dst[i] = complex((x*re-y*im)*after, (x*im+y*re)*after)
	}
}
