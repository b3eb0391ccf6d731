package modem

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// pairingProbe searches the input with I and Q paired the other way.
//
// A pipe or a driver that drops an odd number of values leaves each Q with the next I. The
// spectrum is then mirrored and one rail is a sample late. Pairing anew undoes both exactly, but
// only before the frequency shift and the resampler, so the probe has a front end of its own.
type pairingProbe struct {
	front    *frontEnd
	searcher *track.Searcher

	// symmetric is set if the signal's mirror image lies where it does. The main search
	// then finds the symbol timing under either pairing, and the probe need only follow it.
	symmetric bool
	resume    int64 // no step that starts before this is probed

	// Otherwise the probe doubles the cost of a search, so it rests while the input's energy is steady.
	energies [2]float64 // of the last steps, newest first
	watched  int64      // the start of the step that follows them
	awake    int        // steps left before a rest; negative during one
}

const (
	// pairingHistory is the subframes of input that can be paired anew, before the step that finds the need.
	pairingHistory = 4

	// maxRingSamples, 256 MB, bounds that input. There is no probe at a rate that would need more.
	maxRingSamples = 1 << 25

	// Where the probe rests, it searches for wakeSteps after a loss of lock, a rise in energy, or restingSteps.
	wakeSteps    = 4
	restingSteps = 100

	// A wrong pairing may leave the reference symbols detectable, but mirrors half the
	// signal's power or more. A subframe that has lost less than this is not probed for it.
	mispairingLossDB = 3

	// leastPairingGain is how far the SNR must exceed that of a plain swap of I and Q, if
	// no block has yet been good. It is four standard deviations of the SNR's estimate at 1.4 MHz.
	leastPairingGain = 1.5
)

// keepInput makes the ring from which the front ends read, and the probe.
func (s *synchroniser) keepInput(c conversion) *inputRing {
	l, ring := s.layout, &inputRing{vec: vec.On(c.path)}
	memory := s.searcher.Reach() + 2*l.Margin()
	unconverted := len(s.front.scratch) + int(2*float64(s.front.room)*s.front.scale)
	// Tracking runs less than two subframes further ahead than a search reads.
	kept := (float64(memory) + (pairingHistory+2)*s.length) * s.front.scale
	if kept > maxRingSamples {
		ring.samples = make([]complex64, len(s.front.scratch))
		return ring
	}
	ring.samples = make([]complex64, int(kept)+unconverted)
	s.probe = &pairingProbe{
		front: must(newFrontEnd(c, memory)), searcher: s.searcher.Wary(c.path), resume: math.MinInt64,
		symmetric: math.Abs(float64(l.FirstBin)+float64(len(l.Power))/2-l.DCBin) < float64(len(l.Power))/8,
	}
	s.probe.front.input = ring
	return ring
}

// otherPairing is the one that the main front end does not use.
func (s *synchroniser) otherPairing() pairing {
	if s.front.pairing == asWritten {
		return repaired
	}
	return asWritten
}

// probePairing repeats the search step that started at from under the other pairing. It
// reports whether it has changed to that, or is about to. rival is the best score of the step.
func (s *synchroniser) probePairing(from int64, rival float64, wide bool) bool {
	p := s.probe
	if p == nil || from < p.resume {
		return false
	}
	if p.front.input.catchUp(s.front.span); !s.worthProbing(from) {
		return false
	}
	if p.searcher.Next() != from || p.front.pairing != s.otherPairing() {
		s.restartProbe(from, s.otherPairing())
	}
	span := s.fillProbe(from)
	for proposal := range p.searcher.Proposals(span, p.searcher.Step(span, false), wide, s.searched()) {
		if proposal.Start < s.earliest || s.everLocked && s.isAmbiguous(proposal) || !s.read(span, proposal, fromSearch, rival).OK {
			continue
		}
		// Off the centre, a signal may be clear of its mirror image, and so be good under either pairing.
		ambiguous := s.isAmbiguous(proposal)
		if ambiguous && s.read(s.front.span, proposal, fromSearch, 0).OK {
			return false
		}
		if !s.everLocked && s.front.pairing == asWritten && s.isMirrored(from, proposal) {
			p.resume = from + searchInterval*int64(s.length)
			return false
		}
		if ambiguous && s.deferred.ok {
			s.deferred.start = math.Inf(-1) // it is due, as a change would clear the history that holds it
			return true
		}
		s.changePairing(from, proposal)
		return true
	}
	return false
}

// worthProbing reports whether the step that starts at from may hold a signal under the other pairing.
func (s *synchroniser) worthProbing(from int64) bool {
	p := s.probe
	if p.symmetric {
		return s.searcher.FoundSymbols()
	}
	// The step's second subframe, so that the probe wakes before a burst starts.
	count := int64(s.length * s.front.scale)
	energy := p.front.input.energy(int64(float64(from)*s.front.scale)+count, count)
	const deviations = 4 // of the difference between two energies of white noise
	rose := energy > min(p.energies[0], p.energies[1])*(1+deviations*math.Sqrt(2/float64(count)))
	if p.awake--; rose || from != p.watched || p.awake < -restingSteps {
		p.awake = wakeSteps
	}
	p.energies, p.watched = [2]float64{energy, p.energies[0]}, from+int64(s.length)
	return p.awake > 0
}

func (s *synchroniser) restartProbe(from int64, p pairing) {
	first := from - 2*int64(s.layout.Margin())
	s.probe.front.restart(first, first, p)
	s.probe.searcher.Restart(from)
}

// fillProbe converts the input for the step that starts at from.
func (s *synchroniser) fillProbe(from int64) track.Span {
	f := s.probe.front
	f.forget(from - 2*int64(s.layout.Margin()))
	for more := true; more && f.span.End() < from+int64(s.searcher.Reach()); {
		more = f.pull()
	}
	return f.span
}

// isMirrored reports whether the subframe at state is as good with I and Q merely swapped.
// A mirrored source may decode when paired anew, as a sample's delay is slight at a high rate.
// But the delay would stay, so such a source is left for the user to put right.
func (s *synchroniser) isMirrored(from int64, state track.Sync) bool {
	state.Filtered = true
	snr := func(p pairing) float64 {
		s.restartProbe(from, p)
		corrected := state
		return s.demodulator.Demodulate(s.fillProbe(from), &corrected, true).SNR
	}
	return snr(repaired) < leastPairingGain*snr(swapped)
}

// changePairing makes the main front end convert the recent input again under the other
// pairing, with which the subframe at state was good, and makes the search go back to from.
func (s *synchroniser) changePairing(from int64, state track.Sync) {
	s.probe.resume = from + 1 // or the two might take turns for ever
	s.searcher.Restart(from)
	if s.deferred = (deferral{}); !s.isAmbiguous(state) {
		s.searcher.Expect(state)
	}
	s.misses, s.crcFailures, s.failedSearches, s.confirmed = s.history, 0, 0, false
	first := s.oldest()
	s.front.restart(first, max(first, from-int64(math.Ceil(pairingHistory*s.length))), s.otherPairing())
}
