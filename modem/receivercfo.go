package modem

import (
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// A narrow signal's range of CFO takes in the places where another sender with the same
// settings may lie, and nothing but its frequency tells that sender from the one wanted.
// A CFO is ambiguous if it is nearer to such a place than to the last good block's CFO.
//
// Before any good block, a signal at an ambiguous CFO is deferred for as long as the history
// holds its start, and is taken only if no other has shown by then. The receiver is then away
// from home, the CFOs about 0. After a good block its only ambiguous move is to go home.

// homeInterval is the good blocks between two looks at home. A look costs about as much as two steps of a search.
const homeInterval = 8

// deferral is a signal at an ambiguous CFO.
type deferral struct {
	waiting bool
	ok      bool       // the block at state is good
	state   track.Sync // of a subframe that a search found
	level   float64    // of that subframe
	start   float64    // of the earliest subframe detected
}

// unambiguousCFOHz is half the least distance to another sender with the same settings.
func unambiguousCFOHz(p frame.Params, g frame.Grid, nearHz float64) float64 {
	pitchHz := g.ChannelHz
	if g.Carriers < g.BandCarriers {
		pitchHz = float64(g.Carriers) * g.SpacingHz
	}
	if p.Profile == frame.Narrow {
		return pitchHz / 2
	}
	// The others have no raster of channels at so fine a pitch. A search finds up to half a bin more than its range.
	return max(pitchHz/2, nearHz+g.SpacingHz/2)
}

func (s *synchroniser) home() track.CFORange { return track.CFORange{Reach: s.unambiguousCFO} }

func (s *synchroniser) isAmbiguous(state track.Sync) bool {
	cfo := s.layout.CFO(state)
	return math.Abs(cfo-s.goodCFO) > s.unambiguousCFO && (!s.away || !s.home().Holds(cfo))
}

// areApart reports whether two subframes share too few subcarriers for one to be an alias of the other.
func (s *synchroniser) areApart(a, b track.Sync) bool {
	return math.Abs(s.layout.CFO(a)-s.layout.CFO(b)) > 0.75*float64(len(s.layout.Power))
}

// searched spans the CFOs at which a subframe may be taken, at once or after a wait.
func (s *synchroniser) searched() track.CFORange {
	switch {
	case !s.everLocked:
		return track.CFORange{Reach: math.Inf(1)}
	case s.away:
		return track.CFORange{Centre: s.goodCFO / 2, Reach: math.Abs(s.goodCFO)/2 + s.unambiguousCFO}
	}
	return track.CFORange{Centre: s.goodCFO, Reach: s.unambiguousCFO}
}

// wanted is searched, less what a good signal that is waiting makes needless.
func (s *synchroniser) wanted() track.CFORange {
	if s.deferred.ok {
		return s.home()
	}
	return s.searched()
}

// isBarred reports whether a proposal is not worth reading, for its CFO.
func (s *synchroniser) isBarred(proposal track.Sync) bool {
	return (s.everLocked || s.deferred.ok) && s.isAmbiguous(proposal)
}

// postpone defers the signal that has a subframe at state, unless one as good is waiting.
func (s *synchroniser) postpone(state track.Sync, found detection) {
	if s.deferred.waiting && !found.OK {
		return
	}
	s.deferred = deferral{waiting: true, ok: found.OK, state: state, level: found.level, start: found.state.Start}
	for before := range s.preceding(found) {
		s.deferred.start = before.state.Start
	}
}

// isDue reports whether the deferred signal can wait for no further step of the search.
func (s *synchroniser) isDue() bool {
	next := float64(s.searcher.Next())
	return s.deferred.waiting && (next > s.deferred.start+float64(s.history-2)*s.length || next > s.end-s.length/2)
}

// isContested reports whether most of the bad subframes pending show a signal at home other than the one deferred.
func (s *synchroniser) isContested() bool {
	const (
		// The deferred signal's sidelobes may be detected too. In simulation their SNR read under 2 dB.
		leastSNRDB = 6
		// So may its spectral images, where there is little noise. They have its timing, and are under −15 dB.
		strongestImage = 0.03
	)
	d, count := s.deferred, 0
	for _, found := range s.pending {
		aligned := math.Abs(math.Remainder(found.state.Start-d.state.Start, s.length)) < float64(s.layout.Size)/2
		image := aligned && found.level < strongestImage*d.level
		if found.complete && found.SNRDB > leastSNRDB && !image && !s.isAmbiguous(found.state) && s.areApart(found.state, d.state) {
			count++
		}
	}
	return 2*count > len(s.pending)
}

// takeDeferred acquires the deferred signal. Tracking then catches up through the history.
func (s *synchroniser) takeDeferred() error {
	state, contested := s.deferred.state, s.isContested()
	s.deferred = deferral{}
	if contested || state.Start < s.horizon() {
		return nil
	}
	if s.probe != nil { // its input does not reach so far back
		s.probe.resume = max(s.probe.resume, s.searcher.Next()-int64(s.length))
	}
	return s.take(s.read(s.front.span, state, bestOfSearch, 0))
}

// lookHome searches one step at home, in the samples just tracked, and moves there if a block is good.
func (s *synchroniser) lookHome() {
	span := s.front.span
	s.searcher.Restart(int64(s.predicted.Start) - int64(s.searcher.Reach()))
	s.searcher.Expect(track.Sync{})
	for proposal := range s.searcher.Proposals(span, s.searcher.Step(span, false), true, s.home()) {
		if s.areApart(proposal, s.predicted) && s.read(span, proposal, fromSearch, 0).OK {
			s.away, s.goodCFO, s.misses, s.confirmed = false, s.layout.CFO(proposal), s.history, false
			s.unlock(proposal)
			return
		}
	}
}
