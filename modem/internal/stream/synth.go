package stream

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Layout places a subframe's cells in time and frequency. Lengths are in
// samples at the rate the stream is worked on.
type Layout struct {
	FFTSize        int
	Prefixes       []int // the cyclic prefix of each symbol of a subframe
	FirstBin, Bins int
	HalfShift      bool

	// Reach is how far a symbol runs into each neighbour. The two cross-fade
	// over twice that: weighted overlap-add (WOLA) windowing.
	Reach int
	// RMS is the level that cells of unit mean power give.
	RMS float64
	// Interpolated allows an error, and images, of interpolatedDB. A symbol of few enough
	// bins is then transformed at half the rate, and doubled.
	Interpolated bool
}

// Samples is the length of a subframe.
func (l Layout) Samples() int {
	n := len(l.Prefixes) * l.FFTSize
	for _, prefix := range l.Prefixes {
		n += prefix
	}
	return n
}

// wrap is the factor between one period of a symbol and the next.
func (l Layout) wrap() float32 {
	if l.HalfShift {
		return -1
	}
	return 1
}

// A synthesiser makes the symbols of TS 36.211 §5.6, with their cyclic prefixes, windowed.
type synthesiser struct {
	Layout
	vec    vec.Kernels
	period func(dst, cells []complex64)
	rise   []float32 // sin²: the gains of two overlapping symbols add up to 1
	fall   []float32
	edge   []complex64
}

func newSynthesiser(l Layout, path simd.Path) *synthesiser {
	ramp := 2 * l.Reach
	s := &synthesiser{
		Layout: l, vec: vec.On(path),
		period: l.newPeriod(path),
		rise:   make([]float32, ramp), fall: make([]float32, ramp),
		edge: make([]complex64, ramp),
	}
	for n := range ramp {
		sin := math.Sin(math.Pi / 2 * (float64(n) + 0.5) / float64(ramp))
		s.rise[n], s.fall[n] = float32(sin*sin), float32(1-sin*sin)
	}
	return s
}

// A doubler of five taps keeps to interpolatedDB, with its own margin, up to interpolatedEdge of the rate: all of an LTE channel at 2x.
const (
	interpolatedDB   = -60
	interpolatedEdge = 0.1475
)

// newPeriod returns what makes the FFTSize samples of a symbol from its cells.
func (l Layout) newPeriod(path simd.Path) func(dst, cells []complex64) {
	band := fft.Band{Points: l.FFTSize, FirstBin: l.FirstBin, Bins: l.Bins, HalfShift: l.HalfShift, Gain: float32(l.RMS / math.Sqrt(float64(l.Bins)))}
	edge := float64(max(-l.FirstBin, l.FirstBin+l.Bins)) / float64(l.FFTSize)
	if !l.Interpolated || edge > interpolatedEdge || l.FFTSize%resample.DoublerGroup != 0 {
		return fft.NewSynthesiser(band, path).Inverse
	}
	band.Points /= 2
	const reach = 8 // of the doubler, rounded up to a cache line
	half, doubler := fft.NewSynthesiser(band, path), resample.NewDoubler(2*edge, -interpolatedDB, path)
	cyclic, kernels, wrap := fft.Aligned(band.Points+2*reach), vec.On(path), l.wrap()
	return func(dst, cells []complex64) {
		half.Inverse(cyclic[reach:], cells)
		kernels.Scale(cyclic, cyclic[band.Points:][:reach], wrap)
		kernels.Scale(cyclic[reach+band.Points:], cyclic[reach:][:reach], wrap)
		doubler.Apply(dst, cyclic[reach-doubler.Reach():])
	}
}

// Burst makes one windowed symbol of so many periods, by itself. It starts Reach before the prefix. l has no half shift.
func (l Layout) Burst(cells []complex64, periods int, path simd.Path) []complex64 {
	one := make([]complex64, l.Samples()+2*l.Reach)
	newSynthesiser(l, path).subframe(one, cells)
	// A period that the window leaves whole is repeated.
	period := one[2*l.Reach:][:l.FFTSize]
	return slices.Concat(one[:2*l.Reach], slices.Repeat(period, periods-1), one[2*l.Reach:])
}

// subframe writes Samples()+2·Reach samples, starting Reach before the first
// prefix. The first 2·Reach are added to what dst holds: the last symbol's window tail.
func (s *synthesiser) subframe(dst, cells []complex64) {
	size, ramp := s.FFTSize, 2*s.Reach
	wrap := s.wrap()
	for _, prefix := range s.Prefixes {
		copy(s.edge, dst)

		head := prefix + s.Reach
		body := dst[head : head+size]
		s.period(body, cells)
		s.vec.Scale(dst, body[size-head:], wrap)
		s.vec.Scale(dst[head+size:], body[:s.Reach], wrap)

		s.vec.MulReal(dst, dst[:ramp], s.rise)
		s.vec.Add(dst, dst[:ramp], s.edge)
		dst, cells = dst[prefix+size:], cells[s.Bins:]
		s.vec.MulReal(dst, dst[:ramp], s.fall)
	}
}
