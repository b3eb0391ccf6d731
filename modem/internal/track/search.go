package track

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Searcher is the acquisition. It proposes subframes, one subframe's length of the
// stream at a time.
//
// CP correlation gives the symbol timing and the fractional CFO. Every hypothesis of
// first symbol, subframe number and integer CFO is then correlated with the reference
// symbols. Several may match, since to a chirp such as a Zadoff-Chu sequence a CFO looks
// like a delay, and subframes may share a sequence: only a decoder can choose.
type Searcher struct {
	reader *symbolReader
	pilots *pilots
	fft    *fft.Plan

	segment, viewer *bandFilter // for the CP correlators, and for matching
	dc              []complex64
	bands           []*searchBand
	zones           []zone
	home            int // the zone that is searched first

	view   Span        // the samples that are matched
	viewed *searchBand // through whose filter; nil for none yet in this step

	next   int64 // the earliest start that the next step looks for
	primed bool  // the segment at next has been correlated

	first, bins int // the part of the pilots' bins that is matched
	slots       int // of a subframe that are matched

	rows                [][]complex64 // by symbol: the matched bins, with room for the integer CFO
	delays              []complex64
	power, profile      []float32
	matches, best       []match
	proposals           []Sync
	threshold           float64
	maxDelay, tolerance float64 // of a match's delay, in samples
}

// match is a hypothesis whose correlation with the reference symbols passed the threshold.
type match struct {
	sync        Sync
	share, rank float64 // share is the normalised correlation power; rank favours one near the CP's timing
}

const (
	matchedPilots = 128 // of a slot: enough to find the weakest signal that decodes
	keptMatches   = 64  // for one timing hypothesis; bounds the memory
	maxProposals  = 8   // each costs a demodulation and a decode, but fewer may miss the true one
)

// NewSearcher makes a searcher that shares the tables and scratch of d.
func NewSearcher(d *Demodulator, path simd.Path) *Searcher {
	p := d.pilots
	count := min(p.count, matchedPilots)
	s := &Searcher{
		reader: d.symbolReader, pilots: p,
		first: (p.count - count) / 2 * p.stride, bins: (count-1)*p.stride + 1,
		slots: min(d.Slots, max(2, 2*matchedPilots/count)), matches: make([]match, 0, keptMatches),
		best: make([]match, 0, 3*keptMatches), proposals: make([]Sync, 0, maxProposals+4),
	}
	size := smoothSize(2 * count * p.stride)
	s.fft, s.delays = fft.New(size, path), make([]complex64, size)
	for range d.Symbols() + d.referenceOf(s.slots-1) + 1 {
		s.rows = append(s.rows, make([]complex64, s.bins+2*zoneReach))
	}

	s.segment = newBandFilter(d.Layout, d.Samples()+d.Size, path)
	s.viewer = newBandFilter(d.Layout, d.Size+int(float64(len(s.rows)+2)*d.symbolSamples()), path)
	s.view.Samples, s.dc = make([]complex64, len(s.viewer.spectrum)), s.segment.dcShape()
	s.divide(func(lines int, bins, strictness float64) *cpCorrelator {
		return newCPCorrelator(s.segment, lines, bins, strictness, path)
	})
	s.home = len(s.zones) / 2

	// The timing from CP correlation is no finer than the bandwidth allows, which matters for a narrow signal.
	resolution := float64(d.Size) / float64(s.bins)
	s.maxDelay = min(float64(d.shortestCP()+1)/2+resolution/2, float64(d.Size)/float64(2*p.stride))
	s.tolerance = s.maxDelay / 2
	taps := 2*int(math.Ceil(s.maxDelay/float64(d.Size)*float64(size))) + 1
	s.power, s.profile = make([]float32, min(taps, size-1)), make([]float32, min(taps, size-1))

	// Set the threshold for about one false alarm to a timing hypothesis. The
	// demodulator's detection score rejects most of those.
	tried := float64(d.Symbols()*d.Period*(s.zones[s.home].high-s.zones[s.home].low+1)) * max(1, s.maxDelay/resolution)
	for s.threshold = 1 / float64(count); s.threshold < 0.8; s.threshold *= 1.02 {
		if detectionScore(s.threshold, 1/float64(count), s.slots*count) > math.Log(tried)-1 {
			break
		}
	}
	return s
}

