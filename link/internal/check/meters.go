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

// newMeters has its spectrum at the rate of another scope, which may be s.
func (s *Scope) newMeters(ofSpectrum *Scope) (meters, error) {
	spectrum, err := ofSpectrum.newSpectrum()
	return meters{pa.NewCCDF(s.symbolSamples()), spectrum}, err
}

func (m meters) reset() {
	m.levels.Reset()
	m.spectrum.Reset()
}

// piece is a stretch of one burst.
type piece struct {
	start     int64 // in the recording, silence included
	samples   []complex64
	around    []complex64 // samples, with ringingSamples more of the recording on each side; nil at the fine rate
	endsBurst bool
	// before and after, if not nil, are silence, without which the spectrum's segments would not see a burst's ends.
	before, after []complex64
	silences      []span // within samples, in order
}

type span struct{ from, to int }

// finer is p at so many times its rate, given its samples there, and silence that is long enough.
func (p piece) finer(factor int, samples, silence []complex64, spans []span) piece {
	fine := piece{start: p.start * int64(factor), samples: samples, endsBurst: p.endsBurst, silences: spans[:0]}
	if p.before != nil {
		fine.before = silence
	}
	if p.after != nil {
		fine.after = silence
	}
	for _, s := range p.silences {
		fine.silences = append(fine.silences, span{s.from * factor, s.to * factor})
	}
	return fine
}

// sent gives the stretches of samples that are not silence. They are p's, from a place on, at some point of the chain.
func (p piece) sent(samples []complex64, at int) iter.Seq[[]complex64] {
	return func(yield func([]complex64) bool) {
		from, within := 0, func(place int) int { return min(max(place-at, 0), len(samples)) }
		for _, s := range p.silences {
			if !yield(samples[from:within(s.from)]) {
				return
			}
			from = within(s.to)
		}
		yield(samples[from:])
	}
}

// count adds those stretches to levels.
func (p piece) count(levels *pa.CCDF, samples []complex64, at int) {
	for stretch := range p.sent(samples, at) {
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
	spectrum.Write(samples)
	if spectrum.Write(p.after); p.endsBurst {
		spectrum.Break()
	}
}

func longest(pieces []piece) piece {
	return slices.MaxFunc(pieces, func(a, b piece) int { return cmp.Compare(len(a.samples), len(b.samples)) })
}

// sized is room, or more memory, with a length of n.
func sized(room []complex64, n int) []complex64 { return slices.Grow(room[:0], n)[:n] }
