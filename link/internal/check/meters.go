package check

import (
	"cmp"
	"iter"
	"slices"

	"github.com/lowcrest/lowcrest/pa"
)

// meters are what is read at one point of the chain.
type meters struct {
	levels   *pa.CCDF
	spectrum *pa.Spectrum
}

// newMeters has a spectrum for one sample in every stride.
func (s *Scope) newMeters(stride int) (meters, error) {
	spectrum, err := s.newSpectrum(stride)
	return meters{pa.NewCCDF(s.symbolSamples()), spectrum}, err
}

func (m meters) energy() float64 { return m.levels.MeanPower() * float64(m.levels.Samples()) }

func (m meters) reset() {
	m.levels.Reset()
	m.spectrum.Reset()
}

// piece is a stretch of one burst.
type piece struct {
	start     int64 // in the recording, silence included
	samples   []complex64
	endsBurst bool
	// before and after, if not nil, are silence, without which the spectrum's segments would not see a burst's ends.
	before, after []complex64
	silences      []span // within samples, in order
}

type span struct{ from, to int }

func (p piece) clone() piece {
	p.samples, p.silences = slices.Clone(p.samples), slices.Clone(p.silences)
	return p
}

// thinned is every stride-th sample of p, as a spectrum or a receiver needs them. It may use the memory of room.
func (p piece) thinned(room []complex64, stride int) piece {
	if stride == 1 {
		return p
	}
	n := (len(p.samples) + stride - 1) / stride
	room = slices.Grow(room[:0], n)[:n]
	for i := range room {
		room[i] = p.samples[i*stride]
	}
	return piece{samples: room, endsBurst: p.endsBurst, before: p.before[:len(p.before)/stride], after: p.after[:len(p.after)/stride]}
}

// sent gives the stretches of samples, which are p's first at some point of the chain, that are not silence.
func (p piece) sent(samples []complex64) iter.Seq[[]complex64] {
	return func(yield func([]complex64) bool) {
		from := 0
		for _, s := range p.silences {
			if !yield(samples[from:min(s.from, len(samples))]) {
				return
			}
			from = min(s.to, len(samples))
		}
		yield(samples[from:])
	}
}

// count adds those stretches to levels.
func (p piece) count(levels *pa.CCDF, samples []complex64) {
	for stretch := range p.sent(samples) {
		levels.Write(stretch)
	}
}

// margins are the lengths of the silences at p's two ends.
func (p piece) margins() (first, last int64) {
	for _, s := range p.silences {
		if s.from == 0 {
			first = int64(s.to)
		}
		if s.to == len(p.samples) {
			last = int64(s.to - s.from)
		}
	}
	return first, last
}

// writeTo adds samples, which are p's at some point of the chain, to a spectrum.
func (p piece) writeTo(spectrum *pa.Spectrum, samples []complex64) {
	spectrum.Write(p.before)
	if spectrum.Write(samples); len(samples) == len(p.samples) {
		spectrum.Write(p.after)
	}
	if p.endsBurst {
		spectrum.Break()
	}
}

func longest(pieces []piece) []complex64 {
	return slices.MaxFunc(pieces, func(a, b piece) int { return cmp.Compare(len(a.samples), len(b.samples)) }).samples
}
