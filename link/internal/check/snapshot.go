package check

import (
	"cmp"
	"context"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

// Snapshot is what an Analyser has measured so far. Its meters are the Analyser's own, and
// hold until the next Write.
type Snapshot struct {
	Scope   Scope
	Figures Figures
	Least   *Interval // nil unless it was sought

	SignalSeconds, SilenceSeconds float64
	InputPAPRDB                   float64
	LeftOutShare                  float64 // the larger of the energy in no spectrum, and the time in no subframe's exact EVM
	BlocksOK, BlocksBad           int64
	CFOHz                         float64 // the mean of the good blocks'
	SNRDB                         float64 // the receiver's estimate; a pool has its last look's

	// Output's are nil without an amplifier.
	InputSpectrum, OutputSpectrum *pa.Spectrum
	InputLevels, OutputLevels     *pa.CCDF
	Amplifier                     *pa.Amplifier // at the drive of the figures
	Points                        []complex64   // one subframe's constellation

	// Notes say, in sentences, what was not measured and why.
	Notes []string
}

// Snapshot gives the figures so far.
func (a *Analyser) Snapshot() Snapshot {
	a.landAll()
	signal := a.signalSamples()
	s := Snapshot{
		Scope: a.scope, SignalSeconds: signal / a.RateHz(), SilenceSeconds: max(float64(a.total)-signal, 0) / a.RateHz(),
		InputPAPRDB: papr(a.input.levels), CFOHz: math.NaN(), SNRDB: math.NaN(), InputSpectrum: a.input.spectrum, InputLevels: a.input.levels,
	}
	quality, last := unknownQuality(), a.input
	var sounded *soundings
	if d := a.demodulator; d != nil {
		s.BlocksOK, s.BlocksBad, s.CFOHz = d.good, d.bad, d.sumCFOHz/float64(d.good)
		s.SNRDB = decibel.FromPower(d.snr.value())
		quality, s.Points, sounded = d.quality(), d.analyser.Points(), d.soundings
	}
	if a.driven != nil {
		last = a.output
		s.Amplifier, s.OutputSpectrum, s.OutputLevels = a.driven, last.spectrum, last.levels
	}
	s.Figures = a.scope.figures(last.spectrum, sounded.read(last.levels.MeanPower()), quality)
	s.Figures.PAPRDB = papr(last.levels)
	if a.driven != nil {
		s.Figures.IBODB, s.Figures.OBODB = a.backOff()
	}
	a.complete(&s)
	return s
}

// The most that may be left out of a complete verdict. Energy in no spectrum could break a limit that is
// a thousandth of the carrier, so it gets less than the time in no EVM.
const (
	mostEnergyLeftOut = 0.01
	mostTimeLeftOut   = 0.02
)

// leftOut gives the share of the energy that is in no spectrum, and of the signal's time that is in no decoded subframe.
func (a *Analyser) leftOut() (energy, time float64) {
	energy = (a.silentEnergy + a.scrapEnergy) / (a.silentEnergy + a.signalEnergy())
	if d := a.demodulator; d != nil {
		samples := float64(a.input.levels.Samples())
		time = max(samples-float64(d.covered+d.excused), 0) / samples
	}
	return energy, min(time, 1)
}

// complete adds to the figures of the bursts what lies outside them, and the notes.
func (a *Analyser) complete(s *Snapshot) {
	energy, time := a.leftOut()
	s.LeftOutShare, s.Figures.Partial = max(energy, time), energy > mostEnergyLeftOut || time > mostTimeLeftOut
	gain, final := 1.0, s.InputSpectrum
	if s.Amplifier != nil {
		gain, final = s.Amplifier.Gain()*s.Amplifier.Gain(), s.OutputSpectrum
	}
	// The spectrum gives the share in the channel, and the levels the power, which padding does not dilute.
	carrier := cmp.Or(s.OutputLevels, s.InputLevels).MeanPower() * final.Power(0, a.scope.Channel.OccupiedHz) / final.Power(0, a.scope.RateHz)
	hidden, overhang := false, 0.0
	if a.demodulator != nil {
		if overhang = a.demodulator.overhang.most(a.silentFirst, a.silentLast); a.driven == nil {
			overhang *= gain
		}
	}
	if a.off != nil {
		density := a.off.densityBeside(s.InputSpectrum)
		if a.scope.Signal.Schedule != nil { // padding has diluted it
			density *= a.signalEnergy() / float64(a.kept) / s.InputSpectrum.Power(0, a.scope.RateHz)
		}
		hidden = a.off.judge(&s.Figures, density, gain, carrier, overhang/float64(a.scope.stride))
	}
	if quietDB := min(a.quietDB, a.scope.quietDB(a.silence)); quietDB < math.Inf(1) {
		s.Figures.add(excessTest(offEmissionTest, quietDB+decibel.FromPower(carrier/gain)))
	}
	if a.demodulator != nil {
		s.Figures.Imbalance = a.demodulator.analyser.Imbalance()
	}
	s.Notes = a.notes(s.Figures, hidden)
}

// Efficiency is nil without an amplifier.
func (s Snapshot) Efficiency() *pa.Efficiency {
	amp := s.Amplifier
	if amp == nil {
		return nil
	}
	if !amp.Static() { // its curve gives the measured output at another drive
		if same, err := amp.AtOBO(s.InputLevels, s.Figures.OBODB); err == nil {
			amp = same
		}
	}
	return new(amp.Efficiency(s.InputLevels))
}

func (a *Analyser) backOff() (iboDB, oboDB float64) {
	return backOff(a.driven, a.input.levels, a.output.levels.MeanPower())
}

// driveSlackDB is how far the back-off over a whole recording may stray from the one asked for.
const driveSlackDB = 0.05

// driveStrayed reports whether the signal's level changed after the drive was set.
func (a *Analyser) driveStrayed() bool {
	if a.driven == nil || a.options.IBODB == nil && a.options.OBODB == nil {
		return false
	}
	iboDB, oboDB := a.backOff()
	if a.options.IBODB != nil {
		return math.Abs(iboDB-*a.options.IBODB) > driveSlackDB
	}
	return math.Abs(oboDB-*a.options.OBODB) > driveSlackDB
}

// searchLeast adds the least back-off to s. If no drive was given, s gets the figures at that one.
func (a *Analyser) searchLeast(ctx context.Context, s *Snapshot) error {
	d := a.demodulator
	j, err := judgeOf(a.scope, a.excerpt.runs(), d != nil && d.good > 0)
	if err != nil {
		return err
	}
	if a.scope.Signal.SoundsBeside() { // a part of the signal need not have its share of SRS
		j.levels = a.input.levels
	}
	if d != nil && a.driven == nil {
		j.adjust = func(q modem.Quality) modem.Quality { return d.undecoded.over(q, d.good) }
	}
	least, figures, err := j.LeastOBO(ctx, a.options.Amplifier, a.options.DesignOBODB)
	if err != nil {
		return err
	}
	if s.Least = &least; a.driven != nil {
		return nil
	}
	s.Figures, s.OutputSpectrum, s.OutputLevels = figures, j.spectrum, j.outputs
	if j.analyser != nil {
		s.Points = j.analyser.Points()
	}
	if s.Amplifier, err = a.options.Amplifier.AtIBO(j.levels, figures.IBODB); err == nil {
		a.complete(s)
	}
	return err
}
