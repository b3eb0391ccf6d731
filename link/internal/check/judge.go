package check

import (
	"errors"
	"math"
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
	scope           Scope
	kernels         vec.Kernels
	runs            []run
	levels          *pa.CCDF // of runs; nil until they are asked for
	spectrum        *pa.Spectrum
	analyser        *modem.Analyser // nil if there is no reference
	decimator       decimator       // ahead of analyser
	held            [heldParts][]complex64
	lowered, output []complex64 // of a run, behind the decimator, and as it is if there are soundings
	outputs         *pa.CCDF

	soundings *soundings // may be nil
	windows   []window

	// adjust, if not nil, adds to a quality what the runs do not show.
	adjust func(modem.Quality) modem.Quality
}

// NewJudge returns a judge of samples against their ideal twin, which may be nil. It does not copy samples.
func NewJudge(s Scope, samples, ideal []complex64) (*Judge, error) {
	s.leakless = true
	r := run{piece: piece{samples: samples}}
	r.silences = s.silencesIn(r)
	j, err := judgeOf(s, []run{r}, ideal != nil)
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
	r.silences = scope.silencesIn(r)
	fine, err := judgeOf(scope, []run{r}, j.analyser != nil)
	if err != nil { // a numerology too vast to oversample
		return j
	}
	return fine
}

var errSilent = errors.New("there is nothing to measure: the signal is empty or silent")

// judgeOf refuses runs that are silent.
func judgeOf(s Scope, runs []run, demodulate bool) (*Judge, error) {
	j, err := newJudge(s, demodulate)
	if err != nil {
		return nil, err
	}
	if j.runs = runs; !measurable(j.Levels().MeanPower()) {
		return nil, errSilent
	}
	return j, nil
}

func measurable(power float64) bool { return power > 0 && !math.IsInf(power, 1) }

// newJudge has no runs yet.
func newJudge(s Scope, demodulate bool) (*Judge, error) {
	j := &Judge{scope: s, kernels: vec.On(simd.Best()), outputs: pa.NewCCDF(s.symbolSamples())}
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
func (j *Judge) Levels() *pa.CCDF {
	if j.levels != nil {
		return j.levels
	}
	j.levels = pa.NewCCDF(0)
	for _, r := range j.runs {
		if r.extra {
			continue
		}
		for at, part := range r.parts(r.length()) {
			r.count(j.levels, part, at)
		}
	}
	return j.levels
}

// Measure returns the figures of the samples through amp at its present gain, or as they
// are if amp is nil.
func (j *Judge) Measure(amp *pa.Amplifier) Figures {
	j.outputs.Reset()
	f := j.measure(amp, math.MaxInt, j.outputs, j.Levels())
	f.PAPRDB = papr(j.outputs)
	return f
}

// Try is Measure without the PAPR and the input back-off, which need the levels counted. amp is not nil.
func (j *Judge) Try(amp *pa.Amplifier) Figures { return j.measure(amp, math.MaxInt, nil, nil) }

// trimSamples is enough of a signal to show what an amplifier's memory does to its output power.
const trimSamples = 1 << 20

// Drive returns amp at the gain that gives the samples an output back-off.
func (j *Judge) Drive(amp *pa.Amplifier, oboDB float64) (*pa.Amplifier, error) {
	driven, err := amp.At(j.scope.RateHz, j.scope.Signal.LOOffsetHz)
	if err == nil {
		driven, err = driven.AtOBO(j.Levels(), oboDB-j.scope.surplusDB)
	}
	if err != nil || driven.Static() {
		return driven, err
	}
	var stretches [][]complex64
	for _, r := range j.runs { // a search sets many drives, and reports the back-off that each really gives
		if !r.extra {
			stretches = append(stretches, r.head(trimSamples/4/len(j.runs)+j.scope.symbolSamples()))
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

// measure takes at most budget samples, and counts them in outputs unless that is nil. Without the
// levels of the input, the back-off is that of the output's power.
func (j *Judge) measure(amp *pa.Amplifier, budget int, outputs, levels *pa.CCDF) Figures {
	j.spectrum.Reset()
	if j.soundings.reset(); j.analyser != nil {
		j.analyser.Reset()
	}
	var power mean // of the output
	for _, r := range j.runs {
		samples := r.length()
		if !r.extra {
			samples = min(samples, budget)
			budget -= samples
		}
		j.measureRun(amp, r, samples, outputs, &power)
	}
	quality := unknownQuality()
	if j.analyser != nil {
		quality = j.analyser.Quality()
	}
	if j.adjust != nil {
		quality = j.adjust(quality)
	}
	iboDB, oboDB, meanPower := math.NaN(), math.NaN(), power.value()
	switch {
	case levels == nil:
		oboDB = -decibel.FromPower(meanPower)
	case amp == nil:
		meanPower = levels.MeanPower()
	default:
		iboDB, oboDB = backOff(amp, levels, meanPower)
		meanPower = decibel.ToPower(-oboDB)
	}
	f := j.scope.figures(j.spectrum, j.soundings.read(meanPower), quality)
	f.IBODB, f.OBODB = iboDB+j.scope.surplusDB, oboDB+j.scope.surplusDB
	if !(power.sum < math.Inf(1)) { // every figure is NaN, which must not pass as not measured
		f.MarginDB = math.Inf(-1)
	}
	return f
}

// measureRun takes the first so many samples of r. The spectrum follows on another core.
func (j *Judge) measureRun(amp *pa.Amplifier, r run, samples int, outputs *pa.CCDF, power *mean) {
	toSpectrum := make(chan []complex64, heldParts-2)
	var other sync.WaitGroup
	defer other.Wait()
	other.Go(func() {
		for part := range toSpectrum {
			j.spectrum.Write(part)
		}
		j.spectrum.Break()
	})
	if j.output = j.output[:0]; j.analyser != nil {
		j.lowered = sized(j.lowered, samples/j.decimator.factor+1)[:0]
	}
	if !r.extra {
		toSpectrum <- r.before
	}
	for at, part := range j.amplified(amp, r, samples) {
		if !r.extra {
			toSpectrum <- part
			for sent := range r.sent(part, at) {
				if power.sum, power.weight = power.sum+j.kernels.Energy(sent), power.weight+float64(len(sent)); outputs != nil {
					outputs.Write(sent)
				}
			}
		}
		if j.analyser != nil {
			j.lowered = append(j.lowered, j.decimator.lower(part, false)...)
		}
		if j.soundings != nil {
			j.output = append(j.output, part...)
		}
	}
	if !r.extra && samples == r.length() {
		toSpectrum <- r.after
	}
	if close(toSpectrum); j.analyser != nil {
		j.lowered = append(j.lowered, j.decimator.lower(nil, true)...)
		j.demodulate(r)
	}
}

// demodulate measures the modulation of what was last taken of r, and the spectrum of each SRS.
func (j *Judge) demodulate(r run) {
	signal, length, lowered, samples := j.scope.Signal, j.scope.subframeSamples(), j.lowered, j.output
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
		if from < to && (from == w.from || r.before != nil) && (to == w.to || r.after != nil && len(samples) == r.length()) {
			j.soundings.write(w, from, samples[from:to])
		}
	}
}
