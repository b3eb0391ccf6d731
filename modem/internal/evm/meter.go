// Package evm measures demodulated subframes against what should have been sent: error
// vector magnitude at both ends of the EVM window, power by subcarrier, and carrier leak
// (TS 36.101 6.5.2 and annex F). Elements are resource elements, a tap is the equaliser's
// coefficient for one subcarrier, and CP is the cyclic prefix.
package evm

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
)

const (
	// averagingPeriod is how many tracked subframes share one set of equaliser taps: the standard's
	// averaging period, and short enough to follow a channel that wanders.
	averagingPeriod = 10
	// emptyBin is the share of the mean power under which a subcarrier carries nothing.
	emptyBin = 1e-4
	// Under faintBin, as on a pulse's skirt, a subcarrier's own tap is too noisy to divide by.
	faintBin = 0.02
)

// Meter accumulates subframes. Resource elements are laid out symbols × bins, from firstBin up.
type Meter struct {
	symbols        symbols
	firstBin, bins int
	isData         []bool // by symbol

	got, ideal []complex64 // resource elements
	samples    []complex64 // one subframe and its margins, with the leak removed
	leak       [2][]complex64
	taps       []complex128
	wantPower  []float64
	idealRMS   float64 // of the last subframe's ideal resource elements

	ends      [2]windowEnd
	bandPower []float64
	leakPower float64
	subframes int
	tracked   int
	periods   int
}

// windowEnd holds the sums for one end of the EVM window.
type windowEnd struct {
	bins                     []binSums // of the present averaging period
	errorEnergy, idealEnergy float64   // of the periods before it
}

// binSums suffice to fit a subcarrier's tap and to find the error that it leaves.
type binSums struct {
	all, data residual.Sums // with the DMRS, and without
}

// New returns a meter for samples at oversample times the grid's nominal rate.
func New(g frame.Grid, oversample, firstBin, bins int) *Meter {
	low := min(g.BandFirstBin, firstBin)
	high := max(g.BandFirstBin+g.BandCarriers, firstBin+bins)
	m := &Meter{
		symbols: newSymbols(g, oversample, low, high-low), firstBin: firstBin, bins: bins,
		got: make([]complex64, g.Symbols()*bins), ideal: make([]complex64, g.Symbols()*bins),
		taps: make([]complex128, bins), wantPower: make([]float64, bins), bandPower: make([]float64, high-low),
	}
	m.samples = make([]complex64, m.symbols.length+2*m.symbols.size)
	m.leak = [2][]complex64{make([]complex64, len(m.samples)), make([]complex64, len(m.samples))}
	m.ends[0].bins, m.ends[1].bins = make([]binSums, bins), make([]binSums, bins)
	for i := range g.Symbols() {
		m.isData = append(m.isData, i%len(g.Prefixes) != g.ReferenceSymbol)
	}
	return m
}

// SubframeSamples returns the length of a subframe at the meter's rate.
func (m *Meter) SubframeSamples() int { return m.symbols.length }

// Reset forgets every subframe.
func (m *Meter) Reset() {
	for i := range m.ends {
		clear(m.ends[i].bins)
		m.ends[i].errorEnergy, m.ends[i].idealEnergy = 0, 0
	}
	clear(m.bandPower)
	m.leakPower, m.subframes, m.tracked, m.periods = 0, 0, 0, 0
}

// Demodulate sets dst to the resource elements of the subframe that starts samples, and measures nothing.
func (m *Meter) Demodulate(dst, samples []complex64) {
	m.symbols.transform(samples, Sync{}, 0)
	m.symbols.elements(dst, Sync{}, m.firstBin, m.bins)
}

// Compare adds the subframe that starts both samples and ideal, the same signal undistorted.
func (m *Meter) Compare(samples, ideal []complex64) {
	m.Demodulate(m.ideal, ideal)
	m.idealRMS = m.dmrsRMS(m.ideal)
	if m.symbols.bins > m.bins { // only a partial allocation has in-band emission
		m.symbols.transform(samples, Sync{}, 0)
		m.addBandPower()
	}
	m.addEnds(samples, m.ideal, Sync{})
}

