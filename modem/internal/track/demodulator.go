package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Demodulator demodulates one subframe at a time, and estimates its channel.
type Demodulator struct {
	// Elements and Channel hold the resource elements of the last subframe read and
	// the channel estimate for each, a row of bins for each symbol.
	Elements, Channel []complex64

	*symbolReader
	pilots       *pilots
	estimator    *channelEstimator
	rawEstimates [][]complex64     // by slot: the least-squares channel estimate on the pilots
	rows         [][]complex64     // by slot: the memory behind rawEstimates
	references   []referenceWindow // by slot

	filter *channelFilter
	images *imageCanceller
	tones  *toneCanceller
}

// referenceWindow is a reference symbol as refine transformed it, which may spare readAll doing so again.
type referenceWindow struct {
	spectrum []complex64
	first    int64
}

// Quality is what the reference symbols say of a subframe.
type Quality struct {
	Score         float64 // of detection: noise alone reaches it with a probability of about exp(−Score)
	NoiseVariance float64 // of a resource element
	SNR           float64 // on a pilot, as a power ratio
	Complete      bool    // both halves have their reference symbols, unlike a subframe broken by a gap
}

// NewDemodulator makes a demodulator for l.
func NewDemodulator(l *Layout, path simd.Path) *Demodulator {
	elements := l.Symbols() * len(l.Power)
	d := &Demodulator{
		Elements: make([]complex64, elements), Channel: make([]complex64, elements),
		filter: newChannelFilter(l, path), symbolReader: newSymbolReader(l, path), pilots: newPilots(l), rawEstimates: make([][]complex64, l.Slots),
	}
	d.estimator = newChannelEstimator(l, d.pilots, path)
	d.images, d.tones = newImageCanceller(d), newToneCanceller(l, path)
	for range l.Slots {
		d.rows = append(d.rows, make([]complex64, d.pilots.bins()))
		d.references = append(d.references, referenceWindow{spectrum: make([]complex64, l.Size)})
	}
	return d
}

// Margin is how far Demodulate may reach to either side of a subframe.
func (l *Layout) Margin() int {
	return 2*l.Size + int(2*maxDrift*float64(l.Samples())) + 2*l.shortestCP()
}

// Demodulate updates state from the subframe's reference symbols, then fills Elements and
// Channel. A state fresh from acquisition is less exact, and needs more iterations.
func (d *Demodulator) Demodulate(span Span, state *Sync, fresh bool) Quality {
	first := int64(state.Start) - int64(d.Margin())
	q := d.demodulate(d.condition(span, first, state), state, fresh)
	if state.Imbalanced && q.Score > 0 {
		q = d.balance(span, first, state, q)
	}
	if state.Filtered {
		state.Filtered = d.Interfered(span, *state, q)
	}
	return q
}

// condition is a subframe and its margins, from first on, after the corrections that state asks for.
func (d *Demodulator) condition(span Span, first int64, state *Sync) Span {
	if state.ownImage != 0 {
		span = d.images.cancelOwn(span, first, state.ownImage)
	}
	if state.Filtered {
		span = d.filter.apply(span, first, state.cfo)
	}
	if state.tone.floor > 0 {
		span = d.tones.cancel(span, first, &state.tone)
	}
	return span
}

func (d *Demodulator) demodulate(span Span, state *Sync, fresh bool) Quality {
	if !d.open(span, state, d.Samples()) {
		return Quality{}
	}
	limit := maxDrift
	if fresh {
		limit = maxAcquiredDrift
		for range 2 {
			d.refine(state, limit)
			d.resetCovariance(state)
			// A strong leak is cancelled only as well as the CFO is known.
			state.dc, state.leak = spur{}, spur{}
			if !d.open(span, state, d.Samples()) {
				return Quality{}
			}
		}
	}
	d.refine(state, limit)
	// An error of ε bins leaks (πε)²/3 between subcarriers: −65 dB at this.
	const negligibleCFO = 3e-4
	steady := math.Abs(state.cfo-d.mixerCFO) < negligibleCFO
	if !steady {
		d.tune(state)
	}
	q := d.readAll(state, steady)
	if q.Score == 0 {
		return q
	}
	// Delay the FFT window by the delay spread, but by no more than a quarter of the CP,
	// which stays within the standard's EVM window.
	cp := float64(d.shortestCP())
	if state.windowDelay = min(d.estimator.delaySpread*float64(d.Size), cp/4); fresh && state.windowDelay > cp/10 {
		return d.readAll(state, false)
	}
	return q
}

