package identify

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/gmp"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
)

// MostCoefficients bounds a model's complex coefficients.
const MostCoefficients = 150

// Request says how to fit a model with memory.
type Request struct {
	RateHz float64
	// Only frequencies within View are compared, and the signal lies from Low to High. All are in turns a sample.
	View, Low, High float64
	// Previous, if not nil, is a model to refine.
	Previous *gmp.Model
	Radio    *gmp.Radio // nil if it is not known
}

// Memory is an amplifier with its memory.
type Memory struct {
	Model *gmp.Model
	// PreviousErrorDB is what the previous model leaves of this capture, or NaN. If it is far off, it is Discarded.
	PreviousErrorDB float64
	Discarded       bool
	// MemorylessErrorDB is what the model's spline leaves by itself, with no terms and no sender's mixer.
	MemorylessErrorDB float64
	Traces            Traces
}

type fitter struct {
	*Pair
	request    Request
	rateHz     float64
	limit      func([]complex64)
	lag, drift float64 // at which sent is placed

	segments            []segment
	locked              bool // the capture keeps its own phase
	memoryless          bool
	inputRMS, outputRMS float64

	model *gmp.Model
	left  float64 // the share of the output's energy that it leaves
	doubt float64 // the same of an earlier one, which sets the prior's weight and stays while fits are compared
	prior prior
	// limitInput, if not 0, is the input past which the amplifier's output stays level.
	limitInput float64
}

// FitMemory fits the model. It moves what was sent, so [Pair.Fit] comes first.
func (p *Pair) FitMemory(ctx context.Context, r Request) (Memory, error) {
	f := &fitter{Pair: p, request: r, rateHz: r.RateHz, limit: newViewFilter(r.View), model: &gmp.Model{
		Version: gmp.Version, RateHz: r.RateHz, Captures: 1, LowHz: r.Low * r.RateHz, HighHz: r.High * r.RateHz, ViewHz: min(r.View, 0.5) * r.RateHz,
		SentHz: max(-r.Low, r.High) * r.RateHz, Radio: r.Radio, Receiver: gmp.Mixer{Leak: gmp.Complex(p.mean)},
	}}
	result := Memory{Model: f.model, PreviousErrorDB: math.NaN()}
	for _, step := range []func() error{
		f.begin,
		f.sketch,
		func() (err error) { result.PreviousErrorDB, result.Discarded, err = f.recall(); return err },
		f.complete,
	} {
		if err := errors.Join(ctx.Err(), step()); err != nil {
			return result, err
		}
	}
	f.notePeakOutput()
	result.Traces, result.MemorylessErrorDB = f.judge()
	if f.memoryless && r.Previous == nil { // a response so flat in the band is taken to be flat beside it
		f.model.ExcitedHz = f.model.ViewHz
	}
	if !f.locked { // its faults turn against the signal, and are no part of any capture but this one
		f.model.Receiver = gmp.Mixer{}
	}
	if f.model.Validate() != nil {
		return result, errNoMatch
	}
	return result, nil
}

// notePeakOutput takes the model's own, which has no noise in it.
func (f *fitter) notePeakOutput() {
	predict, out, peak := f.predictor(f.model), newSegment(), float32(0)
	for _, s := range f.segments {
		predict(out, s, f.model.Sender)
		peak = max(peak, f.kernels.PeakPower(core(out, 0)))
	}
	f.model.PeakOutput = max(math.Sqrt(float64(peak)), cmplx.Abs(f.prior.gain)*f.prior.model.PeakOutput)
}

// begin takes two clocks that all but agree as one.
func (f *fitter) begin() error {
	const steadySamples = 0.1
	if f.lag, f.drift = f.Lag, f.Drift; math.Abs(f.Drift)*float64(len(f.capture)) < steadySamples {
		f.lag, f.drift = f.Lag+f.Drift*float64(len(f.capture))/2, 0
	}
	if err := f.place(f.lag, f.drift); err != nil {
		return err
	}
	if f.segments = f.Pair.segments(); len(f.segments) < 2 {
		return errNoMatch
	}
	holdOut(f.segments)
	var in, out float64
	for _, s := range f.segments {
		in, out = in+f.kernels.Energy(core(f.sent[s.start:], 0)), out+f.kernels.Energy(core(f.capture[s.start:], 0))
	}
	samples := float64(len(f.segments) * segmentCore)
	f.inputRMS, f.outputRMS = math.Sqrt(in/samples), math.Sqrt(out/samples)
	f.model.MeanInput = f.inputRMS
	f.followPhase(func(dst []complex64, s segment, _ gmp.Mixer) { copy(dst, f.sent[s.start:]) })
	return nil
}

