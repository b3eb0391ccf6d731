// Package evm measures demodulated subframes against what should have been sent: error
// vector magnitude at both ends of the EVM window, power by subcarrier, and carrier leak
// (TS 36.101 6.5.2 and annex F). Elements are resource elements, a tap is the equaliser's
// coefficient for one subcarrier, and CP is the cyclic prefix.
package evm

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Meter accumulates subframes. Resource elements are laid out symbols × bins, from firstBin up.
// To one from [NewSlots] or [NewSymbol], a subframe is a slot or a symbol.
type Meter struct {
	symbols        symbols
	firstBin, bins int
	isData         []bool // by symbol
	repeats        int
	// leastApart is how unlike two tones must be, as 1 less their squared correlation, to be fitted apart.
	leastApart float64
	single     *single // nil but for [NewSymbol]

	got             []complex64 // resource elements
	samples         []complex64 // one subframe and its margins, with the leak removed
	leak            [2][]complex64
	taps, wantPower []complex64
	products        []complex64    // got·conj(want), by resource element
	slopedTaps      [2][]complex64 // times their distance from the centre, and its square
	idealRMS        float64        // of the last subframe's ideal resource elements

	equaliser equaliser
	ends      [2]windowEnd
	bands     []band  // one for each allocation so far
	band      *band   // the present one's
	ownPower  float64 // the sum, over every symbol measured, of the power on its allocation
	rows      int     // how many symbols that is
	// carrierPowers are the last subframes' leaks that move with the carrier, and so are the transmitter's.
	// carrierPower is their highest mean: one subframe alone would read the signal's own error.
	carrierPowers           []float64
	leakPower, carrierPower float64
	subframes, tracked      int

	// The subframe last tracked: its samples, where they began in those given, and its place in them.
	last     []complex64
	lastFrom int
	lastSync Sync
	image    *imageMeter // nil until it is asked for
}

// A band sums the power of every subcarrier, over the symbols whose allocation began at firstBin.
type band struct {
	firstBin, symbols int
	power             []float64
}

// New returns a meter for samples at oversample times the grid's nominal rate.
func New(g frame.Grid, oversample, firstBin, bins int) *Meter {
	low := min(g.BandFirstBin, firstBin)
	high := max(g.BandFirstBin+g.BandCarriers, firstBin+bins)
	m := &Meter{
		symbols: newSymbols(g, oversample, low, high-low), firstBin: firstBin, bins: bins,
		got: make([]complex64, g.Symbols()*bins), equaliser: newEqualiser(g, bins),
		taps: make([]complex64, bins), wantPower: make([]complex64, bins), products: make([]complex64, g.Symbols()*bins),
		slopedTaps: [2][]complex64{make([]complex64, bins), make([]complex64, bins)}, carrierPowers: make([]float64, frame.EVMSubframes),
		leastApart: 1e-3,
	}
	m.allocate(firstBin)
	m.samples = make([]complex64, m.symbols.length+2*m.symbols.size)
	m.leak = [2][]complex64{make([]complex64, len(m.samples)), make([]complex64, len(m.samples))}
	for i := range g.Symbols() {
		m.isData = append(m.isData, i%len(g.Prefixes) != g.ReferenceSymbol)
	}
	return m
}

// allocate moves the allocation within the band.
func (m *Meter) allocate(firstBin int) {
	at := slices.IndexFunc(m.bands, func(b band) bool { return b.firstBin == firstBin })
	if at < 0 {
		at, m.bands = len(m.bands), append(m.bands, band{firstBin: firstBin, power: make([]float64, m.symbols.bins)})
	}
	m.firstBin, m.band = firstBin, &m.bands[at]
	m.symbols.pivotHz = m.centreBins() * m.symbols.rateHz / float64(m.symbols.size)
}

// Uneven says that the waveform gives its subcarriers unequal power. The flatness is then that of the
// stronger ones, since a weak one's tap is mostly error.
func (m *Meter) Uneven() { m.equaliser.uneven = true }

// Repeats says that up to so many symbols may be alike, as in a super frame, and so have the same error.
func (m *Meter) Repeats(symbols int) { m.repeats = symbols }

// SubframeSamples returns the length of a subframe at the meter's rate.
func (m *Meter) SubframeSamples() int { return m.symbols.length }

// Reset forgets every subframe.
func (m *Meter) Reset() {
	clear(m.ends[:])
	for i := range m.bands {
		m.bands[i].symbols = 0
		clear(m.bands[i].power)
	}
	m.image, m.ownPower, m.rows = nil, 0, 0
	m.leakPower, m.carrierPower, m.subframes, m.tracked = 0, 0, 0, 0
}

