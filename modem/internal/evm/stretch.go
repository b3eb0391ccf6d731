package evm

import "math"

// StretchSubframes are the 20 slots over which the standard averages one reading.
const StretchSubframes = 10

// worstStretch finds the worst such reading, which a mean over a long recording would dilute.
type worstStretch struct {
	last      [StretchSubframes]reading
	subframes int

	percent, rippleDB float64
}

// A reading is one subframe's data energies, and the mean ripple of its taps.
type reading struct {
	data     energies
	rippleDB float64
}

func (w *worstStretch) add(r reading) {
	w.last[w.subframes%StretchSubframes] = r
	if w.subframes++; w.subframes < StretchSubframes {
		return
	}
	var sum reading
	for _, r := range w.last {
		sum = reading{energies{sum.data.ofError + r.data.ofError, sum.data.ofIdeal + r.data.ofIdeal}, sum.rippleDB + r.rippleDB}
	}
	w.percent, w.rippleDB = max(w.percent, sum.data.percent()), max(w.rippleDB, sum.rippleDB/StretchSubframes)
}

// WorstPercent returns the data symbols' EVM in their worst 20 slots, or NaN if there were no more than that.
func (m *Meter) WorstPercent() float64 {
	if m.subframes <= StretchSubframes {
		return math.NaN()
	}
	return max(m.ends[0].worst.percent, m.ends[1].worst.percent)
}
