package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// smoother estimates the channel on every cell from the noisy pilots.
//
// In time it fits a polynomial over the slots. In frequency it takes each of
// the polynomial's terms to the delay domain and keeps each tap as far as it
// stands above the noise: a Wiener filter for the delay profile at hand, which
// keeps one tap of a flat channel and many of a dispersive one. The pilots are
// mirrored first, as a plain transform would join the band's unlike edges and
// smear every path.
type smoother struct {
	spread float64 // the last channel's RMS delay, in FFT lengths

	pilots           *pilots
	vec              vec.Kernels
	forward, inverse *fft.Plan

	near           int         // taps that a path within the prefix can reach
	slotsAt, cells [][]float32 // by term: its value at each slot, and at each symbol
	taps           [][]complex64
	power, gains   []float32
	leadGains      []float32
	wide, term     []complex64
	tapered        bool
}

// Thresholds on a tap's power, in units of the noise.
const (
	nearAlone = 3   // a tap within the prefix that has no strong neighbours
	farAlone  = 10  // a tap beyond the prefix
	together  = 1.5 // the mean of a tap's neighbourhood,
	strongest = 5   // in which none counts for more than this
	reach     = 3   // taps to each side in a neighbourhood
)

const maxTerms = 4

func newSmoother(l *Layout, p *pilots, path simd.Path) *smoother {
	s := &smoother{
		pilots: p, vec: vec.On(path),
		forward: fft.New(2*p.count, path), inverse: fft.New(2*p.count*p.stride, path),
		near:  min(2*p.count*p.stride*l.prefix()/l.Size+2, (3*p.count+3)/4, p.count-1),
		power: make([]float32, p.count), gains: make([]float32, p.count), leadGains: make([]float32, p.count),
		wide: make([]complex64, 2*p.count*p.stride), term: make([]complex64, len(l.Power)),
	}
	for _, gain := range p.untaper {
		s.tapered = s.tapered || math.Abs(float64(gain)-1) > 1e-4
	}
	for _, values := range polynomials(l, min(l.Slots, maxTerms)) {
		cells, slots := make([]float32, len(values)), make([]float32, l.Slots)
		for symbol, value := range values {
			cells[symbol] = float32(value)
		}
		for slot := range slots {
			slots[slot] = cells[l.referenceOf(slot)]
		}
		s.cells, s.slotsAt = append(s.cells, cells), append(s.slotsAt, slots)
		s.taps = append(s.taps, make([]complex64, 2*p.count))
	}
	return s
}

// polynomials gives, at every symbol, the first n polynomials that are
// orthonormal over the reference symbols.
func polynomials(l *Layout, n int) [][]float64 {
	inner := func(a, b []float64) (sum float64) {
		for slot := range l.Slots {
			sum += a[l.referenceOf(slot)] * b[l.referenceOf(slot)]
		}
		return sum
	}
	var basis [][]float64
	for degree := range n {
		next := make([]float64, l.Symbols())
		for symbol := range next {
			next[symbol] = math.Pow(float64(2*symbol)/float64(len(next))-1, float64(degree))
		}
		for _, lower := range basis {
			part := inner(next, lower)
			for symbol := range next {
				next[symbol] -= part * lower[symbol]
			}
		}
		length := math.Sqrt(inner(next, next))
		for symbol := range next {
			next[symbol] /= length
		}
		basis = append(basis, next)
	}
	return basis
}

// estimate fills channel from seen, which holds the pilots of each slot.
func (s *smoother) estimate(channel []complex64, seen [][]complex64) Quality {
	q := s.transform(seen)
	if q.Evidence == 0 {
		return q
	}
	bins := len(s.term)
	for degree, taps := range s.taps {
		if !s.weigh(taps, degree, q.Noise) {
			continue
		}
		s.interpolate(taps)
		for symbol, weight := range s.cells[degree] {
			if row := channel[symbol*bins:][:bins]; degree == 0 {
				s.vec.Scale(row, s.term, weight)
			} else {
				s.vec.AddScaled(row, row, s.term, weight)
			}
		}
	}
	return q
}