// CancelLikelySpur reads the last subframe again, cancelling a DC offset or a carrier leak
// whose estimate was too uncertain to use at first. It reports false if neither is large
// enough to matter.
func (d *Demodulator) CancelLikelySpur(state *Sync, q Quality) (Quality, bool) {
	switch dc, leak := state.dc.above(spurLikely), state.leak.above(spurLikely); {
	case norm(dc-d.dc.amplitude) > d.harmless(q):
		d.dc.amplitude = dc
	case norm(leak-d.leak.amplitude) > d.harmless(q):
		d.leak.amplitude = leak
	default:
		return q, false
	}
	return d.readAgain(state), true
}

// CancelBothSpurs reads the last subframe again, with both spurs fitted to it alone. Less than
// a subframe's resolution apart they look like one, yet one does not cancel them. It reports
// false if there is no spur, or the change is too small to matter.
func (d *Demodulator) CancelBothSpurs(state *Sync, q Quality) (Quality, bool) {
	dc, leak, _ := d.fit.joint()
	if d.dc.amplitude == 0 && d.leak.amplitude == 0 || d.fit.power(dc-d.dc.amplitude, leak-d.leak.amplitude) <= d.harmless(q) {
		return q, false
	}
	d.dc.amplitude, d.leak.amplitude, d.leak.slope = dc, leak, 0
	return d.readAgain(state), true
}

// Level is the power of the signal on a pilot of the subframe last demodulated, on a scale that all subframes share.
func (d *Demodulator) Level(q Quality) float64 {
	if q.Score == 0 {
		return 0
	}
	return q.SNR * q.NoiseVariance / square(d.gain)
}

// IsGhost reports whether a subframe of that Level lies so far under the rest of the span that it is
// what filters left of another's image. Only samples without noise show one.
func (d *Demodulator) IsGhost(span Span, state Sync, level float64) bool {
	const underPeak = 3e-10 // −95 dB
	from := min(max(int64(state.Start), span.First), span.End())
	peak := float64(d.vec.PeakPart(span.at(from, min(d.Samples(), int(span.End()-from)))))
	return level*float64(len(d.Power)) < underPeak*square(peak*float64(d.Size))
}

// harmless is the power of a spur that is a tenth of the noise in the allocation.
func (d *Demodulator) harmless(q Quality) float64 {
	return q.NoiseVariance * float64(d.pilots.count) / 10 / square(d.gain*float64(d.Size))
}

// readAgain is readAll with the correction of the sender's image.
func (d *Demodulator) readAgain(state *Sync) Quality {
	q := d.readAll(state, false)
	if state.Imbalanced && q.Score > 0 {
		q, _ = d.images.cancelSenders(state, q)
	}
	return q
}

// readAll fills Elements and Channel. reuse says that neither the mixer nor the spurs have changed since refine began.
func (d *Demodulator) readAll(state *Sync, reuse bool) Quality {
	bins := len(d.Power)
	for symbol := range d.Symbols() {
		slot, row, body := symbol/len(d.CPLengths), d.Elements[symbol*bins:][:bins], d.bodyAt(state, symbol)
		if w := &d.references[slot]; reuse && symbol == d.referenceOf(slot) && w.first == d.windowAt(state, body) {
			d.pick(row, w.spectrum, state, body, d.firstBinOf(slot))
		} else {
			d.read(row, state, body, d.firstBinOf(slot))
		}
	}
	return d.estimate(state)
}

// estimate fills Channel from the reference symbols in Elements.
func (d *Demodulator) estimate(state *Sync) Quality {
	bins := len(d.Power)
	for slot, row := range d.rows {
		copy(row, d.Elements[d.referenceOf(slot)*bins+d.pilots.first:])
		d.rawEstimates[slot] = d.pilots.leastSquares(d.vec, row, state.Number*d.Slots+slot)
	}
	q := d.estimator.estimate(d.Channel, d.rawEstimates)
	q.Complete = d.isComplete(q)
	return q
}

func (d *Demodulator) isComplete(q Quality) bool {
	if d.Hop == 0 {
		return d.correlate(d.Slots/2, 0, 0, d.pilots.count).coherence() > 0.5*q.SNR/(1+q.SNR)
	}
	// The slots' channels differ, so each need only be smooth, and fading may leave one far the weaker.
	const leastShare = 0.03
	smooth := func(raw []complex64) float64 { return math.Sqrt(norm(d.vec.Dot(raw[1:], raw))) }
	first, last := smooth(d.rawEstimates[0]), smooth(d.rawEstimates[d.Slots-1])
	return min(first, last) > leastShare*max(first, last)
}