// Restart forgets the past and makes from the earliest start to look for.
func (s *Searcher) Restart(from int64) {
	s.next, s.primed = from, false
	for _, b := range s.bands {
		b.correlator.reset()
		b.busy = 0
	}
}

// Expect makes the CFOs near that of state the first to be searched.
func (s *Searcher) Expect(state Sync) {
	s.home = max(0, min(len(s.zones)-1, len(s.zones)/2+int(math.Round(state.cfo/zoneWidth))))
}

// Next is the earliest start that the next step looks for.
func (s *Searcher) Next() int64 { return s.next }

// Reach is how far beyond Next a step and the subframes it proposes may read.
func (s *Searcher) Reach() int {
	l := s.reader.Layout
	return 2*l.Samples() + 3*int(l.symbolSamples()) + 2*l.Margin()
}

// Step moves on by a subframe's length and proposes the subframes that may start in it, near
// the CFO that is expected, likeliest first. With skip it only updates the CP correlators'
// long averages. The proposals are valid until the next call.
func (s *Searcher) Step(span Span, skip bool) []Sync {
	from, length := s.next, int64(s.reader.Samples())
	if !s.primed {
		s.scan(span, from)
	}
	s.scan(span, from+length)
	s.next, s.primed, s.viewed = from+length, true, nil
	for _, b := range s.bands {
		if b.idle++; b.idle > restSteps {
			b.idle = 1
		}
		if b.timings = b.timings[:0]; skip {
			b.idle = restSteps - 1
		} else if b.timings = b.correlator.hypotheses(b.timings); len(b.timings) > 0 {
			b.busy++
		} else {
			b.busy = 0
		}
	}
	return s.propose(span, s.zones[s.home])
}

// Proposals yields near, which the last step proposed. If wide, it goes on to search
// that step at the other CFOs, nearest first, for as long as more proposals are wanted.
func (s *Searcher) Proposals(span Span, near []Sync, wide bool) iter.Seq[Sync] {
	return func(yield func(Sync) bool) {
		proposals := near
		for turn := 1; ; turn++ {
			for _, proposal := range proposals {
				if !yield(proposal) {
					return
				}
			}
			if proposals = nil; !wide || turn > 2*len(s.zones) {
				return
			}
			if i := s.home + (turn+1)/2*(2*(turn%2)-1); i >= 0 && i < len(s.zones) && !s.zones[i].band.resting() {
				proposals = s.propose(span, s.zones[i])
			}
		}
	}
}

// FoundSymbols reports whether the last step found a symbol timing at any CFO.
func (s *Searcher) FoundSymbols() bool {
	return slices.ContainsFunc(s.bands, func(b *searchBand) bool { return len(b.timings) > 0 })
}

func (s *Searcher) scan(span Span, first int64) {
	s.segment.load(span, first, s.dc)
	for _, b := range s.bands {
		b.correlator.scan(s.segment, b.correlated, b.centre)
	}
}

// look sets view to the samples of the step that starts at from, through the filter of b.
func (s *Searcher) look(span Span, from int64, b *searchBand) bool {
	size := int64(s.reader.Size)
	if s.viewed == nil && !s.viewer.load(span, from-size, nil) {
		return false
	}
	if s.viewed != b {
		s.viewer.extract(s.view.Samples, b.viewed, b.centre, true)
		s.viewer.fft.Inverse(s.view.Samples, s.view.Samples)
		s.view.First, s.viewed = from-2*size, b
	}
	return true
}

// propose matches the symbol timings of the last step at the CFOs of z.
func (s *Searcher) propose(span Span, z zone) []Sync {
	from := s.next - int64(s.reader.Samples())
	if len(z.band.timings) == 0 || !s.look(span, from, z.band) {
		return nil
	}
	s.best = s.best[:0]
	for _, h := range z.band.timings {
		s.matchAll(z, float64(from)+h.body, h.cfo)
		s.keepBest()
	}
	slices.SortFunc(s.best, func(a, b match) int { return cmp.Compare(b.rank, a.rank) })
	proposals := s.proposals[:0]
	for _, m := range s.best[:min(len(s.best), maxProposals)] {
		proposals = append(proposals, m.sync)
	}
	// The reference symbols settle on the CFO alias nearest to the CP's estimate, which
	// noise or an adjacent user may have pulled aside. So try the aliases to either side.
	for _, m := range s.best[:min(len(s.best), 2)] {
		for _, side := range [...]float64{-1, 1} {
			state := m.sync
			state.cfo += side * s.reader.cfoAmbiguity()
			proposals = append(proposals, state)
		}
	}
	return proposals
}

