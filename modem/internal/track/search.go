package track

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Searcher proposes subframes, one subframe's length of the stream at a time.
//
// The prefixes give the symbol clock. Every first symbol, subframe number and
// whole number of bins of frequency error is then matched against the
// references. Several may match, since to a chirp a frequency error looks like
// a delay and subframes may share a reference: only a decoder can choose.
type Searcher struct {
	reader  *symbolReader
	scanner *prefixScanner
	pilots  *pilots
	fft     *fft.Plan

	next   int64 // the earliest start that the next step looks for
	primed bool  // the stretch at next has been scanned

	first, bins int // the part of the pilots' bins that is matched
	slots       int // of a subframe that are matched
	wholeBins   int // of frequency error, to either side

	rows             [][]complex64 // by symbol: the matched bins, with room for the error
	delays           []complex64
	power, profile   []float32
	beats            []beat
	matches, best    []match
	proposals        []Fix
	leastShare       float64
	reach, tolerance float64 // of a match's delay, in samples
}

type match struct {
	fix         Fix
	share, rank float64 // share is the part of the references' energy that it explains
}

const (
	matchedPilots = 128 // of a slot: enough to find the weakest signal that decodes
	keptMatches   = 64
	maxProposals  = 8
)

// NewSearcher makes a searcher that shares the tables and scratch of d.
func NewSearcher(d *Demodulator, path simd.Path) *Searcher {
	p := d.pilots
	count := min(p.count, matchedPilots)
	s := &Searcher{
		reader: d.symbolReader, scanner: newPrefixScanner(d.Layout, path), pilots: p,
		first: (p.count - count) / 2 * p.stride, bins: (count-1)*p.stride + 1,
		slots: min(d.Slots, max(2, 2*matchedPilots/count)), wholeBins: int(math.Ceil(d.MaxOffset)),
		beats: make([]beat, 0, 3), matches: make([]match, 0, keptMatches),
		best: make([]match, 0, 3*keptMatches), proposals: make([]Fix, 0, maxProposals+4),
	}
	size := smoothSize(2 * count * p.stride)
	s.fft, s.delays = fft.New(size, path), make([]complex64, size)
	for range d.Symbols() + d.referenceOf(s.slots-1) + 1 {
		s.rows = append(s.rows, make([]complex64, s.bins+2*s.wholeBins))
	}

	// The prefixes place a narrow signal no better than its bandwidth allows.
	resolution := float64(d.Size) / float64(s.bins)
	s.reach = min(float64(d.prefix()+1)/2+resolution/2, float64(d.Size)/float64(2*p.stride))
	s.tolerance = s.reach / 2
	taps := 2*int(math.Ceil(s.reach/float64(d.Size)*float64(size))) + 1
	s.power, s.profile = make([]float32, min(taps, size-1)), make([]float32, min(taps, size-1))

	// Noise offers about one match for each beat; most fall at the next test.
	tried := float64(d.Symbols()*d.Period*(2*s.wholeBins+1)) * max(1, s.reach/resolution)
	for s.leastShare = 1 / float64(count); s.leastShare < 0.8; s.leastShare *= 1.02 {
		if evidence(s.leastShare, 1/float64(count), s.slots*count) > math.Log(tried)-1 {
			break
		}
	}
	return s
}

// Restart forgets the past and makes from the earliest start to look for.
func (s *Searcher) Restart(from int64) {
	s.next, s.primed = from, false
	s.scanner.reset()
}

// Next is the earliest start that the next step looks for.
func (s *Searcher) Next() int64 { return s.next }

// Reach is how far beyond Next a step and the subframes it proposes may read.
func (s *Searcher) Reach() int {
	l := s.reader.Layout
	return max(l.Samples()+len(s.scanner.block), 2*l.Samples()+3*int(l.symbolSamples())+2*l.Margin())
}

// Step moves on by a subframe's length and proposes the subframes that may
// start in it, likeliest first. With skip it only keeps its long mean going.
// The proposals are valid until the next step.
func (s *Searcher) Step(span Span, skip bool) []Fix {
	from, length := s.next, int64(s.reader.Samples())
	if !s.primed {
		s.scanner.scan(span, from)
	}
	s.scanner.scan(span, from+length)
	s.next, s.primed = from+length, true
	if skip {
		return nil
	}

	s.best = s.best[:0]
	for _, b := range s.scanner.beats(s.beats[:0]) {
		s.matchAll(span, float64(from)+b.body, b.offset)
		s.keepBest()
	}
	slices.SortFunc(s.best, func(a, b match) int { return cmp.Compare(b.rank, a.rank) })
	proposals := s.proposals[:0]
	for _, m := range s.best[:min(len(s.best), maxProposals)] {
		proposals = append(proposals, m.fix)
	}
	// The references settle on the alias nearest to the prefixes' frequency,
	// which noise or a neighbour may have pulled aside.
	for _, m := range s.best[:min(len(s.best), 2)] {
		for _, side := range [...]float64{-1, 1} {
			f := m.fix
			f.offset += side * s.reader.alias()
			proposals = append(proposals, f)
		}
	}
	return proposals
}

// keepBest passes on the matches that explain nearly as much as the best. One
// that has a single slot right explains half.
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

// matchAll tries every subframe whose first prefix ends a whole number of
// symbols, up to a subframe, after body.
func (s *Searcher) matchAll(span Span, body, offset float64) {
	r := s.reader
	s.matches = s.matches[:0]
	step := r.symbolSamples()
	lead := r.body(r.ReferenceSymbol) - float64(r.ReferenceSymbol)*step
	f := Fix{Start: body - lead, offset: offset}
	if !r.open(span, &f, int(float64(len(s.rows)+1)*step)) {
		return
	}
	for symbol := r.ReferenceSymbol; symbol < len(s.rows); symbol++ {
		r.read(s.rows[symbol], &f, body+float64(symbol)*step, r.FirstBin+s.pilots.first+s.first-s.wholeBins)
	}
	for symbol := range r.Symbols() + 1 {
		for number := range r.Period {
			for whole := -s.wholeBins; whole <= s.wholeBins; whole++ {
				share, late := s.matchOne(symbol, number, whole)
				if share < s.leastShare {
					continue
				}
				m := match{
					fix:   Fix{Start: f.Start + float64(symbol)*step + late, Number: number, offset: offset + float64(whole)},
					share: share, rank: share / (1 + square(late/s.tolerance)),
				}
				r.unsure(&m.fix)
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

// matchOne finds the delay at which one hypothesis explains the largest share
// of the references' energy.
func (s *Searcher) matchOne(symbol, number, whole int) (share, late float64) {
	r, size, half := s.reader, len(s.delays), len(s.profile)/2
	pilots := float64((s.bins-1)/s.pilots.stride + 1)
	clear(s.profile)
	for slot := range s.slots {
		cells := s.rows[symbol+r.referenceOf(slot)][s.wholeBins+whole:][:s.bins]
		r.vec.MulConj(s.delays, cells, s.pilots.phases[number*r.Slots+slot][s.first:])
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
				most, late = s.profile[i], float64(i-half)
			}
		}
		// Most hypotheses fall at the first slots. A fade may weaken one slot, but not this much.
		if share = float64(most); share*float64(s.slots) < 0.4*s.leastShare*float64(slot+1) {
			return 0, 0
		}
	}
	return share, late * float64(r.Size) / float64(size)
}
