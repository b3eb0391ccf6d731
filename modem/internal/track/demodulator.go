package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Demodulator reads one subframe at a time.
type Demodulator struct {
	// Cells and Channel hold the last subframe read, a row of bins for each symbol.
	Cells, Channel []complex64

	*symbolReader
	pilots   *pilots
	smoother *smoother
	seen     [][]complex64 // by slot: the channel on the pilots, in noise
	rows     [][]complex64 // by slot: the room that seen lies in
}

// Quality is what the references say of a subframe.
type Quality struct {
	Evidence float64 // noise alone scores this much with a probability of about exp(−Evidence)
	Noise    float64 // the variance of a cell
	SNR      float64 // on a subcarrier with the reference, as a ratio
	Entire   bool    // both halves have their references, as a subframe broken by a gap has not
}

// NewDemodulator makes a demodulator for l.
func NewDemodulator(l *Layout, path simd.Path) *Demodulator {
	cells := l.Symbols() * len(l.Power)
	d := &Demodulator{
		Cells: make([]complex64, cells), Channel: make([]complex64, cells),
		symbolReader: newSymbolReader(l, path), pilots: newPilots(l), seen: make([][]complex64, l.Slots),
	}
	d.smoother = newSmoother(l, d.pilots, path)
	for range l.Slots {
		d.rows = append(d.rows, make([]complex64, d.pilots.bins()))
	}
	return d
}

// Margin is how far Demodulate may reach to either side of a subframe.
func (l *Layout) Margin() int {
	return 2*l.Size + int(2*maxStretch*float64(l.Samples())) + 2*l.prefix()
}

// Demodulate corrects f from the subframe's references, then fills Cells and
// Channel. A fix fresh from a search is less exact, and needs more rounds.
func (d *Demodulator) Demodulate(span Span, f *Fix, fresh bool) Quality {
	if !d.open(span, f, d.Samples()) {
		return Quality{}
	}
	limit := maxStretch
	if fresh {
		limit = freshStretch
		for range 2 {
			d.refine(f, limit)
			d.unsure(f)
		}
		f.spike, f.leak = spur{}, spur{}
		if !d.open(span, f, d.Samples()) {
			return Quality{}
		}
	}
	d.refine(f, limit)
	q := d.readAll(f)
	if q.Evidence == 0 {
		return q
	}
	// A quarter of the prefix stays within the standard's EVM window.
	prefix := float64(d.prefix())
	if f.tail = min(d.smoother.spread*float64(d.Size), prefix/4); fresh && f.tail > prefix/10 {
		return d.readAll(f)
	}
	return q
}

// Reconsider reads the last subframe again without spurs that were too unsure
// to take out, and reports false if none is large enough to matter.
func (d *Demodulator) Reconsider(f *Fix, q Quality) (Quality, bool) {
	harmless := q.Noise * float64(d.pilots.count) / 10 / square(d.gain*float64(d.Size))
	switch spike, leak := f.spike.above(spurLikely), f.leak.above(spurLikely); {
	case norm(spike-d.spike.amplitude) > harmless:
		d.spike.amplitude = spike
	case norm(leak-d.leak.amplitude) > harmless:
		d.leak.amplitude = leak
	default:
		return q, false
	}
	return d.readAll(f), true
}

func (d *Demodulator) readAll(f *Fix) Quality {
	bins := len(d.Power)
	for symbol := range d.Symbols() {
		d.read(d.Cells[symbol*bins:][:bins], f, d.bodyAt(f, symbol), d.FirstBin)
	}
	for slot, row := range d.rows {
		copy(row, d.Cells[d.referenceOf(slot)*bins+d.pilots.first:])
		d.seen[slot] = d.pilots.strip(d.vec, row, f.Number*d.Slots+slot)
	}
	q := d.smoother.estimate(d.Channel, d.seen)
	q.Entire = d.correlate(d.Slots/2, 0, 0, d.pilots.count).coherence() > 0.5*q.SNR/(1+q.SNR)
	return q
}