// keepBest passes on the matches that correlate nearly as well as the best. One
// that has only one of two slots right reaches half.
func (s *Searcher) keepBest() {
	var most float64
	for _, m := range s.matches {
		most = max(most, m.share)
	}
	for _, m := range s.matches {
		if m.share > 0.6*most {
			s.best = append(s.best, m)
		}
	}
}

// matchAll tries every subframe whose first CP ends a whole number of symbols,
// up to a subframe, after body. cfo is the fractional CFO.
func (s *Searcher) matchAll(z zone, body, cfo float64) {
	r := s.reader
	s.matches = s.matches[:0]
	step := r.symbolSamples()
	lead := r.body(r.ReferenceSymbol) - float64(r.ReferenceSymbol)*step
	state := Sync{Start: body - lead, cfo: cfo}
	if !r.open(s.view, &state, int(float64(len(s.rows)+1)*step)) {
		return
	}
	for symbol := r.ReferenceSymbol; symbol < len(s.rows); symbol++ {
		r.read(s.rows[symbol], &state, body+float64(symbol)*step, r.FirstBin+s.pilots.first+s.first+z.low)
	}
	for symbol := range r.Symbols() + 1 {
		for number := range r.Period {
			for integerCFO := z.low; integerCFO <= z.high; integerCFO++ {
				share, delay := s.matchOne(symbol, number, integerCFO-z.low)
				if share < s.threshold {
					continue
				}
				m := match{
					sync:  Sync{Start: state.Start + float64(symbol)*step + delay, Number: number, cfo: cfo + float64(integerCFO)},
					share: share, rank: share / (1 + square(delay/s.tolerance)),
				}
				r.resetCovariance(&m.sync)
				s.keep(m)
			}
		}
	}
}

func (s *Searcher) keep(m match) {
	if len(s.matches) < keptMatches {
		s.matches = append(s.matches, m)
		return
	}
	worst := &s.matches[0]
	for i := range s.matches {
		if s.matches[i].share < worst.share {
			worst = &s.matches[i]
		}
	}
	if m.share > worst.share {
		*worst = m
	}
}

// matchOne finds the peak of one hypothesis's power delay profile: its delay, and its
// share of the energy of the reference symbols, which begin at firstBin of their rows.
func (s *Searcher) matchOne(symbol, number, firstBin int) (share, delay float64) {
	r, size, half := s.reader, len(s.delays), len(s.profile)/2
	pilots := float64((s.bins-1)/s.pilots.stride + 1)
	clear(s.profile)
	for slot := range s.slots {
		elements := s.rows[symbol+r.referenceOf(slot)][firstBin:][:s.bins]
		r.vec.MulConj(s.delays, elements, s.pilots.phases[number*r.Slots+slot][s.first:])
		energy := r.vec.Energy(s.delays[:s.bins])
		if energy < 1e-20 {
			return 0, 0
		}
		clear(s.delays[s.bins:])
		s.fft.Inverse(s.delays, s.delays)
		r.vec.Power(s.power, s.delays[size-half:])
		r.vec.Power(s.power[half:], s.delays[:half+1])
		weight, most := float32(1/(energy*pilots*float64(s.slots))), float32(0)
		for i, power := range s.power {
			if s.profile[i] += weight * power; s.profile[i] > most {
				most, delay = s.profile[i], float64(i-half)
			}
		}
		// Most hypotheses can be rejected after the first slots. Fading may weaken one slot, but not this much.
		if share = float64(most); share*float64(s.slots) < 0.4*s.threshold*float64(slot+1) {
			return 0, 0
		}
	}
	return share, delay * float64(r.Size) / float64(size)
}