// sketch fits a small model to align by, and the curve alone, which is the prior of a first model.
func (f *fitter) sketch() error {
	// Memory that leaves less than this is none. A delay this near to whole samples is then whole, or with memory this near.
	const memorylessShare, exactSamples, wholeSamples = 1e-5, 0.02, 0.4
	for range 2 {
		f.fit(sketchTerms(), all, 1)
		f.dropStrays(f.predictor(f.model))
		if err := f.settle(); err != nil {
			return err
		}
	}
	f.fit(sketchTerms(), all, 1)
	sketched := f.left
	f.fit(nil, choice{}, 1)
	a, err := f.adjust(f.predictor(f.model), 1)
	if err != nil {
		return err
	}
	// A capture that is all but aligned sample for sample is taken as it is, and the model keeps the amplifier's own delay.
	near := wholeSamples
	if f.memoryless = f.left*(1-a.lagShare)-sketched < memorylessShare; f.memoryless {
		f.lag, near = f.lag+a.lag, exactSamples
	}
	if f.drift == 0 && math.Abs(f.lag-math.Round(f.lag)) < near {
		f.lag = math.Round(f.lag)
	}
	if err := f.place(f.lag, f.drift); err != nil {
		return err
	}
	f.fit(nil, choice{}, 1)
	f.prior, f.doubt = prior{model: new(*f.model), gain: 1}, sketched/10 // a full model does far better
	return nil
}

func sketchTerms() []gmp.Term {
	return slices.Concat(termsOf(gmp.Shape{}, -8, 24, 1), termsOf(gmp.Shape{Order: 1}, -2, 4, 1), termsOf(gmp.Shape{Order: 2}, -2, 4, 1))
}

// findLimit looks for an input past which nothing changes, if the curve's top is level. Polynomials
// cannot follow such a corner. The model so far was fitted to these terms with no limit.
func (f *fitter) findLimit(terms []gmp.Term, c choice) {
	const levelShare, stepShare, halvings, worth = 0.94, 0.88, 4, 0.8
	sketched, peak := *f.model, f.model.PeakInput
	top := cmplx.Abs(sketched.Steady(0.97))
	best, least := 0.0, worth*f.left
	try := func(limit float64) bool {
		f.limitInput = limit
		if f.fit(terms, c, f.trialEvery()); f.left >= least {
			return false
		}
		best, least = limit, f.left
		return true
	}
	for share := stepShare; share > 0.1 && cmplx.Abs(sketched.Steady(share)) > levelShare*top; share *= stepShare {
		if !try(share*peak) && best != 0 {
			break
		}
	}
	for step := 0; step < halvings && best != 0; step++ {
		if by := math.Pow(stepShare, math.Ldexp(0.5, -step)); !try(best * by) {
			try(best / by)
		}
	}
	f.limitInput = best
}

// trialEvery thins the segments to as many as a comparison of two fits needs.
func (f *fitter) trialEvery() int {
	const trialSegments = 40
	return (len(f.segments) + trialSegments - 1) / trialSegments
}

// recall makes the previous model the prior, unless it is of another amplifier or another gain.
func (f *fitter) recall() (leftDB float64, discarded bool, err error) {
	const strangeDB = -15
	old := f.request.Previous
	if old == nil {
		return math.NaN(), false, nil
	}
	predict := f.predictor(old)
	var total residual.Sums
	for _, s := range f.compare(predict) {
		total.Add(s)
	}
	if leftDB = decibel.FromPower(total.Ratio()); !(leftDB < strangeDB) {
		return leftDB, true, nil
	}
	a, err := f.adjust(predict, total.Gain())
	f.prior = prior{old, a.gain, a.lag}
	f.model.Captures, f.model.ExcitedHz = old.Captures+1, old.ExcitedHz
	f.model.MeanInput, f.model.Radio = max(f.model.MeanInput, old.MeanInput), cmp.Or(f.model.Radio, old.Radio)
	if old.Saturated {
		f.limitInput = old.PeakInput
	}
	f.model.LowHz, f.model.HighHz = min(f.model.LowHz, old.LowHz), max(f.model.HighHz, old.HighHz)
	return leftDB, false, err
}

// all takes every term.
var all = choice{most: MostCoefficients}

