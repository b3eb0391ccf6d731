package track

// spur is the estimate of a steady tone under the signal: the receiver's DC
// spike or the transmitter's carrier leak.
//
// The data itself has power at the tone's frequency, so subtracting every
// estimate would hurt a narrow signal that has no spur. Only one that stands
// clear of its own uncertainty is taken out.
type spur struct {
	amplitude complex128 // at time 0
	variance  float64    // of amplitude; 0 before the first reading
	scatter   float64    // the usual variance of one subframe's reading
}

const (
	spurCertain = 16  // times the variance
	spurLikely  = 2   // enough to be worth a second try at a block
	spurMemory  = 256 // subframes
)

// add takes in one subframe's readings, one from each symbol.
func (s *spur) add(readings []complex128) {
	n := float64(len(readings))
	var mean complex128
	for _, r := range readings {
		mean += r / complex(n, 0)
	}
	variance := 1e-90
	for _, r := range readings {
		variance += norm(r-mean) / (n * (n - 1))
	}
	if s.scatter == 0 {
		s.scatter = variance
	}
	s.scatter += (variance - s.scatter) / 8
	variance = max(variance, s.scatter)

	if s.variance == 0 || norm(mean-s.amplitude) > spurCertain*(variance+s.variance) {
		s.amplitude, s.variance = mean, variance
		return
	}
	gain := max(s.variance/(s.variance+variance), 1.0/spurMemory)
	s.amplitude += complex(gain, 0) * (mean - s.amplitude)
	s.variance = square(1-gain)*s.variance + square(gain)*variance
}

// above is the amplitude if its power is over so many variances, and else 0.
func (s *spur) above(variances float64) complex128 {
	if norm(s.amplitude) > variances*s.variance {
		return s.amplitude
	}
	return 0
}
