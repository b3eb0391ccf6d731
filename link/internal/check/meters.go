package check

import (
	"cmp"
	"slices"

	"github.com/lowcrest/lowcrest/pa"
)

// meters are what is read at one point of the chain.
type meters struct {
	levels   *pa.CCDF
	spectrum *pa.Spectrum
}

func (s *Scope) newMeters() (meters, error) {
	spectrum, err := s.newSpectrum()
	return meters{pa.NewCCDF(s.symbolSamples()), spectrum}, err
}

func (m meters) write(p piece, samples []complex64) {
	m.levels.Write(samples)
	p.writeTo(m.spectrum, samples)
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
	// padding, if not nil, is the silence around a burst too short for the spectrum's segments to see it whole.
	padding []complex64
}

// writeTo adds samples, which are p's at some point of the chain, to a spectrum.
func (p piece) writeTo(spectrum *pa.Spectrum, samples []complex64) {
	spectrum.Write(p.padding)
	spectrum.Write(samples)
	spectrum.Write(p.padding)
	if p.endsBurst {
		spectrum.Break()
	}
}

func longest(pieces []piece) []complex64 {
	return slices.MaxFunc(pieces, func(a, b piece) int { return cmp.Compare(len(a.samples), len(b.samples)) }).samples
}