// Demodulate sets dst to the resource elements of the subframe that starts samples, and measures nothing.
func (m *Meter) Demodulate(dst, samples []complex64) {
	m.symbols.transform(samples, Sync{}, 0)
	m.symbols.elements(dst, Sync{}, m.firstBin, m.bins)
}

// Compare adds the subframe that starts samples, whose resource elements should be ideal.
func (m *Meter) Compare(samples, ideal []complex64) {
	if m.single != nil { // one tap cannot take up a delay
		m.idealRMS = 1
		m.addEnds(samples, ideal, m.align(samples, ideal, Sync{}))
		return
	}
	m.idealRMS = m.dmrsRMS(ideal)
	if m.symbols.bins > m.bins { // only a partial allocation has in-band emission
		m.symbols.transform(samples, Sync{}, 0)
		m.addBandPower()
	}
	m.addEnds(samples, ideal, Sync{})
}

// dmrsRMS is the level at which resource elements were sent. The DMRS has it exactly, and data only on average.
func (m *Meter) dmrsRMS(elements []complex64) float64 {
	dmrs := elements[slices.Index(m.isData, false)*m.bins:][:m.bins]
	return math.Sqrt(m.symbols.kernels.Energy(dmrs) / float64(m.bins))
}

func (m *Meter) addBandPower() {
	s, power, kernels := &m.symbols, m.band.power, vec.On(simd.Best())
	for i := range m.isData {
		row := s.raw[i*s.bins:][:s.bins]
		kernels.AddPower(power, row)
		m.ownPower += s.kernels.Energy(row[m.firstBin-s.firstBin:][:m.bins])
	}
	m.band.symbols, m.rows = m.band.symbols+len(m.isData), m.rows+len(m.isData)
}

func (m *Meter) addEnds(samples, want []complex64, at Sync) {
	for e, shift := range [2]int{-m.symbols.halfWindow, m.symbols.halfWindow} {
		m.symbols.transform(samples, at, shift)
		m.symbols.elements(m.got, at, m.firstBin, m.bins)
		m.equaliser.add(&m.ends[e], m.got, want, m.isData)
	}
	m.subframes++
}

// Subframes returns how many subframes were measured.
func (m *Meter) Subframes() int { return m.subframes }

// Percent returns the data symbols' EVM with the window early and late in the CP, or NaN with no subframe.
func (m *Meter) Percent() (early, late float64) {
	return m.ends[0].data.percent(), m.ends[1].data.percent()
}

// worseEnd is the one at which the standard reads the DMRS and the taps.
func (m *Meter) worseEnd() *windowEnd {
	if early, late := m.Percent(); early > late {
		return &m.ends[0]
	}
	return &m.ends[1]
}

// DMRSPercent returns the reference symbols' EVM.
func (m *Meter) DMRSPercent() float64 { return m.worseEnd().dmrs.percent() }

// FlatnessDB returns the peak-to-peak ripple of the equaliser's taps that 95 % of slots keep within,
// or its mean over the worst 20 slots if that is more.
func (m *Meter) FlatnessDB() float64 {
	end := m.worseEnd()
	return max(end.ripples.quantile(0.95), end.worst.rippleDB)
}

// Power returns the mean power of n subcarriers together, from firstBin up, while the allocation
// began at allocatedBin. It is NaN if it never did.
func (m *Meter) Power(allocatedBin, firstBin, n int) float64 {
	at := slices.IndexFunc(m.bands, func(b band) bool { return b.firstBin == allocatedBin })
	if at < 0 {
		return math.NaN()
	}
	var sum float64
	for _, p := range m.bands[at].power[firstBin-m.symbols.firstBin:][:n] {
		sum += p
	}
	return sum / float64(m.bands[at].symbols)
}

// LeakDB returns the power of the steady tones over the signal's, and that of the one at the
// transmitter's carrier alone in its worst 20 slots. Both are NaN with no tracked subframe.
func (m *Meter) LeakDB() (all, atCarrier float64) {
	if m.tracked == 0 {
		return math.NaN(), math.NaN()
	}
	dB := func(power float64) float64 {
		return decibel.FromPower(max(power*float64(m.rows)/m.ownPower, 1e-20))
	}
	return dB(m.leakPower / float64(m.tracked)), dB(m.carrierPower)
}
