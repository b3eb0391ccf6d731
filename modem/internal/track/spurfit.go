package track

import "math/cmplx"

// spurFit tells the DC offset from the carrier leak in one subframe. They lie only
// the CFO apart, so each shows in the other's readings.
type spurFit struct {
	readings []spurReading
	scratch  []complex128
}

// spurReading is the mean of one data symbol at the frequency of each spur, referred to time 0.
type spurReading struct {
	dc, leak  complex128
	crosstalk complex128 // what a leak of 1 adds to dc; a DC offset adds the conjugate to leak
	time      float64    // from the mean time of the readings
}

func (f *spurFit) mean() (m spurReading) {
	share := complex(1/float64(len(f.readings)), 0)
	for _, r := range f.readings {
		m.dc, m.leak, m.crosstalk = m.dc+share*r.dc, m.leak+share*r.leak, m.crosstalk+share*r.crosstalk
	}
	return m
}

// joint is the least-squares fit of both spurs, and the share of either's power that the other cannot mimic.
func (f *spurFit) joint() (dc, leak complex128, distinct float64) {
	const leastDistinct = 1e-5 // below this the two would be so large that rounding shows
	m := f.mean()
	if distinct = 1 - norm(m.crosstalk); distinct < leastDistinct {
		return m.dc, 0, 0
	}
	leak = (m.leak - cmplx.Conj(m.crosstalk)*m.dc) / complex(distinct, 0)
	return m.dc - leak*m.crosstalk, leak, distinct
}

// power is the mean power of the sum of two spurs.
func (f *spurFit) power(dc, leak complex128) float64 {
	return norm(dc) + norm(leak) + 2*real(leak*f.mean().crosstalk*cmplx.Conj(dc))
}

// addDC updates the DC offset. It allows for a leak only if one is certain, as that makes the measurement less exact.
func (f *spurFit) addDC(dc *spur) {
	offset, leak, distinct := f.joint()
	if _, variance := f.leakWithout(offset); norm(leak)*distinct <= spurCertain*variance {
		leak, distinct = 0, 1
	}
	for i, r := range f.readings {
		f.scratch[i] = r.dc - leak*r.crosstalk
	}
	mean, variance := meanOf(f.scratch)
	dc.add(mean, variance/distinct)
}

// leakWithout measures the leak, given the DC offset. It leaves each symbol's measurement in scratch.
func (f *spurFit) leakWithout(dc complex128) (mean complex128, variance float64) {
	for i, r := range f.readings {
		f.scratch[i] = r.leak - dc*cmplx.Conj(r.crosstalk)
	}
	return meanOf(f.scratch)
}

// addLeak updates the leak, given the DC offset. It returns the leak's change in a sample if that is
// certain: fading, or an error of the CFO, turns a strong leak by enough to matter.
func (f *spurFit) addLeak(leak *spur, dc complex128) (slope complex128) {
	mean, variance := f.leakWithout(dc)
	var moment float64
	for i, r := range f.readings {
		slope, moment = slope+f.scratch[i]*complex(r.time, 0), moment+r.time*r.time
	}
	slope /= complex(moment, 0)
	for i, r := range f.readings {
		f.scratch[i] -= slope * complex(r.time, 0)
	}
	if _, less := meanOf(f.scratch); norm(slope)*moment > spurCertain*less*float64(len(f.readings)) {
		variance = less
	} else {
		slope = 0
	}
	leak.add(mean, variance)
	return slope
}
