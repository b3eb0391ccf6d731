package evm

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/stat"

	"github.com/lowcrest/lowcrest/internal/dsp/residual"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Track adds a subframe whose resource elements should be want and whose place is roughly known. It
// refines timing, frequency and phase against want, and removes the leak near leakHz.
// It reports false, and adds nothing, if samples do not hold the subframe.
func (m *Meter) Track(samples, want []complex64, at Sync, leakHz float64) bool {
	s := &m.symbols
	if !m.holds(samples, at) {
		return false
	}
	from := max(int(at.Start)-s.size, 0)
	samples = m.samples[:copy(m.samples, samples[from:])]
	at.Start -= float64(from)

	at = m.align(samples, want, at)
	m.carrierPowers[m.tracked%len(m.carrierPowers)] = 0
	m.removeLeak(samples, want, at, leakHz)
	if m.tracked+1 <= len(m.carrierPowers) { // the period is not yet full
		m.carrierPower = 0
	}
	m.carrierPower = max(m.carrierPower, stat.Mean(m.carrierPowers[:min(m.tracked+1, len(m.carrierPowers))], nil))
	if s.transform(samples, at, 0); m.single != nil {
		at = m.refineSymbol(samples, want, at)
	} else {
		at = m.refine(want, at)
	}
	m.tracked++
	m.last, m.lastFrom, m.lastSync = samples, from, at
	m.idealRMS = 1
	m.addBandPower()
	m.addEnds(samples, want, at)
	return true
}

func (m *Meter) holds(samples []complex64, at Sync) bool {
	s := &m.symbols
	slack := float64(s.halfCP + 1)
	return at.Start >= -slack && at.Start+float64(s.length)*(1+at.Drift) <= float64(len(samples))+slack && len(samples) >= s.size
}

// align finds a subframe's place, and leaves its transform at hand.
func (m *Meter) align(samples, want []complex64, at Sync) Sync {
	m.symbols.transform(samples, at, 0)
	if at = m.coarseTiming(want, at); m.single == nil {
		return m.refine(want, m.refine(want, at))
	}
	m.symbols.transform(samples, at, 0)
	return m.refineSymbol(samples, want, m.refineSymbol(samples, want, at))
}

// Last returns the resource elements of the last subframe added, and fills channel, which is laid out
// as they are, with their taps, for elements sent at a mean power of 1.
func (m *Meter) Last(channel []complex64) []complex64 {
	for symbol := range m.isData {
		m.symbols.kernels.Scale(channel[symbol*m.bins:], m.equaliser.tapsOf(symbol), float32(m.idealRMS))
	}
	return m.got[:len(m.isData)*m.bins]
}

// fitTaps takes the resource elements at a trial place and fits one tap a subcarrier. Taps of weak
// subcarriers shrink, so that they can serve as weights.
func (m *Meter) fitTaps(want []complex64, at Sync) {
	m.symbols.elements(m.got, at, m.firstBin, m.bins)
	clear(m.taps)
	clear(m.wantPower)
	k := m.symbols.kernels
	for i := range m.isData {
		products, want := m.products[i*m.bins:][:m.bins], want[i*m.bins:][:m.bins]
		k.MulConj(products, want, want)
		k.Add(m.wantPower, m.wantPower, products)
		k.MulConj(products, m.got[i*m.bins:][:m.bins], want)
		k.Add(m.taps, m.taps, products)
	}
	floor := 0.02 * float32(len(m.isData)) // resource elements have a mean power of 1
	for bin, p := range m.wantPower {
		m.taps[bin] = vec.Scaled(m.taps[bin], 1/(real(p)+floor))
	}
}

// centreBins is how far the allocation's centre lies from the carrier, in subcarriers.
func (m *Meter) centreBins() float64 {
	return float64(m.firstBin) + float64(m.bins-1)/2 + m.symbols.halfShift
}

// delayed moves the subframe by a number of samples and keeps the phase of the
// allocation's centre.
func (m *Meter) delayed(at Sync, samples float64) Sync {
	s := &m.symbols
	at.Start += samples
	at.phase += 2 * math.Pi * samples * (m.centreBins()/float64(s.size) + at.CFOHz/s.rateHz)
	return at
}

// coarseTiming moves the subframe to the whole sample, within half a CP, where its
// correlation with want peaks.
func (m *Meter) coarseTiming(want []complex64, at Sync) Sync {
	s := &m.symbols
	m.fitTaps(want, at)
	clear(s.work[copy(s.work, m.taps):])
	s.plan.Inverse(s.work, s.work)
	best := 0
	for lag := -s.halfCP; lag <= s.halfCP; lag++ {
		if residual.Power(complex128(s.work[(lag+s.size)%s.size])) > residual.Power(complex128(s.work[(best+s.size)%s.size])) {
			best = lag
		}
	}
	return m.delayed(at, float64(best))
}

// phaseSlope is one Newton step towards the phase slope, along x, that best aligns values.
type phaseSlope struct{ gradient, curvature float64 }

func (s phaseSlope) plus(x float64, value complex128) phaseSlope {
	return phaseSlope{s.gradient + x*imag(value), s.curvature + x*x*real(value)}
}

func (s phaseSlope) radians() float64 {
	if !(s.curvature > 0) {
		return 0
	}
	return s.gradient / s.curvature
}

// refine corrects phase and timing from the taps, and CFO and sampling clock offset from
// how the resource elements rotate against those taps through the subframe.
func (m *Meter) refine(want []complex64, at Sync) Sync {
	s := &m.symbols
	m.fitTaps(want, at)
	centre := float64(m.bins-1) / 2
	var sum complex128
	for _, tap := range m.taps {
		sum += complex128(tap)
	}
	level := cmplx.Rect(1, -cmplx.Phase(sum))
	var byBin, byTime, byBoth phaseSlope
	for k, tap := range m.taps {
		x := float64(k) - centre
		byBin = byBin.plus(x, complex128(tap)*level)
		m.slopedTaps[0][k], m.slopedTaps[1][k] = vec.Scaled(tap, float32(x)), vec.Scaled(tap, float32(x*x))
	}
	for i, body := range s.bodies {
		time := body + float64(s.size-s.length)/2 - float64(s.halfCP)
		products := m.products[i*m.bins:][:m.bins]
		byRow := phaseSlope{imag(s.kernels.Dot(products, m.slopedTaps[0])), real(s.kernels.Dot(products, m.slopedTaps[1]))}
		byTime = byTime.plus(time, s.kernels.Dot(products, m.taps))
		byBoth = phaseSlope{byBoth.gradient + time*byRow.gradient, byBoth.curvature + time*time*byRow.curvature}
	}
	perBin := float64(s.size) / (2 * math.Pi) // samples of delay for a radian a bin
	drift := -byBoth.radians() * perBin
	at = m.delayed(at, -byBin.radians()*perBin)
	at.phase += cmplx.Phase(sum)
	at = m.drifted(at, drift)
	at.CFOHz += byTime.radians() / (2 * math.Pi) * s.rateHz
	return at
}

// drifted adds to the sampling clock offset. It pivots on the subframe's middle and the allocation's centre.
func (m *Meter) drifted(at Sync, drift float64) Sync {
	s := &m.symbols
	half := drift * float64(s.length) / 2
	at.Start, at.Drift = at.Start-half, at.Drift+drift
	at.phase -= 2 * math.Pi * half * at.CFOHz / s.rateHz
	at.CFOHz += drift * m.centreBins() / float64(s.size) * s.rateHz
	return at
}
