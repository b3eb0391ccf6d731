package check

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

// Judge measures a signal held in memory, as often as a search needs, through any amplifier
// at any drive. It gives the figures that an [Analyser] would. One goroutine may use it at a time.
type Judge struct {
	scope     Scope
	kernels   vec.Kernels
	runs      []run
	levels    *pa.CCDF // of runs
	spectrum  *pa.Spectrum
	analyser  *modem.Analyser // nil if there is no reference
	decimator decimator       // ahead of analyser
	output    []complex64
	outputs   *pa.CCDF

	soundings *soundings // may be nil
	windows   []window

	// adjust, if not nil, adds to a quality what the runs do not show.
	adjust func(modem.Quality) modem.Quality
}

// run is an unbroken stretch of signal, with its ideal resource elements or the subframes decoded from it.
type run struct {
	piece
	ideal     []complex64
	lead      int // the samples before ideal's first subframe
	subframes []modem.Subframe
	// extra says that it is there for its SRS, and counts in neither the levels nor the mean spectrum.
	extra bool
}

// NewJudge returns a judge of samples against their ideal twin, which may be nil. It does not copy samples.
func NewJudge(s Scope, samples, ideal []complex64) (*Judge, error) {
	s.leakless = true
	j, err := newJudge(s, []run{{piece: piece{samples: samples, silences: s.silencesIn(samples)}}}, ideal != nil)
	if err == nil && ideal != nil {
		j.runs[0].ideal = j.analyser.Elements(j.decimator.lower(ideal, true))
	}
	return j, err
}

// ForAmplifier returns a judge of the same signal, reconstructed at the rate at which an amplifier is run.
// j must come from NewJudge.
func (j *Judge) ForAmplifier() *Judge {
	scope, r := j.scope.Oversampled(AmplifierOversample), j.runs[0]
	converter, err := input.NewConverter(j.scope.RateHz, scope.RateHz)
	if err != nil || scope.Oversample == j.scope.Oversample {
		return j
	}
	r.samples = make([]complex64, len(r.samples)*scope.Oversample/j.scope.Oversample)
	converter.Fill(r.samples, j.runs[0].samples, 0)
	r.silences = scope.silencesIn(r.samples)
	fine, err := newJudge(scope, []run{r}, j.analyser != nil)
	if err != nil { // a numerology too vast to oversample
		return j
	}
	return fine
}

var errSilent = errors.New("there is nothing to measure: the signal is empty or silent")

func newJudge(s Scope, runs []run, demodulate bool) (*Judge, error) {
	j := &Judge{scope: s, kernels: vec.On(simd.Best()), runs: runs, levels: pa.NewCCDF(0), outputs: pa.NewCCDF(s.symbolSamples())}
	for _, r := range runs {
		if !r.extra {
			r.count(j.levels, r.samples, 0)
		}
	}
	if power := j.levels.MeanPower(); !(power > 0) || math.IsInf(power, 1) {
		return nil, errSilent
	}
	var err error
	if j.spectrum, err = s.newSpectrum(); err == nil && demodulate {
		j.analyser, j.decimator, err = s.newAnalyser()
	}
	if err == nil && demodulate {
		j.soundings, err = j.scope.newSoundings()
	}
	return j, err
}

// Levels returns the distribution of the samples' power, from which [pa.Amplifier.AtOBO]
// sets a drive.
func (j *Judge) Levels() *pa.CCDF { return j.levels }

// Measure returns the figures of the samples through amp at its present gain, or as they
// are if amp is nil.
func (j *Judge) Measure(amp *pa.Amplifier) Figures {
	j.outputs.Reset()
	f := j.measure(amp, math.MaxInt, j.outputs)
	f.PAPRDB = papr(j.outputs)
	return f
}

// trimSamples is enough of a signal to show what an amplifier's memory does to its output power.
const trimSamples = 1 << 20

// Drive returns amp at the gain that gives the samples an output back-off.
func (j *Judge) Drive(amp *pa.Amplifier, oboDB float64) (*pa.Amplifier, error) {
	driven, err := amp.At(j.scope.RateHz, j.scope.Signal.LOOffsetHz)
	if err == nil {
		driven, err = driven.AtOBO(j.levels, oboDB-j.scope.surplusDB)
	}
	if err != nil {
		return nil, err
	}
	var stretches [][]complex64
	for _, r := range j.runs { // a search sets many drives, and reports the back-off that each really gives
		if !r.extra {
			stretches = append(stretches, r.samples[:min(len(r.samples), trimSamples/4/len(j.runs)+j.scope.symbolSamples())])
		}
	}
	return driven.Trimmed(j.scope.RateHz, stretches...), nil
}

