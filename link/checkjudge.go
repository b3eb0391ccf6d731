package link

import (
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

// Judge measures a signal held in memory, as often as a search needs, through any amplifier
// at any drive. It gives the figures that [Check] would. One goroutine may use it at a time.
type Judge struct {
	scope    scope
	runs     []run
	levels   *pa.CCDF // of runs
	spectrum *pa.Spectrum
	analyser *modem.Analyser // nil if there is no reference
	output   []complex64
	outputs  *pa.CCDF
}

// run is an unbroken stretch of signal, with its clean twin or the subframes decoded from it.
type run struct {
	samples, clean []complex64
	subframes      []modem.Subframe
}

// NewJudge returns a judge of samples, which it does not copy. They are centred on the
// carrier, at a whole multiple of the nominal rate: four times or more for an amplifier.
//
// clean is the same signal with no shaping or stream treatment, sample for sample, and both
// start at a subframe. If clean is nil, EVM and in-band emission are not measured.
func NewJudge(cfg Config, limits Limits, rateHz float64, samples, clean []complex64) (*Judge, error) {
	grid, err := cfg.Grid()
	if err != nil {
		return nil, err
	}
	oversample := math.Round(rateHz / grid.RateHz())
	if !(oversample >= 1 && oversample <= 64 && math.Abs(rateHz/grid.RateHz()-oversample) < 1e-9) {
		return nil, fmt.Errorf("a judge needs 1 to 64 whole times the nominal rate of %g Hz, not %g Hz", grid.RateHz(), rateHz)
	}
	s, err := newScope(cfg, limits, int(oversample))
	if err != nil {
		return nil, err
	}
	return newJudge(s, []run{{samples: samples, clean: clean}}, clean != nil)
}

var errSilent = errors.New("there is nothing to measure: the signal is empty or silent")

func newJudge(s scope, runs []run, demodulate bool) (*Judge, error) {
	j := &Judge{scope: s, runs: runs, levels: pa.NewCCDF(0), outputs: pa.NewCCDF(s.symbolSamples())}
	longest := 0
	for _, r := range runs {
		j.levels.Write(r.samples)
		longest = max(longest, len(r.samples))
	}
	if power := j.levels.MeanPower(); !(power > 0) || math.IsInf(power, 1) {
		return nil, errSilent
	}
	j.output = make([]complex64, longest)
	var err error
	if j.spectrum, err = s.newSpectrum(); err == nil && demodulate {
		j.analyser, err = s.newAnalyser()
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

// At returns the figures of the samples through amp, driven to an output back-off.
func (j *Judge) At(amp *pa.Amplifier, oboDB float64) (Figures, error) {
	driven, err := amp.AtOBO(j.levels, oboDB)
	if err != nil {
		return Figures{}, err
	}
	return j.Measure(driven), nil
}

// measure takes at most budget samples, and counts them in outputs unless that is nil.
func (j *Judge) measure(amp *pa.Amplifier, budget int, outputs *pa.CCDF) Figures {
	j.spectrum.Reset()
	if j.analyser != nil {
		j.analyser.Reset()
	}
	for _, r := range j.runs {
		samples := r.samples[:min(len(r.samples), budget)]
		if budget -= len(samples); amp != nil {
			samples = amplify(amp, j.output, samples)
		}
		var meters sync.WaitGroup
		meters.Go(func() {
			j.spectrum.Write(samples)
			j.spectrum.Break()
			if outputs != nil {
				outputs.Write(samples)
			}
		})
		if j.analyser != nil {
			j.analyser.Compare(samples, r.clean)
			for _, s := range r.subframes {
				j.analyser.Add(samples, s, j.scope.cfg.LOOffsetHz)
			}
		}
		meters.Wait()
	}
	quality := unknownQuality()
	if j.analyser != nil {
		quality = j.analyser.Quality()
	}
	f := j.scope.figures(j.spectrum, quality)
	if amp != nil {
		f.IBODB, f.OBODB = amp.BackOff(j.levels)
	}
	return f
}

// amplify runs src through amp into the start of dst, half on another core.
func amplify(amp *pa.Amplifier, dst, src []complex64) []complex64 {
	half := len(src) / 2
	var other sync.WaitGroup
	other.Go(func() { amp.Apply(dst[:half], src[:half]) })
	amp.Apply(dst[half:], src[half:])
	other.Wait()
	return dst[:len(src)]
}
