package treat

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
)

// Figures are link.Treated, which describes them.
type Figures struct {
	Bands                        []crest.Carrier
	PAPRBeforeDB, PAPRDB         float64
	EVMBeforePercent, EVMPercent float64
	ACLRBeforeDB, ACLRDB         float64
	OBODB, IBODB                 float64
	OutsideShare                 float64
}

// meter measures a source's samples and what was made of them, between the samples too.
type meter struct {
	design
	bits          int
	before, after side
	written       []complex64
}

// side is the meter of one of the two streams.
type side struct {
	vec       vec.Kernels
	converter *converter
	levels    *pa.CCDF
	block     int
	quiet     float64 // the power under which a block is silence

	amplify   func([]complex64) // nil without an amplifier
	output    []complex64
	late      []complex64 // the ideal samples that the amplifier's delay still holds back
	outEnergy float64
	spectra   *spectra
}

// newMeter is for a stream of which before is typical, and becomes after. Without d.untreated,
// a fit's source is not put through the amplifier.
func (d design) newMeter(bits int, before, after []complex64) (*meter, error) {
	// The meter's instants are not the stage's, where the peaks are pinned.
	fine := d.bands
	if fine.RateHz *= float64(2 * d.oversample); d.amplifier != nil {
		fine.RateHz = d.bands.RateHz * float64(d.oversample+1)
	}
	m := &meter{design: d, bits: bits}
	for _, part := range []struct {
		*side
		typical   []complex64
		amplifier *pa.Amplifier
	}{{&m.before, before, d.untreated}, {&m.after, after, d.amplifier}} {
		converter, err := newConverter(d.bands.RateHz, fine.RateHz, max(d.reachHz, converterShare*d.bands.RateHz))
		if err != nil {
			return nil, err
		}
		level := levelOf(part.typical, d.bands)
		*part.side = side{vec: vec.On(simd.Best()), converter: converter, levels: pa.NewCCDF(0), block: samplesFor(32, fine), quiet: quietShare * level * level}
		if part.amplifier != nil {
			part.amplify, part.spectra = part.amplifier.Start(fine.RateHz), fineSpectra(fine, len(before))
			part.late = make([]complex64, part.amplifier.Delay(fine.RateHz))
		}
	}
	if d.amplifier == nil {
		m.after.spectra = fineSpectra(d.bands, len(before))
	}
	return m, nil
}

// fineSpectra resolves the guard band, so that the window leaks under −80 dB into a neighbour.
func fineSpectra(b crest.Bands, samples int) *spectra {
	return newSpectra(b, b.GuardHz/3, samples/4)
}

// write takes as many samples of each stream. With last they are its end.
func (m *meter) write(before, after []complex64, last bool) {
	if m.bits != 0 {
		m.written = append(m.written[:0], after...)
		after = m.written
		vec.Quantise(after, m.bits, 1)
	}
	if m.amplifier == nil {
		m.after.spectra.write(after, before)
	}
	ideal := m.before.converter.convert(before, last)
	m.before.write(ideal, ideal)
	m.after.write(m.after.converter.convert(after, last), ideal)
}

func (s *side) write(samples, ideal []complex64) {
	if s.amplify != nil {
		s.output = append(s.output[:0], samples...)
		s.amplify(s.output)
		s.late = append(s.late, ideal...)
		s.spectra.write(s.output, s.late[:len(ideal)])
		s.late = slices.Delete(s.late, 0, len(ideal))
	}
	for at := 0; at < len(samples); at += s.block {
		end := min(at+s.block, len(samples))
		if s.vec.Energy(samples[at:end]) <= s.quiet*float64(end-at) {
			continue
		}
		if s.levels.Write(samples[at:end]); s.amplify != nil {
			s.outEnergy += s.vec.Energy(s.output[at:end])
		}
	}
}

func (m *meter) figures() Figures {
	got, want := func(s residual.Sums) float64 { return s.Got }, func(s residual.Sums) float64 { return s.Want }
	after, memory := m.after.spectra, m.amplifier != nil && !m.amplifier.Static()
	f := Figures{
		Bands: slices.Clone(m.bands.Carriers), OutsideShare: after.outsideShare(),
		PAPRBeforeDB: m.before.levels.LevelDB(pa.PAPRProbability), PAPRDB: m.after.levels.LevelDB(pa.PAPRProbability),
		EVMPercent: after.evmPercent(memory), ACLRBeforeDB: after.aclrDB(want), ACLRDB: after.aclrDB(got), OBODB: math.NaN(), IBODB: math.NaN(),
	}
	if before := m.before.spectra; before != nil {
		f.EVMBeforePercent, f.ACLRBeforeDB = before.evmPercent(memory), before.aclrDB(got)
	}
	if m.amplifier != nil {
		f.OBODB = -decibel.FromPower(m.after.outEnergy / float64(m.after.levels.Samples()))
		f.IBODB = -decibel.FromPower(m.after.levels.MeanPower()) - decibel.FromAmplitude(m.amplifier.Gain())
	}
	return f
}

// measure is the meter on samples that are at hand.
func (d design) measure(bits int, before, after []complex64) (Figures, error) {
	m, err := d.newMeter(bits, before, after)
	if err != nil {
		return Figures{}, err
	}
	for at := 0; at < len(before); at += pieceSamples {
		end := min(at+pieceSamples, len(before))
		m.write(before[at:end], after[at:end], end == len(before))
	}
	return m.figures(), nil
}
