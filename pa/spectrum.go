package pa

import (
	"fmt"
	"math"
	"sort"

	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

const (
	minSegment = 16
	maxSegment = 1 << 20
)

// Spectrum estimates a stream's power spectrum by Welch's method: Blackman-Harris
// segments that overlap by half. Its own leakage is 92 dB down.
type Spectrum struct {
	rateHz  float64
	plan    *fft.Plan
	kernels vec.Kernels
	window  []float32 // scaled so that a segment's bins sum to its power

	hop int // from one segment to the next

	pending, work []complex64
	sum           []float64 // in transform order
	segments      int64
	below         []float64 // power below each bin's lower edge; empty when stale
}

// NewSpectrum returns a meter whose segments are size samples long, an even number.
func NewSpectrum(rateHz float64, size int) (*Spectrum, error) {
	if !(rateHz > 0) || math.IsInf(rateHz, 1) {
		return nil, fmt.Errorf("a spectrum needs a positive sample rate, not %g", rateHz)
	}
	if size < minSegment || size > maxSegment || size%2 != 0 {
		return nil, fmt.Errorf("a spectrum's size must be even and %d to %d, not %d", minSegment, maxSegment, size)
	}
	s := &Spectrum{
		rateHz: rateHz, hop: size / 2, plan: fft.New(size, simd.Best()), kernels: vec.On(simd.Best()),
		window: make([]float32, size), pending: make([]complex64, 0, size), work: make([]complex64, size),
		sum: make([]float64, size), below: make([]float64, 0, size+1),
	}
	shape, energy := window.NewValues(window.BlackmanHarris, size+1)[:size], 0.0
	for _, w := range shape {
		energy += w * w
	}
	for i, w := range shape {
		s.window[i] = float32(w / math.Sqrt(energy*float64(size)))
	}
	return s, nil
}

// WeighEvenly makes the segments overlap by four fifths, so that every sample counts the same, to 0.03 dB. At a half some
// count 10 dB more than others, which misreads a short burst, or a symbol that recurs in step with the segments.
func (s *Spectrum) WeighEvenly() { s.hop = len(s.window) / 5 }

// Write adds samples to the estimate.
func (s *Spectrum) Write(samples []complex64) {
	size, held := len(s.window), s.pending
	for len(held)+len(samples) >= size {
		s.add(held, samples[:size-len(held)])
		n := min(s.hop, len(held))
		held, samples = held[n:], samples[s.hop-n:]
	}
	if len(held) < len(s.pending) {
		s.pending = s.pending[:copy(s.pending, held)]
	}
	s.pending = append(s.pending, samples...)
}

// add takes a segment in two parts.
func (s *Spectrum) add(first, rest []complex64) {
	s.kernels.MulReal(s.work, first, s.window)
	s.kernels.MulReal(s.work[len(first):], rest, s.window[len(first):])
	s.plan.Forward(s.work, s.work)
	s.kernels.AddPower(s.sum, s.work)
	s.segments++
	s.below = s.below[:0]
}

// Add puts the segments of another meter, which must have the same rate and size, into the estimate.
func (s *Spectrum) Add(other *Spectrum) error {
	if other.rateHz != s.rateHz || len(other.sum) != len(s.sum) {
		return fmt.Errorf("a spectrum of %d points at %g S/s cannot be added to one of %d at %g", len(other.sum), other.rateHz, len(s.sum), s.rateHz)
	}
	floats.Add(s.sum, other.sum)
	s.segments, s.below = s.segments+other.segments, s.below[:0]
	return nil
}

// Break says that the next samples do not continue the last, so that no segment spans the cut.
func (s *Spectrum) Break() { s.pending = s.pending[:0] }

// Reset forgets every sample.
func (s *Spectrum) Reset() {
	s.Break()
	clear(s.sum)
	s.segments, s.below = 0, s.below[:0]
}

// Segments returns how many segments are in the estimate. With none, every figure is NaN.
func (s *Spectrum) Segments() int64 { return s.segments }

func (s *Spectrum) binHz() float64 { return s.rateHz / float64(len(s.sum)) }

func (s *Spectrum) cumulative() []float64 {
	if size := len(s.sum); len(s.below) == 0 {
		s.below = append(s.below, 0)
		for i := range size {
			s.below = append(s.below, s.below[i]+s.sum[(i+size/2)%size]/float64(s.segments))
		}
	}
	return s.below
}

// Power returns the mean power in a band, on the scale of |x|².
func (s *Spectrum) Power(centreHz, widthHz float64) float64 {
	below, size := s.cumulative(), len(s.sum)
	upTo := func(hz float64) float64 {
		place := min(max(hz/s.binHz()+float64(size/2)+0.5, 0), float64(size))
		i := min(max(int(place), 0), size-1)
		return below[i] + (place-float64(i))*(below[i+1]-below[i])
	}
	return upTo(centreHz+widthHz/2) - upTo(centreHz-widthHz/2)
}

// BandwidthHz returns the width of the band that holds a share of the power, such as 0.99,
// and leaves equal parts on each side.
func (s *Spectrum) BandwidthHz(share float64) float64 {
	below, size := s.cumulative(), len(s.sum)
	place := func(part float64) float64 {
		power := part * below[size]
		i := min(max(sort.SearchFloat64s(below, power), 1), size)
		return float64(i) - (below[i]-power)/(below[i]-below[i-1])
	}
	return (place((1+share)/2) - place((1-share)/2)) * s.binHz()
}

// ACLRDB returns the carrier's power over that of a neighbouring channel: -1 is the next
// one below, 1 the next one above. It is NaN if the sample rate does not hold the neighbour.
func (s *Spectrum) ACLRDB(c Channel, neighbour int) float64 {
	centreHz := float64(neighbour) * c.WidthHz
	if math.Abs(centreHz)+c.OccupiedHz/2 > s.rateHz/2 {
		return math.NaN()
	}
	return -flooredDB(s.Power(centreHz, c.OccupiedHz) / s.Power(0, c.OccupiedHz))
}