// complete chooses the terms. Delays are tried at several strides, since a memory may be long against the sample rate.
func (f *fitter) complete() error {
	const mostStride = 4
	// A term is worth 0.001 dB, or what chance would give it six times over.
	independent := float64(len(f.segments)*segmentCore) * min(2*(f.request.High-f.request.Low), 1)
	c := choice{most: MostCoefficients - knots - gmp.MixerCoefficients, leastShare: max(2e-4, 6/independent)}
	terms, least := sketchTerms(), math.Inf(1)
	for s := 1; s <= mostStride && !f.memoryless; s++ {
		if f.fit(candidates(s), c, f.trialEvery()); f.left < 0.98*least {
			terms, least = candidates(s), f.left
		}
	}
	if f.doubt = min(least, f.left); f.limitInput == 0 && (f.prior.model != f.request.Previous || f.model.PeakInput > 1.1*f.prior.model.PeakInput) {
		f.fit(terms, c, f.trialEvery())
		f.findLimit(terms, c)
	}
	for range 2 {
		f.fit(terms, c, 1)
		f.doubt = f.left
		if err := f.settle(); err != nil {
			return err
		}
	}
	f.fit(f.model.Terms, all, 1)
	return nil
}

func termsOf(shape gmp.Shape, from, to, stride int) (terms []gmp.Term) {
	for delay := from; delay <= to; delay++ {
		terms = append(terms, gmp.Term{Shape: shape, Delay: delay * stride})
	}
	return terms
}

// candidates are the terms to choose from. Their ranges hold all that measured amplifiers have been seen to use.
func candidates(stride int) []gmp.Term {
	terms := slices.Concat(termsOf(gmp.Shape{}, -16, 55, stride), termsOf(gmp.Shape{}, -8, 24, 1))
	for order := 1; order <= 5; order++ {
		terms = append(terms, termsOf(gmp.Shape{Order: order}, -4, 24, stride)...)
	}
	for _, lag := range []int{-3, -2, -1, 1, 2, 3} {
		for order := 1; order <= 4; order++ {
			terms = append(terms, termsOf(gmp.Shape{Order: order, Lag: lag * stride}, -1, 3, stride)...)
		}
		terms = append(terms, termsOf(gmp.Shape{Square: true, Lag: lag * stride}, -1, 2, stride)...)
	}
	for _, lag := range []int{5, 8, 12, 17, 24, 34, 48} { // the bias and the supply follow the power slowly
		terms = append(terms, gmp.Term{Shape: gmp.Shape{Order: 2, Lag: lag * stride}})
	}
	return terms
}

// The weights of a prior's examples, over the capture's. The wide ones' is a share of the error that is left, but
// even a capture with no noise needs some: with less, the response beside the band grew so wild that a fit to it stalled.
const wideWeight, leastWideWeight, keptWeight = 0.1, 3e-6, 0.01

// fit sets the model's curve and terms from one in so many of the segments that are not held out.
func (f *fitter) fit(terms []gmp.Term, c choice, every int) {
	m, k, in := f.model, f.kernels, newSegment()
	used := slices.DeleteFunc(slices.Clone(f.segments), func(s segment) bool { return s.heldOut })
	var peak float32
	m.PeakInput = 1
	for _, s := range used {
		f.input(in, s, m)
		peak = max(peak, k.PeakPower(core(in, 0)))
	}
	if m.PeakInput = math.Sqrt(float64(peak)); f.prior.model != nil {
		m.PeakInput = max(m.PeakInput, f.prior.model.PeakInput)
	}
	if m.Saturated = f.limitInput != 0; m.Saturated {
		m.PeakInput = f.limitInput
	}
	var examples []example
	var energy float64
	for i := 0; i < len(used); i += every {
		x := example{input: newSegment(), output: newSegment(), weight: 1, inView: true}
		f.input(x.input, used[i], m)
		f.captured(x.output, used[i], m.Receiver)
		examples, energy = append(examples, x), energy+k.Energy(core(x.output, 0))
	}
	if p := f.prior; p.model != nil {
		examples = append(examples, f.examples(p, -wideView, wideView, max(wideWeight*f.doubt, leastWideWeight)*energy)...)
		if p.model == f.request.Previous {
			examples = append(examples, f.examples(p, p.model.LowHz/f.rateHz, p.model.HighHz/f.rateHz, keptWeight*energy)...)
		}
	}
	// If the ridge does not cover the rounding of the sums, the model does far worse than they promise.
	const mostRidges = 1e4
	e := gather(terms, examples, f.request.View)
	for times := 1.0; times <= mostRidges; times *= 10 {
		var promised float64
		e.regularise(times)
		m.Curve, m.Terms, promised = e.solve(c)
		var total residual.Sums
		for i, s := range f.compare(f.predictor(m)) {
			if !f.segments[i].heldOut {
				total.Add(s)
			}
		}
		f.left = max(total.Energy(1)/total.Got, enough)
		if promised > 0 && f.left < 2*promised+10*enough {
			return
		}
	}
}
