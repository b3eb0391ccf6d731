package check

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem"
)

// A pool adds up what an Analyser has read in several looks, and judges the sum. The worst place
// in one short look's spectrum would be much worse than the signal's.
type pool struct {
	scope         *Scope
	input, output meters
	soundings     *soundings // may be nil
	sums          poolSums
}

type poolSums struct {
	last                Snapshot // for the scope and the amplifier
	points              []complex64
	silenceSeconds      float64
	good, bad           int64
	subframes           int
	cfoHz, iboDB, oboDB mean

	early, late, dmrs, srs, leak, ownLeak, inBand mean      // of powers
	flatnessDB                                    []float64 // of each recent look
	slots                                         mean      // in such a look
	srsPowerDB                                    float64
	inBandRB                                      int
	between                                       []Test // the worst of each that judges a silence
}

// mean leaves out what was not measured, and is NaN if that is all.
type mean struct{ sum, weight float64 }

func (m *mean) add(value, weight float64) {
	if !math.IsNaN(value) && weight > 0 {
		m.sum, m.weight = m.sum+value*weight, m.weight+weight
	}
}

func (m mean) value() float64 { return m.sum / m.weight }

func newPool(s *Scope) (p *pool, err error) {
	p = &pool{scope: s}
	var errs [3]error
	p.input, errs[0] = s.newMeters(new(s.coarse()))
	p.output, errs[1] = s.newMeters(s)
	p.soundings, errs[2] = s.newSoundings()
	if err := errors.Join(errs[:]...); err != nil {
		return nil, err
	}
	p.reset()
	return p, nil
}

func (p *pool) reset() {
	p.input.reset()
	p.output.reset()
	p.soundings.reset()
	p.sums = poolSums{srsPowerDB: math.NaN()}
}

// add takes the look that a has just measured. As within a recording, what is far weaker than the signal is silence.
func (p *pool) add(a *Analyser, look *Snapshot) error {
	switch power, pooled := a.input.levels.MeanPower(), p.input.levels.MeanPower(); {
	case power < burst.Quiet*pooled:
		p.sums.silenceSeconds += look.SignalSeconds + look.SilenceSeconds
		return nil
	case pooled < burst.Quiet*power:
		p.reset()
	}
	err := errors.Join(p.input.add(a.input), p.output.add(a.output))
	if p.soundings != nil && a.demodulator != nil {
		for group, spectrum := range p.soundings.spectra {
			if spectrum != nil {
				err = errors.Join(err, spectrum.Add(a.demodulator.soundings.spectra[group]))
			}
		}
	}
	p.sums.add(look)
	return err
}

func (m meters) add(other meters) error {
	m.levels.Add(other.levels)
	return m.spectrum.Add(other.spectrum)
}

var silenceTests = []string{offPowerTest, timeMaskTest, offEmissionTest}

func (s *poolSums) add(look *Snapshot) {
	q := look.Figures.Quality
	if s.last = *look; look.Points != nil {
		s.points = append(s.points[:0], look.Points...)
	}
	s.silenceSeconds, s.subframes = s.silenceSeconds+look.SilenceSeconds, s.subframes+q.Subframes
	s.good, s.bad = s.good+look.BlocksOK, s.bad+look.BlocksBad
	s.cfoHz.add(look.CFOHz, float64(look.BlocksOK))
	s.iboDB.add(look.Figures.IBODB, look.SignalSeconds)
	s.oboDB.add(look.Figures.OBODB, look.SignalSeconds)

	measured, found := float64(q.Subframes), float64(int64(q.Subframes)+look.BlocksBad)
	s.early.add(q.EarlyPercent*q.EarlyPercent, found)
	s.late.add(q.LatePercent*q.LatePercent, found)
	s.dmrs.add(q.DMRSPercent*q.DMRSPercent, measured)
	s.srs.add(q.SRSPercent*q.SRSPercent, 1)
	s.leak.add(decibel.ToPower(q.LeakDB), measured)
	s.ownLeak.add(decibel.ToPower(q.TransmitterLeakDB), measured)
	if s.inBand.add(decibel.ToPower(-q.InBandMarginDB), measured); !math.IsNaN(q.InBandMarginDB) {
		s.inBandRB = q.InBandRB
	}
	if !math.IsNaN(q.FlatnessDB) {
		s.flatnessDB = append(s.flatnessDB[max(len(s.flatnessDB)-keptFlatness, 0):], q.FlatnessDB)
		s.slots.add(2*measured, 1)
	}
	if math.Abs(q.SRSPowerDB) > math.Abs(s.srsPowerDB) || math.IsNaN(s.srsPowerDB) {
		s.srsPowerDB = q.SRSPowerDB
	}
	for _, t := range look.Figures.Tests {
		switch i := slices.IndexFunc(s.between, func(kept Test) bool { return kept.Name == t.Name }); {
		case !slices.Contains(silenceTests, t.Name):
		case i < 0:
			s.between = append(s.between, t)
		case t.MarginDB < s.between[i].MarginDB || math.IsNaN(s.between[i].MarginDB):
			s.between[i] = t
		}
	}
}