// dmrsRMS is the level at which resource elements were sent. The DMRS has it exactly, and data only on average.
func (m *Meter) dmrsRMS(elements []complex64) float64 {
	dmrs := elements[slices.Index(m.isData, false)*m.bins:][:m.bins]
	return math.Sqrt(m.symbols.kernels.Energy(dmrs) / float64(m.bins))
}

func (m *Meter) addBandPower() {
	for i := range m.isData {
		for k, v := range m.symbols.raw[i*len(m.bandPower):][:len(m.bandPower)] {
			m.bandPower[k] += residual.Power(complex128(v))
		}
	}
}

func (m *Meter) addEnds(samples, want []complex64, at Sync) {
	for e, shift := range [2]int{-m.symbols.halfWindow, m.symbols.halfWindow} {
		m.symbols.transform(samples, at, shift)
		m.symbols.elements(m.got, at, m.firstBin, m.bins)
		for i, data := range m.isData {
			got, want := m.got[i*m.bins:][:m.bins], want[i*m.bins:][:m.bins]
			for k := range m.ends[e].bins {
				g, w, sums := complex128(got[k]), complex128(want[k]), &m.ends[e].bins[k]
				one := residual.Sums{Got: residual.Power(g), Want: residual.Power(w), Cross: g * cmplx.Conj(w)}
				if sums.all.Add(one); data {
					sums.data.Add(one)
				}
			}
		}
	}
	m.subframes++
}

// totals returns the error and reference energies, the present averaging period's included.
func (e *windowEnd) totals() (errorEnergy, idealEnergy float64) {
	var want, passed float64
	for _, b := range e.bins {
		if b.all.Want > 0 {
			want, passed = want+b.all.Want, passed+residual.Power(b.all.Cross)/b.all.Want
		}
	}
	mean := want / float64(len(e.bins))
	errorEnergy, idealEnergy = e.errorEnergy, e.idealEnergy
	for _, b := range e.bins {
		if b.all.Want > emptyBin*mean && b.all.Cross != 0 {
			tap := b.all.Gain()
			gain := residual.Power(tap)
			if b.all.Want < faintBin*mean {
				gain = passed / want
			}
			errorEnergy += b.data.Energy(tap) / gain
			idealEnergy += b.data.Want
		}
	}
	return errorEnergy, idealEnergy
}

func (m *Meter) closePeriod() {
	for i := range m.ends {
		e := &m.ends[i]
		e.errorEnergy, e.idealEnergy = e.totals()
		clear(e.bins)
	}
	m.periods++
}

// Subframes returns how many subframes were measured.
func (m *Meter) Subframes() int { return m.subframes }

// Percent returns the EVM with the window early and late in the CP, or NaN with no subframe.
func (m *Meter) Percent() (early, late float64) {
	// Each further set of taps absorbs one symbol's worth of error; give it back.
	symbols := float64(m.subframes * len(m.isData))
	restore := (symbols - 1) / (symbols - 1 - float64(m.periods))
	percent := func(e *windowEnd) float64 {
		errorEnergy, idealEnergy := e.totals()
		return 100 * math.Sqrt(max(errorEnergy, 0)*restore/idealEnergy)
	}
	return percent(&m.ends[0]), percent(&m.ends[1])
}

// Power returns the mean power of n subcarriers together, from firstBin up.
func (m *Meter) Power(firstBin, n int) float64 {
	var sum float64
	for _, p := range m.bandPower[firstBin-m.symbols.firstBin:][:n] {
		sum += p
	}
	return sum / float64(m.subframes*len(m.isData))
}

// LeakDB returns the carrier leak's power over the signal's, or NaN with no tracked subframe.
func (m *Meter) LeakDB() float64 {
	return decibel.FromPower(max(m.leakPower/float64(m.tracked)/m.Power(m.firstBin, m.bins), 1e-20))
}
