package check

import (
	"context"
	"fmt"
	"math"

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
	BlocksOK, BlocksBad           int64
	CFOHz                         float64 // the mean of the good blocks'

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
	signal := float64(a.input.levels.Samples())
	s := Snapshot{
		Scope: a.scope, SignalSeconds: signal / a.scope.RateHz, SilenceSeconds: max(float64(a.total)-signal, 0) / a.scope.RateHz,
		InputPAPRDB: papr(a.input.levels), CFOHz: math.NaN(), InputSpectrum: a.input.spectrum, InputLevels: a.input.levels,
	}
	quality, last := unknownQuality(), a.input
	if d := a.demodulator; d != nil {
		s.BlocksOK, s.BlocksBad, s.CFOHz = d.good, d.bad, d.sumCFOHz/float64(d.good)
		if d.trusted() {
			quality, s.Points = d.analyser.Quality(), d.analyser.Points()
		}
	}
	if a.driven != nil {
		last = a.output
		s.Amplifier, s.OutputSpectrum, s.OutputLevels = a.driven, last.spectrum, last.levels
	}
	s.Figures = a.scope.figures(last.spectrum, quality)
	s.Figures.PAPRDB = papr(last.levels)
	if a.driven != nil {
		s.Figures.IBODB, s.Figures.OBODB = a.backOff()
	}
	s.Notes = a.notes(s.Figures)
	return s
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
	if a.driven == nil {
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
	j, err := newJudge(a.scope, a.excerpt.runs(), a.demodulator != nil && a.demodulator.trusted())
	if err != nil {
		return err
	}
	least, figures, err := j.LeastOBO(ctx, a.options.Amplifier, a.options.DesignOBODB)
	if err != nil {
		return err
	}
	if s.Least = &least; a.driven != nil {
		return nil
	}
	s.Figures, s.OutputSpectrum, s.OutputLevels, s.Notes = figures, j.spectrum, j.outputs, a.notes(figures)
	if j.analyser != nil {
		s.Points = j.analyser.Points()
	}
	s.Amplifier, err = a.options.Amplifier.AtIBO(j.levels, figures.IBODB)
	return err
}

func (a *Analyser) notes(f Figures) []string {
	var notes []string
	note := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	s := &a.scope
	needMHz := func(reachHz float64) float64 { return 2 * (reachHz + math.Abs(s.Signal.LOOffsetHz)) / 1e6 }
	if math.IsNaN(f.PAPRDB) {
		note("PAPR was not measured: it needs %.0f samples of signal at %g MS/s", 1/pa.PAPRProbability, s.RateHz/1e6)
	}
	switch {
	case a.input.spectrum.Segments() == 0:
		note("the spectrum was not measured: it needs %.3g ms of unbroken signal", 1e3*float64(s.spectrumSamples())/s.RateHz)
	case s.Channel.WidthHz == 0:
		note("ACLR and the mask were not measured: the recording is narrower than the channel")
	default:
		if reachHz := s.aclrReachHz(max(s.Limits.Neighbours, 1)); reachHz > s.ViewHz {
			note("ACLR was not measured in full: it needs a rate of %.4g MS/s, or an amplifier model", needMHz(reachHz))
		}
		if len(s.Limits.Mask) > 0 && math.IsNaN(f.MaskMarginDB()) {
			note("the mask was not measured in full: it needs a rate of %.4g MS/s", needMHz(s.maskReachHz()))
		}
	}
	switch d := a.demodulator; {
	case d == nil:
		note("EVM was not measured: of the signal's settings, only the channel is known")
	case d.good+d.bad == 0:
		note("EVM was not measured: no subframe with these settings was found")
	case !d.trusted():
		note("EVM was not measured: %d of %d blocks did not decode, so what was sent is not known", d.bad, d.good+d.bad)
	case d.bad > 0:
		note("%d of %d blocks did not decode and are left out, so the true EVM may be higher", d.bad, d.good+d.bad)
	}
	if a.driveStrayed() {
		note("the drive was set on the signal's opening and its level changed after: the mean back-off is %.2f dB", f.OBODB)
	}
	if len(f.Tests) == 0 {
		note("no limits apply to this signal, so nothing was judged")
	}
	return notes
}