// transform fills taps, and reads the noise from delays that no path has.
func (s *smoother) transform(seen [][]complex64) Quality {
	n := s.pilots.count
	far := max(s.near, n/2)
	var total, near, noise float64
	for _, row := range seen {
		total += s.vec.Energy(row)
	}
	for degree, taps := range s.taps {
		clear(taps[:n])
		for slot, row := range seen {
			s.vec.AddScaled(taps, taps[:n], row, s.slotsAt[degree][slot])
		}
		for i, value := range taps[:n] {
			taps[2*n-1-i] = value
		}
		s.forward.Forward(taps, taps)
		// Mirroring gives tap 0 twice the weight of the others.
		near += (s.vec.Energy(taps[:s.near]) - float64(vec.Norm(taps[0]))/2) / float64(2*n)
		noise += s.vec.Energy(taps[far:n]) / float64(2*n)
	}
	values, looks := len(seen)*n, float64(len(s.taps)*(n-far))
	if !(total > 1e-20 && total < 1e20) {
		return Quality{}
	}
	noise = max(noise/looks, 1e-9*total/float64(values))
	flat := float64(vec.Norm(s.taps[0][0])) / float64(4*n)
	return Quality{
		Evidence: max(evidence(flat/total, 1/float64(values), values),
			evidence(near/total, float64(len(s.taps)*s.near)/float64(values), values)),
		Noise: noise,
		// The mean of 1/noise over few looks is too high by looks/(looks−1).
		SNR: max(total/float64(values)/noise*max(looks-1, 1)/looks-1, 1e-3),
	}
}

// weigh sets gains for the taps of one term and reports whether any is kept.
// A path must be in the mean before it can be seen to change.
func (s *smoother) weigh(taps []complex64, degree int, noise float64) (kept bool) {
	n := s.pilots.count
	s.vec.Power(s.power, taps[:n])
	s.power[0] /= 2
	unit := float32(noise) * float32(2*n)
	clear(s.gains)
	for i, power := range s.power[:s.near] {
		around := s.power[max(i-reach, 0):min(i+reach+1, n)]
		var sum float32
		for _, neighbour := range around {
			if neighbour > strongest*unit {
				neighbour = strongest * unit
			}
			sum += neighbour
		}
		// The tiny terms keep an exact zero from dividing.
		s.gains[i] = max(0, 1-nearAlone*unit/(power+1e-30), 1-together*unit*float32(len(around))/(sum+1e-30))
	}
	for i := s.near; i < n; i++ {
		if power := s.power[i]; power > farAlone*unit {
			s.gains[i] = 1 - farAlone*unit/power
		}
	}
	if degree == 0 {
		s.gains[0] = 1
		copy(s.leadGains, s.gains)
		s.measureSpread()
		return true
	}
	for i, gain := range s.gains {
		if gain > 0 && s.leadGains[i] < gain {
			s.gains[i] = s.leadGains[i]
		}
		kept = kept || s.gains[i] > 0
	}
	return kept
}

func (s *smoother) measureSpread() {
	var total, moment float32
	for i, gain := range s.gains[:s.near] {
		total += gain * s.power[i]
		moment += gain * s.power[i] * float32(i*i)
	}
	s.spread = math.Sqrt(float64(moment)/(float64(total)+1e-30)) / float64(len(s.wide))
}

// interpolate takes the weighed taps back to every bin of the allocation.
func (s *smoother) interpolate(taps []complex64) {
	n, size := s.pilots.count, len(s.wide)
	clear(s.wide)
	for i, gain := range s.gains {
		if gain > 0 {
			gain /= float32(2 * n)
			s.wide[i] = vec.Scaled(taps[i], gain)
			s.wide[(size-i)%size] = vec.Scaled(taps[(2*n-i)%(2*n)], gain)
		}
	}
	s.inverse.Inverse(s.wide, s.wide)
	for bin, from := 0, (size-s.pilots.first%size)%size; bin < len(s.term); from = 0 {
		bin += copy(s.term[bin:], s.wide[from:])
	}
	if s.tapered {
		s.vec.MulReal(s.term, s.term, s.pilots.untaper)
	}
}