const keptFlatness = 255

// flatness is the ripple that 95 % of slots keep within. A short look gives that of its worst slot.
func (s *poolSums) flatness() float64 {
	const share, mostSlots = 0.95, 14 // a longer look gives that share itself, and the median serves
	if len(s.flatnessDB) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(s.flatnessDB))[int(math.Pow(share, min(s.slots.value(), mostSlots))*float64(len(s.flatnessDB)))]
}

func (s *poolSums) quality() modem.Quality {
	q := unknownQuality()
	q.Subframes, q.FlatnessDB, q.SRSPowerDB = s.subframes, s.flatness(), s.srsPowerDB
	q.EarlyPercent, q.LatePercent = math.Sqrt(s.early.value()), math.Sqrt(s.late.value())
	q.DMRSPercent, q.SRSPercent = math.Sqrt(s.dmrs.value()), math.Sqrt(s.srs.value())
	q.LeakDB, q.TransmitterLeakDB = decibel.FromPower(s.leak.value()), decibel.FromPower(s.ownLeak.value())
	q.InBandMarginDB, q.InBandRB = -decibel.FromPower(s.inBand.value()), s.inBandRB
	return q
}

// snapshot is nil while the pool is empty.
func (p *pool) snapshot() *Snapshot {
	if p.input.levels.Samples() == 0 {
		return nil
	}
	sums := &p.sums
	s := sums.last
	s.SignalSeconds, s.SilenceSeconds = float64(p.input.levels.Samples())/p.scope.RateHz, sums.silenceSeconds
	s.BlocksOK, s.BlocksBad, s.CFOHz = sums.good, sums.bad, sums.cfoHz.value()
	s.InputSpectrum, s.InputLevels, s.InputPAPRDB, s.Points = p.input.spectrum, p.input.levels, papr(p.input.levels), sums.points
	if s.Amplifier != nil {
		s.OutputSpectrum, s.OutputLevels = p.output.spectrum, p.output.levels
	}
	levels := cmp.Or(s.OutputLevels, s.InputLevels)
	f := p.scope.figures(cmp.Or(s.OutputSpectrum, s.InputSpectrum), p.soundings.read(levels.MeanPower()), sums.quality())
	f.PAPRDB, f.IBODB, f.OBODB = papr(levels), sums.iboDB.value(), sums.oboDB.value()
	for _, t := range sums.between {
		switch f.add(t); t.Name {
		case offPowerTest:
			f.OffPowerDBm = t.Value
		case timeMaskTest:
			f.TimeMaskDBm = t.Value
		}
	}
	s.LeftOutShare = float64(sums.bad) / float64(max(sums.good+sums.bad, 1)) // what a look has cut is no fault of the signal's
	f.Partial = s.LeftOutShare > mostTimeLeftOut
	s.Figures, s.Notes = f, nil
	return &s
}
