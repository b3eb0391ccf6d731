package fit

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
)

// A point is one choice of the settings that the search moves.
type point struct {
	ceilingDB  float64   // of the DPD, under saturation
	step       float64   // of the DPD
	mostInput  float64   // of the DPD, or 0
	levelDB    float64   // of the ideal signal, over saturation
	emphasisDB float64   // of the allocation's edges
	weights    []float64 // one for each zone
	paces      []pace    // of each weight, and last of the level
}

// A trial is a point and what it gave. Its margins are at the worst drive, less what is kept for chance.
type trial struct {
	point
	judge             *check.Judge
	figures           check.Figures // at the design drive
	evmDB, flatnessDB float64
	zonesDB           []float64
	droopDB           float64 // of the output at the allocation's edges, under its centre
	roundingDB        float64 // the least margin that the converter's rounding would leave by itself
	peak              float64 // of the amplifier's input
	gain              float64 // that takes the amplifier's input to the samples written
}

func (t trial) marginDB() float64 {
	return slices.Min(append(slices.Clip(t.zonesDB), t.evmDB, t.flatnessDB))
}

// A neighbour that may hold under strictShare of the power, as a base station's, needs more steps than real time allows,
// and twice as many again with memory.
const strictShare, strictRounds = 2e-4, 5

// signal is that of a point, in samples that are the amplifier's input.
func (s *search) signal(p point) plan.Signal {
	signal := s.scope.Signal
	signal.EmphasisDB, signal.DPD = p.emphasisDB, &crest.DPD{
		Amplifier: s.curve, Ceiling: decibel.ToAmplitude(-p.ceilingDB), Level: decibel.ToAmplitude(p.levelDB), Gain: 1,
		LimitHz: s.LimitHz, Thorough: s.Best, Step: p.step, MostInput: p.mostInput,
	}
	for i, z := range s.zones {
		if z.adjacent {
			signal.DPD.AdjacentWeight += p.weights[i]
		}
		if z.adjacent && z.allowed < strictShare && !s.Best && signal.Method.Rounds == 0 {
			if signal.DPD.Rounds = strictRounds; s.curve.Measured != nil {
				signal.DPD.Rounds *= 2
			}
		}
	}
	// The outer subcarriers' main lobes reach past the allocation.
	lowHz, highHz := signal.Grid.EdgesHz()
	lobeHz := 1.5 * signal.Grid.SpacingHz
	signal.DPD.Weight = func(hz float64) float64 {
		if hz >= lowHz && hz <= highHz {
			if last := len(s.zones) - 1; last >= 0 && s.zones[last].inBand {
				return 1 + (p.weights[last]-leastWeight)*s.zones[last].shape(hz)
			}
			return 1
		}
		w := leastWeight
		if math.Abs(hz) > s.scope.Channel.WidthHz/2 && !s.Limits.HasMask() {
			w = strayWeight
		}
		for i, z := range s.zones {
			w += p.weights[i] * z.shape(hz)
		}
		if hz >= lowHz-lobeHz && hz <= highHz+lobeHz {
			return max(w, 1)
		}
		return w
	}
	return signal
}

// overdriven is amp with an error in its drive.
func overdriven(amp *pa.Amplifier, errorDB float64) *pa.Amplifier {
	return amp.WithGain(amp.Gain() * decibel.ToAmplitude(errorDB))
}

// driveErrorsDB are the errors in drive at which the limits must hold. The last is none.
func (s *search) driveErrorsDB() []float64 {
	return slices.Compact([]float64{-s.MarginDB, s.MarginDB, 0})
}

// headroomDB lies between the highest peak of a trial and full scale.
const headroomDB = 0.9

func (s *search) report(doing string) {
	if s.trials++; s.Progress != nil {
		s.Progress.Update(s.trials, 0, func() string { return fmt.Sprintf("fitting, trial %d: %s", s.trials, doing) })
	}
}

func (s *search) newTrial(p point) trial {
	return trial{point: p, roundingDB: math.Inf(1), evmDB: math.Inf(1), flatnessDB: math.Inf(1), zonesDB: slices.Repeat([]float64{math.Inf(1)}, len(s.zones))}
}

func (s *search) try(p point, with *check.Sampler) (t trial, err error) {
	if err := s.ctx.Err(); err != nil {
		return t, err
	}
	sent, err := with.Send(s.signal(p))
	if err != nil {
		return t, err
	}
	// So far a sample of 1 is the input at which a linear amplifier saturates.
	t = s.newTrial(p)
	k := vec.On(simd.Best())
	t.peak = math.Sqrt(float64(k.PeakPower(sent)))
	t.gain = decibel.ToAmplitude(-headroomDB) / t.peak
	power := func() float64 { return k.Energy(sent) / float64(len(sent)) / with.Duty() }
	if s.amp.Measurement() != nil {
		t.gain = 1 / s.amp.AsMeasured().Gain()
	} else if level := s.scope.Signal.LevelDBFS; level != nil {
		t.gain = decibel.ToAmplitude(*level) / math.Sqrt(power())
	}
	reachHz := s.reachHz()
	if bits := s.SurvivedBits; bits != 0 && t.gain < math.Inf(1) {
		reachHz = math.Inf(1)
		vec.Quantise(sent, bits, 1/t.gain)
		if s.scope.Signal.LevelDBFS == nil && s.amp.Measurement() == nil { // else lower peaks gain no range
			t.roundingDB = s.roundingDB(t.gain * t.gain * power())
		}
	}
	if t.judge, err = with.Judge(s.scope.Oversample, reachHz); err != nil {
		return t, err
	}
	for _, errorDB := range s.driveErrorsDB() {
		f := t.judge.Try(overdriven(s.amp, errorDB))
		if math.IsInf(f.MarginDB, -1) {
			return t, check.ErrNotFinite
		}
		s.read(&t, t.judge.Spectrum(), f, s.chanceDB(f.OBODB), 1)
	}
	s.report(fmt.Sprintf("%.2f dB of back-off", t.figures.OBODB))
	return t, nil
}

