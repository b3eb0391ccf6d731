package track

// spur is the estimate of a steady tone under the signal: the receiver's DC
// offset or the transmitter's carrier leak (LO leakage).
//
// The data itself has power at the tone's frequency, so subtracting every
// estimate would hurt a narrow signal that has no spur. Only one that stands
// clear of its own uncertainty is cancelled.
type spur struct {
	amplitude      complex128 // at time 0
	variance       float64    // of amplitude; 0 before the first measurement
	measurementVar float64    // the running mean of the variance of one subframe's measurement
}

const (
	spurCertain = 16  // power over variance at which a spur is cancelled: four standard deviations
	spurLikely  = 2   // enough to be worth a second try at a block
	spurMemory  = 256 // subframes; more averages the data out better, and follows a drifting spur more slowly
)

// meanOf is the mean of measurements, and the variance of that mean.
func meanOf(measurements []complex128) (mean complex128, variance float64) {
	n := float64(len(measurements))
	for _, r := range measurements {
		mean += r / complex(n, 0)
	}
	variance = 1e-90
	for _, r := range measurements {
		variance += norm(r-mean) / (n * (n - 1))
	}
	return mean, variance
}

// add takes in one subframe's measurement. A jump restarts the average.
func (s *spur) add(mean complex128, variance float64) {
	if s.measurementVar == 0 {
		s.measurementVar = variance
	}
	s.measurementVar += (variance - s.measurementVar) / 8
	variance = max(variance, s.measurementVar)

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