// refine measures the errors of f on the reference symbols and corrects it.
func (d *Demodulator) refine(f *Fix, stretchLimit float64) {
	for slot, row := range d.rows {
		d.read(row, f, d.bodyAt(f, d.referenceOf(slot)), d.FirstBin+d.pilots.first)
		d.seen[slot] = d.pilots.strip(d.vec, row, f.Number*d.Slots+slot)
	}
	count, size := d.pilots.count, float64(d.Size)
	perPilot := -size / float64(d.pilots.stride) // samples late for one turn from pilot to pilot

	// The first lag is the longest that a delay of two prefixes cannot wrap.
	first := max(1, min(d.Size/(4*d.prefix()*d.pilots.stride), count/2))
	late := slope(first, count/2, func(lag int) product { return d.correlate(0, lag, 0, count-lag) })

	// A clock error turns the two halves of the band opposite ways. Halves
	// wider than this could be half a turn apart.
	const widestHalf = 800 // bins
	mid, half := count/2, min(count/2, widestHalf/d.pilots.stride)
	offset := slope(1, 2*d.Slots/3, func(lag int) product { return d.correlate(lag, 0, mid-half, mid+half) })
	low, high := d.correlate(1, 0, mid-half, mid), d.correlate(1, 0, mid, mid+half)
	stretch := reading{math.Remainder(turnsOf(high.sum)-turnsOf(low.sum), 1), low.variance() + high.variance()}

	middle := (d.body(d.referenceOf(0))+d.body(d.referenceOf(d.Slots-1)))/2 + size/2
	if math.IsNaN(offset.value + stretch.value + late.value + offset.variance + stretch.variance + late.variance) {
		return // a window has slid onto samples too large for the gain
	}
	start := f.Start
	d.correct(f, offset.times(d.alias()),
		stretch.times(perPilot/float64(half*d.slotSamples())), late.times(perPilot), middle)
	f.Start = start + max(-size/2, min(size/2, f.Start-start))
	f.Stretch = max(-stretchLimit, min(stretchLimit, f.Stretch))
	d.tune(f)
}

func (r reading) times(scale float64) reading {
	return reading{r.value * scale, r.variance * scale * scale}
}

// product is a sum of terms a·conj(b).
type product struct {
	sum    complex128
	energy float64 // the mean of Σ|a|² and Σ|b|²
	terms  int
}

// correlate multiplies the pilots from first to end with those so many slots
// later and pilots higher.
func (d *Demodulator) correlate(slots, pilots, first, end int) product {
	var p product
	for slot := range d.Slots - slots {
		a, b := d.seen[slot+slots][first+pilots:end+pilots], d.seen[slot][first:end]
		p.sum += d.vec.Dot(a, b)
		p.energy += (d.vec.Energy(a) + d.vec.Energy(b)) / 2
		p.terms += len(a)
	}
	return p
}

// coherence is 1 where the two sides differ only by a phase.
func (p product) coherence() float64 { return math.Sqrt(norm(p.sum)) / (p.energy + 1e-60) }

// variance is that of the sum's angle, in turns. Fading errs alike on
// neighbouring pilots, so only a limited number of terms count as independent.
func (p product) variance() float64 {
	const mostIndependent = 128
	squared := square(p.coherence()) + 1e-9
	return (max(1-squared, 0) + 1e-6) / (2 * squared * float64(max(1, min(p.terms, mostIndependent)))) / square(2*math.Pi)
}

// slope measures a phase that grows evenly, in turns for a lag of 1. Each
// longer lag is more exact and is unwrapped by the last, until the channel no
// longer holds together over it.
func slope(first, last int, at func(lag int) product) reading {
	const growth, wrapRisk = 3, 0.1
	p := at(first)
	r := reading{turnsOf(p.sum), p.variance()}.times(1 / float64(first))
	least := 0.7 * p.coherence()
	for lag := first; lag < last; {
		lag = min(lag*growth, last)
		if p = at(lag); p.coherence() < least || r.variance*square(float64(lag)) > square(wrapRisk) {
			break
		}
		expected := r.value * float64(lag)
		r = reading{expected + math.Remainder(turnsOf(p.sum)-expected, 1), p.variance()}.times(1 / float64(lag))
	}
	return r
}
