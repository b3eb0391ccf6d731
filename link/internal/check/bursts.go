package check

import (
	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// This file cuts what the gate passes on into pieces.
//
// A scheduled signal may be on for one symbol, or off for one, so its switching is a real part of its spectrum. Its
// bursts keep a margin of silence, which holds their tails, and run on over a brief silence. Levels leave both out.

// marginSamples of silence stay on each side of a burst. They hold the longest filter's tail, and little noise.
func (s *Scope) marginSamples() int {
	if s.Signal.Schedule == nil {
		return 0
	}
	return s.symbolSamples() / 2
}

// bridgeMargins is the silence that ends a scheduled burst: more than an empty symbol.
const bridgeMargins = 4

func (s *Scope) newGate(to burst.Listener) *burst.Gate {
	const leastSamples = 512 // in the blocks that tell signal from silence
	if s.Signal.Schedule == nil {
		return burst.NewGate(max(s.symbolSamples(), leastSamples), to)
	}
	return s.Signal.NewGate(s.symbolSamples(), to)
}

// Signal implements [burst.Listener].
func (a *Analyser) Signal(samples []complex64) {
	if !a.inBurst && len(samples) > 0 {
		a.silence.Break()
		if a.inBurst = true; a.off != nil {
			a.off.end(true)
		}
		if !a.lingering {
			a.burstSamples, a.filled.start, a.opens = 0, a.gated-int64(a.hush), true
		}
		a.fill(a.hush, true)
		a.hush, a.lingering = 0, false
	}
	a.burstSamples, a.gated = a.burstSamples+len(samples), a.gated+int64(len(samples))
	a.fill(len(samples), false)
}

// fill adds so many samples to the present burst.
func (a *Analyser) fill(samples int, silent bool) {
	for samples > 0 {
		if a.filledSamples == a.pieceSamples {
			a.take(false)
		}
		from, n := a.filledSamples, min(samples, a.pieceSamples-a.filledSamples)
		if a.filledSamples, samples, a.kept = from+n, samples-n, a.kept+int64(n); silent {
			a.filled.silences = append(a.filled.silences, span{from, from + n})
		}
	}
}

// cut is the piece that is being filled, with its samples.
func (a *Analyser) cut() piece {
	p := a.filled
	if p.around = sized(p.around, a.filledSamples+2*ringingSamples); a.filledSamples > 0 {
		a.recent.read(p.around, a.overheard+p.start-ringingSamples)
	}
	p.samples = p.around[ringingSamples:][:a.filledSamples]
	return p
}

// Silence implements [burst.Listener].
func (a *Analyser) Silence(samples []complex64) {
	a.gated += int64(len(samples))
	a.silence.Write(samples)
	if a.silentEnergy += a.kernels.Energy(samples); a.off != nil {
		a.off.write(samples)
	}
	if len(samples) >= a.coarse.symbolSamples() { // less may be no more than a filter's tail
		a.silentFirst, a.silentLast = a.silentFirst || a.burstSamples == 0, true
	}
	margin := a.coarse.marginSamples()
	more := len(samples)
	if a.lingering {
		n := min(more, bridgeMargins*margin-a.hush)
		if a.hush, more = a.hush+n, more-n; a.hush < bridgeMargins*margin {
			return
		}
		a.endLingering()
	}
	a.hush = min(a.hush+more, margin)
}

// End implements [burst.Listener].
func (a *Analyser) End() {
	if a.lingering = a.coarse.marginSamples() > 0; !a.lingering {
		a.take(true)
	}
	a.inBurst, a.silentLast = false, false
}

// endLingering ends a burst that has not resumed.
func (a *Analyser) endLingering() {
	if a.lingering {
		a.fill(min(a.hush, a.coarse.marginSamples()), true)
		a.take(true)
		a.lingering = false
	}
}

// pad gives p the silence that the spectrum needs to see its ends. A recording may begin or end in mid-burst, and that cut is no splatter of the transmitter's.
func (a *Analyser) pad(p *piece) {
	faint := func(i int) bool {
		const share = 1e-5 // of the mean power: only a filter's tail is that low
		return vec.Norm(p.samples[i]) < float32(share*a.kernels.Energy(p.samples)/float64(len(p.samples)))
	}
	last := len(p.samples) - 1
	if margin := a.coarse.marginSamples(); margin > 0 {
		if a.opens && (p.start > 0 || faint(0)) {
			p.before = a.padding
		}
		if p.endsBurst && (a.hush >= margin || faint(last)) {
			p.after = a.padding
		}
	} else if p.endsBurst && a.burstSamples < 2*len(a.padding) && (a.silentFirst || a.silentLast) {
		// A recording's only burst may well end with it.
		if cut := a.gated == a.total && (a.kept > int64(a.burstSamples) || a.scope.inLooks) && !faint(last); !cut {
			p.before, p.after = a.padding, a.padding
		}
	}
	if p.endsBurst && a.burstSamples < len(a.padding) && p.before == nil && p.after == nil {
		a.scrapEnergy += a.kernels.Energy(p.samples)
	}
}

func (a *Analyser) take(endsBurst bool) {
	if a.filledSamples == 0 {
		return
	}
	p, spent := a.cut(), piece{}
	p.endsBurst = endsBurst
	if a.pad(&p); a.started {
		spent = a.measure(p)
	} else {
		a.opening = append(a.opening, p)
		if a.held += a.scope.stride * len(p.samples); a.held >= openingSamples || a.driveLevels != nil && a.held >= trimSamples {
			a.start()
		}
	}
	a.filled = piece{start: p.start + int64(len(p.samples)), around: spent.around, silences: spent.silences[:0]}
	a.filledSamples, a.opens = 0, false
}

// silencesIn finds where the samples of a scheduled signal are off.
func (s *Scope) silencesIn(r run) []span {
	if s.Signal.Schedule == nil {
		return nil
	}
	var finder silenceFinder
	gate := s.newGate(&finder)
	for _, part := range r.parts(r.length()) {
		gate.Write(part)
	}
	gate.Close()
	return finder.silences
}

type silenceFinder struct {
	silences []span
	at       int
}

func (f *silenceFinder) Signal(samples []complex64) { f.at += len(samples) }
func (f *silenceFinder) Restart()                   { f.silences = append(f.silences[:0], span{0, f.at}) }
func (*silenceFinder) End()                         {}

func (f *silenceFinder) Silence(samples []complex64) {
	f.silences, f.at = append(f.silences, span{f.at, f.at + len(samples)}), f.at+len(samples)
}
