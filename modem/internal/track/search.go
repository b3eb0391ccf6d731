package track

import (
	"cmp"
	"iter"
	"math"
	"slices"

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

	segment, viewer *bandFilter // for the CP correlators, and for matching
	dc              []complex64
	bands           []*searchBand
	zones           []zone
	home            int  // the zone that is searched first
	wary            bool // only a clear timing is matched, even there

	view   Span        // the samples that are matched
	viewed *searchBand // through whose filter; nil for none yet in this step

	next   int64 // the earliest start that the next step looks for
	primed bool  // the segment at next has been correlated

	matcher       *matcher
	matches, best []match
	proposals     []Sync
}

// match is a hypothesis whose correlation with the reference symbols passed the threshold.
type match struct {
	sync        Sync
	share, rank float64 // share is the normalised correlation power; rank favours one near the CP's timing
}

const (
	keptMatches  = 64 // for one timing hypothesis; bounds the memory
	maxProposals = 8  // each costs a demodulation and a decode, but fewer may miss the true one
)

// NewSearcher makes a searcher that shares the tables and scratch of d.
func NewSearcher(d *Demodulator, path simd.Path) *Searcher {
	s := &Searcher{
		reader: d.symbolReader, matches: make([]match, 0, keptMatches),
		matcher: newMatcher(d.Layout, d.pilots, 2*min(zoneReach, int(math.Ceil(d.MaxCFO)))+1, path),
		best:    make([]match, 0, 3*keptMatches), proposals: make([]Sync, 0, maxProposals+4),
	}
	s.segment = newBandFilter(d.Layout, d.Samples()+d.Size, path)
	s.viewer = newBandFilter(d.Layout, d.Size+int(float64(len(s.matcher.rows)+2)*d.symbolSamples()), path)
	s.view.Samples, s.dc = make([]complex64, len(s.viewer.spectrum)), s.segment.dcShape()
	s.divide(path)

	return s
}

// Wary makes a second searcher, for samples that are unlikely to hold the signal: it matches no faint
// symbol timing. The two share scratch, so a step of either ends the other's proposals.
func (s *Searcher) Wary(path simd.Path) *Searcher {
	other := *s
	other.wary, other.bands, other.zones = true, nil, nil
	other.divide(path)
	return &other
}

// Restart forgets the past and makes from the earliest start to look for.
func (s *Searcher) Restart(from int64) {
	s.next, s.primed = from, false
	for _, b := range s.bands {
		b.restart()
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
		b.step(skip)
	}
	return s.propose(span, s.zones[s.home], s.wary)
}

// CFORange is the CFOs up to Reach from Centre.
type CFORange struct{ Centre, Reach float64 }

// Holds reports whether cfo is in r.
func (r CFORange) Holds(cfo float64) bool { return math.Abs(cfo-r.Centre) <= r.Reach }

// Proposals yields near, which the last step proposed. If wide, it goes on to search that step
// at the other CFOs, nearest first, for as long as more proposals are wanted. It yields only those within a range.
func (s *Searcher) Proposals(span Span, near []Sync, wide bool, within CFORange) iter.Seq[Sync] {
	return func(yield func(Sync) bool) {
		proposals := near
		for turn := 1; ; turn++ {
			for _, proposal := range proposals {
				if within.Holds(proposal.cfo) && !yield(proposal) {
					return
				}
			}
			if proposals = nil; !wide || turn > 2*len(s.zones) {
				return
			}
			if i := s.home + (turn+1)/2*(2*(turn%2)-1); i >= 0 && i < len(s.zones) && s.zones[i].meets(within) {
				proposals = s.propose(span, s.zones[i], true)
			}
		}
	}
}

// FoundSymbols reports whether the last step found a clear symbol timing at any CFO.
func (s *Searcher) FoundSymbols() bool {
	return slices.ContainsFunc(s.bands, func(b *searchBand) bool { return b.hasTiming(true) })
}

func (s *Searcher) scan(span Span, first int64) {
	s.segment.load(span, first, s.dc)
	for _, b := range s.bands {
		b.correlator.scan(s.segment, b.correlated, b.centre-float64(s.reader.Hop)/2) // the first slot's band lets in less noise than both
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

// propose matches the symbol timings of the last step at the CFOs of z. If wary, it takes only the clear ones.
func (s *Searcher) propose(span Span, z zone, wary bool) []Sync {
	from := s.next - int64(s.reader.Samples())
	if !z.band.hasTiming(wary) || !s.look(span, from, z.band) {
		return nil
	}
	s.best = s.best[:0]
	for _, h := range z.band.timings {
		if h.clear || !wary {
			s.matchAll(z, float64(from)+h.body, h.cfo)
			s.keepBest()
		}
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
	r, rows := s.reader, s.matcher.rows
	s.matches = s.matches[:0]
	step := r.symbolSamples()
	lead := r.body(r.ReferenceSymbol) - float64(r.ReferenceSymbol)*step
	state := Sync{Start: body - lead, cfo: cfo}
	if !r.open(s.view, &state, int(float64(len(rows)+1)*step)) {
		return
	}
	for symbol := r.ReferenceSymbol; symbol < len(rows); symbol++ {
		at, firstBin := body+float64(symbol)*step, r.FirstBin+s.matcher.firstBin+z.low
		if r.read(rows[symbol], &state, at, firstBin); r.Hop != 0 {
			r.pick(s.matcher.hopped[symbol], r.window, &state, at, firstBin+r.Hop)
		}
	}
	for symbol := range r.Symbols() + 1 {
		for integerCFO := z.low; integerCFO <= z.high; integerCFO++ {
			s.matcher.load(symbol, integerCFO-z.low)
			for number := range r.Period {
				share, delay := s.matcher.match(number)
				if share == 0 {
					continue
				}
				m := match{
					sync:  Sync{Start: state.Start + float64(symbol)*step + delay, Number: number, cfo: cfo + float64(integerCFO)},
					share: share, rank: share / (1 + square(2*delay/s.matcher.maxDelay)),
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
