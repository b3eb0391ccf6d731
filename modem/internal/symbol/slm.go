package symbol

import "math"

// SLM is selected mapping: it multiplies the data by each of Candidates phase sequences
// that both ends know, and sends the product with the lowest peak. Sequence 0 is ones and
// the rest are 8-PSK, so a wrong one rotates half the points off the constellation and the
// receiver needs no side information.
func SLM(c *Codec) Treatment {
	n := len(c.points)
	s := &slm{codec: c, trial: make([]complex64, n), samples: make([]complex64, c.spec.SearchSize)}
	var eighths [8]complex64
	for i := range eighths {
		eighths[i] = phasor(float64(i) / 4)
	}
	random := shared(n)
	for u := range c.spec.Candidates {
		row := make([]complex64, n)
		for k := range row {
			if row[k] = 1; u > 0 {
				row[k] = eighths[random.Uint64()>>61]
			}
		}
		s.rows = append(s.rows, row)
	}
	return s
}

type slm struct {
	codec          *Codec
	rows           [][]complex64
	trial, samples []complex64
}

func (s *slm) capacity() int { return len(s.trial) }

func (s *slm) apply(points, data []complex64) {
	k := s.codec.kernels
	best, least := s.rows[0], float32(math.MaxFloat32)
	for _, row := range s.rows {
		k.Mul(s.trial, data, row)
		s.codec.signal(s.samples, s.trial)
		if peak := k.PeakPower(s.samples); lower(peak, least) {
			best, least = row, peak
		}
	}
	k.Mul(points, data, best)
}

// lower reports whether a peak beats the best so far by more than rounding.
// Symmetries make exact ties common, and every CPU path must break them alike.
func lower(peak, best float32) bool { return peak < best*(1-1e-4) }

func (s *slm) undo(data, points []complex64, precision []float32) {
	k := s.codec.kernels
	best, least := s.rows[0], float32(math.MaxFloat32)
	for _, row := range s.rows {
		k.MulConj(s.trial, points, row)
		if distance := s.codec.qam.Distance(s.trial, precision); distance < least {
			best, least = row, distance
		}
	}
	k.MulConj(data, points, best)
}
