package check

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/pa"
)

// Off power is read in steps of 10 µs, each from a segment of two steps.
const (
	offStepSeconds = 10e-6
	transientSteps = 2   // left out on each side of a burst
	windowSteps    = 100 // over which the power is averaged
	leastSteps     = 90  // in a silence that is judged: a gap of one subframe, less transients and filter tails
)

// offMeter reads the power in the channel between bursts (TS 36.101 6.3.3 and 6.3.4.1).
type offMeter struct {
	scope    *Scope
	spectrum *pa.Spectrum
	step     int // in samples

	summed     float64 // of the steps so far
	recent     [windowSteps + transientSteps]float64
	steps      int // in the present silence
	afterBurst bool

	// The highest power of any window, and of one that borders on a burst; -1 before there is one.
	highest, besideBurst float64
	// floor is the density beside the channel in a stretch that was given whole, or +Inf.
	floor float64
}

func newOffMeter(s *Scope) (*offMeter, error) {
	const leastSamples = 8
	m := &offMeter{scope: s, step: max(int(math.Round(offStepSeconds*s.RateHz)), leastSamples)}
	for !fft.Smooth(m.step) {
		m.step--
	}
	var err error
	if m.spectrum, err = pa.NewSpectrum(s.RateHz, 2*m.step); err == nil {
		m.reset()
	}
	return m, err
}

func (m *offMeter) reset() {
	m.spectrum.Reset()
	*m = offMeter{scope: m.scope, spectrum: m.spectrum, step: m.step, highest: -1, besideBurst: -1, floor: math.Inf(1)}
}

func (m *offMeter) write(silence []complex64) {
	for part := range slices.Chunk(silence, m.step) {
		before := m.spectrum.Segments()
		if m.spectrum.Write(part); m.spectrum.Segments() == before {
			continue
		}
		summed := m.spectrum.Power(0, m.scope.Channel.OccupiedHz) * float64(m.spectrum.Segments())
		m.recent[m.steps%len(m.recent)], m.summed = max(summed-m.summed, 0), summed
		if m.steps++; m.usable() > 0 && m.usable()%windowSteps == 0 {
			m.closeWindow(m.afterBurst && m.usable() == windowSteps)
		}
	}
}

// usable is how many steps of the present silence lie outside the transients at its ends.
func (m *offMeter) usable() int { return m.steps - 2*transientSteps }

func (m *offMeter) closeWindow(besideBurst bool) {
	n, sum := min(m.usable(), windowSteps), 0.0
	for i := range n {
		sum += m.recent[(m.steps-transientSteps-1-i)%len(m.recent)]
	}
	m.note(sum/float64(n), besideBurst)
}

func (m *offMeter) note(power float64, besideBurst bool) {
	if m.highest = max(m.highest, power); besideBurst {
		m.besideBurst = max(m.besideBurst, power)
	}
}

// end closes the present silence, if there is one, because a burst begins or the stream ends.
func (m *offMeter) end(burst bool) {
	if m.usable() >= leastSteps {
		m.closeWindow(burst || m.afterBurst && m.usable() < windowSteps)
	}
	m.spectrum.Break()
	m.steps, m.afterBurst = 0, true
}

// writeWhole counts a stretch ahead of a burst that was only later found to be silence.
func (m *offMeter) writeWhole(spectrum *pa.Spectrum, samples float64) {
	if samples >= float64(leastSteps*m.step) && spectrum.Segments() > 0 {
		m.note(spectrum.Power(0, m.scope.Channel.OccupiedHz), true)
		m.floor = min(m.floor, m.densityBeside(spectrum))
	}
}

// densityBeside is that of the quieter side of the channel, or +Inf if it cannot be seen.
func (m *offMeter) densityBeside(spectrum *pa.Spectrum) float64 {
	const clearHz = 200e3 // the reach of a segment's window
	c := m.scope.Channel
	fromHz := c.WidthHz/2 + clearHz
	widthHz := min(c.OccupiedHz/4, input.FlatShare*2*m.scope.ViewHz-fromHz)
	if widthHz <= 0 || spectrum.Segments() == 0 {
		return math.Inf(1)
	}
	return min(spectrum.Power(-fromHz-widthHz/2, widthHz), spectrum.Power(fromHz+widthHz/2, widthHz)) / widthHz
}

// judge adds the two tests to f, if there was a silence to judge. density is that beside the channel in the bursts,
// and gain takes powers to the output, whose carrier has that power. overhang is the most energy that
// the output has outside its subframes and transients.
//
// Power that is no denser than the noise beside the channel, in silence and in bursts alike, is the
// recorder's. It hides the transmitter's, which then neither passes nor fails: hidden is true.
func (m *offMeter) judge(f *Figures, density, gain, carrier, overhang float64) (hidden bool) {
	if m.highest < 0 {
		return false
	}
	const chance = 2 // by which a window of noise may exceed the density beside it
	noise := chance * m.scope.Channel.OccupiedHz * min(m.floor, m.densityBeside(m.spectrum), density)
	add := func(name string, power, more float64) float64 {
		dBm := m.scope.Limits.PowerDBm + decibel.FromPower(max((gain*max(power, 0)+more)/carrier, 1e-20))
		if dBm > offPowerDBm && power <= noise && more == 0 {
			dBm, hidden = math.NaN(), true
		}
		f.add(atMost(name, dBm, offPowerDBm, "dBm"))
		return dBm
	}
	f.OffPowerDBm = add(offPowerTest, m.highest, 0)
	f.TimeMaskDBm = add(timeMaskTest, m.besideBurst, overhang/float64(windowSteps*m.step))
	return hidden
}

// quietDB is the least margin of a silence's spectrum to the limits outside the channel, under a carrier
// of power 1. It is +Inf if there is nothing to judge.
func (s *Scope) quietDB(silence *pa.Spectrum) float64 {
	f := Figures{MarginDB: math.Inf(1)}
	if !(silence.Power(0, s.Channel.OccupiedHz) > 0) {
		return f.MarginDB
	}
	s.judgeNeighbours(&f, silence)
	absolute := *s
	if len(s.Limits.Breakpoints) > 0 && s.Limits.Breakpoints[0].WidthHz == 0 { // a silence has no density to refer to
		absolute.Limits.Breakpoints = nil
	}
	absolute.judgeEmission(&f, silence)
	least := math.Inf(1)
	for _, t := range f.Tests {
		if t.Name != bandwidthTest && t.MarginDB < least {
			least = t.MarginDB
		}
	}
	return least - decibel.FromPower(silence.Power(0, s.Channel.OccupiedHz))
}
