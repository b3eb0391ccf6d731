package burst

import (
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Strongest keeps the stretch of a stream that has the most energy.
type Strongest struct {
	// Weigh is the measure of a stretch, by default its energy.
	Weigh func(stretch []complex64) float64

	length int
	recent []complex64
	at     int64 // of recent, in the stream

	best   []complex64
	start  int64
	energy float64
}

// NewStrongest looks for a stretch of that many samples.
func NewStrongest(length int) *Strongest {
	return &Strongest{Weigh: vec.On(simd.Best()).Energy, length: length}
}

// Write takes the next samples, which must be finite.
func (s *Strongest) Write(samples []complex64) {
	hop := max(s.length/4, 1)
	for len(samples) > 0 {
		n := min(len(samples), s.length+hop-len(s.recent))
		if s.recent, samples = append(s.recent, samples[:n]...), samples[n:]; len(s.recent) == s.length+hop {
			s.weigh(0)
			s.recent, s.at = s.recent[:copy(s.recent, s.recent[hop:])], s.at+int64(hop)
		}
	}
}

// Close ends the stream, and returns the stretch and its place. It is empty if all was zeros.
func (s *Strongest) Close() (samples []complex64, start int64) {
	s.weigh(0)
	s.weigh(max(len(s.recent)-s.length, 0))
	return s.best, s.start
}

func (s *Strongest) weigh(from int) {
	window := s.recent[from:min(from+s.length, len(s.recent))]
	// Of stretches that are alike, the first is kept.
	if energy := s.Weigh(window); energy > 1.02*s.energy {
		s.best, s.start, s.energy = append(s.best[:0], window...), s.at+int64(from), energy
	}
}
