package modem

import (
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// reading is the tries at one subframe. The first assumes a clean signal, or the impairments of the subframe
// beside it. If the block is bad, each impairment that can be seen in the subframe earns another.
type reading struct {
	attempt
	span      track.Span
	state     track.Sync // as the last demodulation left it
	fresh     bool
	threshold float64 // of the score, for a try
	rival     float64
	ok        bool
	level     float64
}

// read demodulates and decodes the subframe at state. One that scores less than rival is
// unlikely to be the signal, and gets fewer tries. Its block is valid until the next read.
func (s *synchroniser) read(span track.Span, state track.Sync, source syncSource, rival float64) detection {
	r := reading{
		attempt: attempt{place: s.expectedPlace(state.Number, state.Start), stopEarly: source == fromSearch},
		span:    span, fresh: source != fromTracking, threshold: decodeThreshold, rival: rival,
	}
	if r.fresh {
		r.threshold = trackThreshold
	}
	d := s.demodulator
	s.demodulate(&r, state)
	if !r.ok && !r.state.Filtered && !state.Filtered && d.Interfered(span, r.state, r.Quality) {
		snr := r.SNR
		state.Filtered = true
		s.demodulate(&r, state)
		// A user beside this one, if aligned in time, is orthogonal until it is filtered.
		r.state.Filtered = r.state.Filtered && (r.ok || r.SNR > snr)
	}
	found := detection{state: state, score: r.Score, complete: r.Complete}
	if r.Score < r.threshold || !r.ok && r.outscored() {
		return found
	}
	if s.layout.Hop != 0 {
		s.retryHopping(&r, &state)
	}
	s.retryDistortions(&r, &state)
	if !r.ok && s.retryTone(&r, &state) {
		s.retryDistortions(&r, &state) // which the tone hid
	}
	if r.ok && s.layout.Hop != 0 {
		s.trackHopping(&r)
	}
	if r.ok || r.Score > trackThreshold {
		found.state = r.state
	}

	b := s.decoder
	found.level = r.level
	found.Subframe = Subframe{
		Number: state.Number, StartSample: s.front.inputTime(found.state.Start),
		CFOHz: s.layout.CFO(found.state) * b.plan.grid.SpacingHz, ClockPPM: -1e6 * found.state.Drift,
		SNRDB: decibel.FromPower(r.SNR), MCS: b.plan.params.MCS, OK: r.ok, Block: b.block(),
	}
	if s.notePlace(&found); r.ok {
		found.EVMPercent = b.evm.ofGood(d, float32(r.NoiseVariance), b.block(), r.place)
	} else if source != fromSearch {
		found.EVMPercent = b.evm.ofBad()
	}
	return found
}

// demodulate makes a try from state.
func (s *synchroniser) demodulate(r *reading, state track.Sync) {
	r.state = state
	s.decode(r, s.demodulator.Demodulate(r.span, &r.state, r.fresh))
}

// outscored reports whether the subframe is likely an alias of its rival, which lacks some pilots and so scores lower.
func (r *reading) outscored() bool {
	const rivalShare = 0.8 // noise moves a score by less
	return r.Score < rivalShare*r.rival
}

func (s *synchroniser) decode(r *reading, q track.Quality) {
	r.level = s.demodulator.Level(q)
	if r.fresh && r.state.Filtered && s.demodulator.IsGhost(r.span, r.state, r.level) {
		q.Score = 0
	}
	r.Quality = q
	r.anyMCS = q.Score > trackThreshold && !r.outscored()
	r.ok = q.Score >= r.threshold && s.decoder.decode(s.demodulator, r.attempt)
}

// retryDistortions tries a bad block again for I/Q imbalance, spurs and clipping.
func (s *synchroniser) retryDistortions(r *reading, state *track.Sync) {
	if !r.ok && !state.Imbalanced && s.demodulator.Imbalanced(r.state) {
		state.Imbalanced = true
		s.demodulate(r, *state)
	}
	s.retrySpurs(r)
	r.ok = r.ok || s.retryDecisionDirected(r.attempt)
}

// retryTone makes a try without the strongest tone, and reports whether it did.
func (s *synchroniser) retryTone(r *reading, state *track.Sync) bool {
	const leastGain = 1.1 // in SNR, 0.4 dB; there is none if the tone was a spur already cancelled
	without := *state
	if !s.demodulator.FindTone(r.span, &without) {
		return false
	}
	corrected := without
	q := s.demodulator.Demodulate(r.span, &corrected, r.fresh)
	if q.SNR < leastGain*r.SNR {
		return false
	}
	*state, r.state = without, corrected
	s.decode(r, q)
	return true
}

func (s *synchroniser) retrySpurs(r *reading) {
	if r.ok {
		return
	}
	if q, differs := s.demodulator.CancelLikelySpur(&r.state, r.Quality); differs && q.Score > r.threshold {
		if s.decode(r, q); r.ok {
			return
		}
	}
	if q, differs := s.demodulator.CancelBothSpurs(&r.state, r.Quality); differs && q.Score > r.threshold {
		s.decode(r, q)
	}
}

// distortionLimitedSNR, 20 dB, is enough for any MCS, so a block that fails above it was spoilt by distortion.
const distortionLimitedSNR = 100

// retryDecisionDirected decodes the subframe last equalised again, allowing for clipping.
// Clipping biases the channel estimate, so the equaliser is fitted again to the hard
// decisions. It also puts its error in short bursts, so the LLRs there are weakened.
func (s *synchroniser) retryDecisionDirected(a attempt) bool {
	b, d := s.decoder, s.demodulator
	if a.SNR < distortionLimitedSNR || !b.evm.refines {
		return false
	}
	likeliest := b.likeliest(a)
	e, demapper := likeliest.evm, likeliest.demapper
	demapper.slice()
	e.refineChannel(d.Channel, d.Elements, b.demapper.subframes())
	demapper.equalise(d.Elements, d.Channel, float32(a.NoiseVariance))
	demapper.weakenBursts()
	a.stopEarly = false
	return b.decodeAs(likeliest, d, a)
}