// refine measures the timing, CFO and SCO errors of state on the reference symbols, and updates it.
func (d *Demodulator) refine(state *Sync, driftLimit float64) {
	for slot, row := range d.rows {
		w, body := &d.references[slot], d.bodyAt(state, d.referenceOf(slot))
		w.first = d.windowAt(state, body)
		d.transform(w.spectrum, d.withoutSpurs(w.first))
		d.pick(row, w.spectrum, state, body, d.firstBinOf(slot)+d.pilots.first)
		d.rawEstimates[slot] = d.pilots.leastSquares(d.vec, row, state.Number*d.Slots+slot)
	}
	count, size := d.pilots.count, float64(d.Size)
	perPilot := -size / float64(d.pilots.stride) // samples late for one turn from pilot to pilot

	// Timing is the phase slope across the pilots. The first lag is the longest that a delay of two CPs cannot wrap.
	first := max(1, min(d.Size/(4*d.shortestCP()*d.pilots.stride), count/2))
	delay := phaseSlope(first, count/2, func(lag int) correlation { return d.correlate(0, lag, 0, count-lag) })

	// CFO is the phase slope across the slots. An SCO turns the two halves of the band
	// opposite ways, and halves wider than this could be half a turn apart.
	const widestHalf = 800 // bins
	mid, half := count/2, min(count/2, widestHalf/d.pilots.stride)
	cfo := phaseSlope(1, 2*d.Slots/3, func(lag int) correlation { return d.correlate(lag, 0, mid-half, mid+half) })
	low, high := d.correlate(1, 0, mid-half, mid), d.correlate(1, 0, mid, mid+half)
	drift := measurement{math.Remainder(turnsOf(high.sum)-turnsOf(low.sum), 1), low.variance() + high.variance()}
	if d.Hop != 0 { // neither can be seen between slots: see ObserveCFO
		cfo, drift = measurement{0, unseen}, measurement{0, unseen}
	}

	middle := (d.body(d.referenceOf(0))+d.body(d.referenceOf(d.Slots-1)))/2 + size/2
	if math.IsNaN(cfo.value + drift.value + delay.value + cfo.variance + drift.variance + delay.variance) {
		return // a window has slid onto samples too large for the gain
	}
	start := state.Start
	d.update(state, cfo.times(d.cfoAmbiguity()),
		drift.times(perPilot/float64(half*d.slotSamples())), delay.times(perPilot), middle)
	state.Start = start + max(-size/2, min(size/2, state.Start-start))
	state.Drift = max(-driftLimit, min(driftLimit, state.Drift))
}

func (m measurement) times(scale float64) measurement {
	return measurement{m.value * scale, m.variance * scale * scale}
}

// correlation is a sum of terms a·conj(b).
type correlation struct {
	sum    complex128
	energy float64 // the mean of Σ|a|² and Σ|b|²
	terms  int
}

// correlate is the autocorrelation of the raw channel estimates from pilot first to end,
// at a lag of so many slots in time and pilots in frequency.
func (d *Demodulator) correlate(slots, pilots, first, end int) correlation {
	var c correlation
	for slot := range d.Slots - slots {
		a, b := d.rawEstimates[slot+slots][first+pilots:end+pilots], d.rawEstimates[slot][first:end]
		c.sum += d.vec.Dot(a, b)
		c.energy += (d.vec.Energy(a) + d.vec.Energy(b)) / 2
		c.terms += len(a)
	}
	return c
}

// coherence is 1 where the two sides differ only by a phase.
func (c correlation) coherence() float64 { return math.Sqrt(norm(c.sum)) / (c.energy + 1e-60) }

// variance is that of the sum's angle, in turns. Fading disturbs neighbouring
// pilots alike, so only a limited number of terms count as independent.
func (c correlation) variance() float64 {
	const mostIndependent = 128
	squared := square(c.coherence()) + 1e-9
	return (max(1-squared, 0) + 1e-6) / (2 * squared * float64(max(1, min(c.terms, mostIndependent)))) / square(2*math.Pi)
}

// phaseSlope estimates a linear phase, in turns for a lag of 1, from autocorrelations at
// growing lags. Each is more exact than the last and is unwrapped by it, until the lag
// exceeds the channel's coherence or the unwrapping becomes unsafe.
func phaseSlope(first, last int, at func(lag int) correlation) measurement {
	const growth, wrapRisk = 3, 0.1
	c := at(first)
	m := measurement{turnsOf(c.sum), c.variance()}.times(1 / float64(first))
	least := 0.7 * c.coherence()
	for lag := first; lag < last; {
		lag = min(lag*growth, last)
		if c = at(lag); c.coherence() < least || m.variance*square(float64(lag)) > square(wrapRisk) {
			break
		}
		expected := m.value * float64(lag)
		m = measurement{expected + math.Remainder(turnsOf(c.sum)-expected, 1), c.variance()}.times(1 / float64(lag))
	}
	return m
}