// At returns the figures of the samples through amp, driven to an output back-off.
func (j *Judge) At(amp *pa.Amplifier, oboDB float64) (Figures, error) {
	driven, err := j.Drive(amp, oboDB)
	if err != nil {
		return Figures{}, err
	}
	f := j.Measure(driven)
	if math.IsInf(f.MarginDB, -1) {
		return f, ErrNotFinite
	}
	return f, nil
}

// Spectrum is that of the last measurement.
func (j *Judge) Spectrum() *pa.Spectrum { return j.spectrum }

// amplify returns the output of amp for samples, with the amplifier's delay taken out.
func (j *Judge) amplify(amp *pa.Amplifier, samples []complex64) []complex64 {
	delay := delayOf(&j.scope, amp, samples)
	j.output = slices.Grow(j.output[:0], len(samples)+delay)[:len(samples)+delay]
	if amp.Static() {
		amp.Apply(j.output, samples)
		return j.output
	}
	clear(j.output[copy(j.output, samples):])
	amp.Start(j.scope.RateHz)(j.output)
	return j.output[delay:]
}

// measure takes at most budget samples, and counts them in outputs unless that is nil.
func (j *Judge) measure(amp *pa.Amplifier, budget int, outputs *pa.CCDF) Figures {
	j.spectrum.Reset()
	if j.soundings.reset(); j.analyser != nil {
		j.analyser.Reset()
	}
	var energy, count float64 // of the output of an amplifier that is not static
	for _, r := range j.runs {
		samples := r.samples
		if !r.extra {
			samples = samples[:min(len(samples), budget)]
			budget -= len(samples)
		}
		if amp != nil {
			samples = j.amplify(amp, samples)
		}
		if r.extra {
			j.demodulate(r, samples)
			continue
		}
		if amp != nil && !amp.Static() {
			for sent := range r.sent(samples, 0) {
				energy, count = energy+j.kernels.Energy(sent), count+float64(len(sent))
			}
		}
		var meters sync.WaitGroup
		meters.Go(func() {
			r.writeTo(j.spectrum, samples)
			j.spectrum.Break()
			if outputs != nil {
				r.count(outputs, samples, 0)
			}
		})
		if j.analyser != nil {
			j.demodulate(r, samples)
		}
		meters.Wait()
	}
	quality := unknownQuality()
	if j.analyser != nil {
		quality = j.analyser.Quality()
	}
	if j.adjust != nil {
		quality = j.adjust(quality)
	}
	iboDB, oboDB, meanPower := math.NaN(), math.NaN(), j.levels.MeanPower()
	if amp != nil {
		iboDB, oboDB = backOff(amp, j.levels, energy/count)
		meanPower = decibel.ToPower(-oboDB)
	}
	f := j.scope.figures(j.spectrum, j.soundings.read(meanPower), quality)
	f.IBODB, f.OBODB = iboDB+j.scope.surplusDB, oboDB+j.scope.surplusDB
	if !(energy < math.Inf(1)) { // every figure is NaN, which must not pass as not measured
		f.MarginDB = math.Inf(-1)
	}
	return f
}

// demodulate measures the modulation of samples, which are r's first at some point of the chain, and the spectrum of each SRS.
func (j *Judge) demodulate(r run, samples []complex64) {
	signal, length := j.scope.Signal, j.scope.subframeSamples()
	lowered := j.decimator.lower(samples, true)
	j.analyser.CompareElements(lowered[min(r.lead/j.decimator.factor, len(lowered)):], r.ideal)
	j.windows = j.windows[:0]
	for block := 0; r.ideal != nil && j.soundings != nil && r.lead+(block+1)*length <= len(samples); block++ {
		j.windows = j.soundings.windows(j.windows, 0, int64(r.lead+block*length), func(subframe int) frame.Subcarriers {
			return signal.Schedule.At(int64(block*signal.Params.BlockSubframes() + subframe)).SRS
		})
	}
	for _, s := range r.subframes {
		start := s.StartSample
		if s.StartSample = j.decimator.place(start); j.analyser.Add(lowered, s, signal.LOOffsetHz) {
			j.windows = j.soundings.windows(j.windows, 0, int64(start), j.analyser.SRS)
		}
	}
	for _, w := range j.windows {
		from, to := max(w.from, 0), min(w.to, int64(len(samples)))
		if from < to && (from == w.from || r.before != nil) && (to == w.to || r.after != nil && len(samples) == len(r.samples)) {
			j.soundings.write(w, from, samples[from:to])
		}
	}
}