// reachHz is how far from the carrier a trial holds anything, before it is rounded. The DPD eases a limit that is too near the signal.
func (s *search) reachHz() float64 {
	const skirt = 1.1 // of the DPD's last filter
	return skirt * max(s.LimitHz, s.scope.Signal.Grid.RateHz())
}

// roundingDB is the least margin of the converter's noise alone, for samples of that power.
func (s *search) roundingDB(power float64) float64 {
	rateHz, least := s.scope.Signal.OutputHz(), math.Inf(1)
	density := vec.QuantisationNoise(s.SurvivedBits) / (power * rateHz)
	for _, z := range s.zones {
		if z.density > 0 && z.fromHz < rateHz/2 {
			least = min(least, decibel.FromPower(z.density/density/min((rateHz/2-z.fromHz)/z.widthHz, 1)))
		}
	}
	return least
}

// coarseDB is how far a trial misses a limit that rounding has all but filled, or 0. Only lower peaks mend that.
func (t trial) coarseDB() float64 {
	const roomDB = 2.5
	if t.roundingDB > roomDB {
		return 0
	}
	return min(max(-slices.Min(append(slices.Clip(t.zonesDB), 0)), 0), roomDB-t.roundingDB)
}

// withLowerPeaks is p with its input bounded so that the peaks of t fall by about dB.
func (t trial) withLowerPeaks(p point, dB float64) point {
	if dB > 0 {
		p.mostInput = min(cmp.Or(p.mostInput, t.peak), t.peak) * decibel.ToAmplitude(-min(1.5*dB+0.1, 1.5))
	}
	return p
}

// flatnessReserveDB allows for the flatness being read from the worst few slots.
const flatnessReserveDB = 0.3

// read lowers t's margins to those of a measurement, less keptDB and a share of each limit's own reserve.
func (s *search) read(t *trial, spectrum *pa.Spectrum, f check.Figures, keptDB, reserveShare float64) {
	lowHz, highHz := s.scope.Signal.Grid.EdgesHz()
	tenthHz := (highHz - lowHz) / 10
	t.figures, t.droopDB = f, decibel.FromPower(spectrum.Power((lowHz+highHz)/2, 2*tenthHz)/(spectrum.Power(lowHz+tenthHz, tenthHz)+spectrum.Power(highHz-tenthHz, tenthHz)))
	if signal := s.scope.Signal; signal.Layout.Carriers < float64(signal.Grid.Carriers) { // the span's edges are not the allocation's
		t.droopDB = 0
	}
	t.readModulation(f, keptDB, s.modelEVMDB, reserveShare)
	for i, z := range s.zones {
		marginDB := z.marginDB(spectrum, f)
		for _, sounding := range f.Soundings {
			ownDB := z.marginDB(sounding.Spectrum, f)
			if z.density > 0 { // the limit is in dBm
				ownDB -= sounding.RiseDB
			}
			lower(&marginDB, ownDB)
		}
		lower(&t.zonesDB[i], marginDB-keptDB-z.modelDB-reserveShare*z.reserveDB)
	}
}

func (t *trial) readModulation(f check.Figures, keptDB, modelDB, reserveShare float64) {
	const rippleTimes = 2.5 // a model's error moves the worst few slots more than it moves a mean
	for _, test := range f.Tests {
		switch {
		case test.Unit == "%":
			lower(&t.evmDB, test.MarginDB-keptDB-modelDB)
		case test.Name == check.SRSPowerTest: // which follows the level dB for dB, where distortion goes about three times as fast
			lower(&t.evmDB, 3*test.MarginDB-keptDB-modelDB)
		case test.Name == check.FlatnessTest: // the ripple goes with the EVM, since a slot's taps absorb some of that
			lower(&t.flatnessDB, decibel.FromAmplitude(test.Limit/max(test.Value, 0.01))-keptDB-rippleTimes*modelDB-reserveShare*flatnessReserveDB)
		}
	}
}

// lower takes a margin that is less than least, and so not one that was not measured.
func lower(least *float64, marginDB float64) {
	if marginDB < *least {
		*least = marginDB
	}
}

// chanceDB is the margin kept for the difference between one payload and another:
// over three standard deviations, which grow as the peaks that are cut get rarer.
func (s *search) chanceDB(oboDB float64) float64 {
	// Over n resource elements, a mean of Gaussian error varies by 10/ln 10 ≈ 4 dB over √n. The
	// term in the back-off is empirical: rarer peaks leave fewer independent errors.
	const floorDB, deviations = 0.03, 2.5
	if !s.scope.Signal.HasSlots() { // nothing in it is random
		return floorDB
	}
	if !s.scope.Signal.Params.HasBlocks() { // PUCCH has no rare peaks, and a large back-off is its SRS's
		oboDB = 0
	}
	return floorDB + deviations*(4+6*min(oboDB, 6))/math.Sqrt(float64(s.scope.Signal.Points()*s.fine.Subframes()))
}
