// Package calibrate measures an amplifier from two recordings: what was sent, and a capture of its output.
// [Loop] makes those recordings itself, round after round.
package calibrate

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/internal/dsp/gmp"
	"github.com/lowcrest/lowcrest/link/internal/identify"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

const (
	// calibrationReach is how much of each recording is searched.
	calibrationReach = 10 * time.Second
	// capturedShare of its rate, each side of zero, is where a receiver's filters are trusted.
	capturedShare = 0.4
	// With less compression than this, a capture does not show where saturation lies.
	leastCompressionDB = 0.5
	// Two signals that only share their reference symbols or headers leave more than this unexplained.
	mostUnexplainedDB = -6
)

// Options are link.CalibrateOptions, and the loop's.
type Options struct {
	Duration  time.Duration
	Previous  *pa.Measurement
	ModelOnly bool
	// Looping says that what was sent is a probe or a fit of [Loop]'s.
	Looping bool
	Radio   *gmp.Radio
}

// Result is the amplifier's curve and its model with memory, and how the capture lies against what was sent.
type Result struct {
	identify.Curve
	Model  *pa.Measurement
	Traces identify.Traces
	// PreviousErrorDB is nil without a previous model.
	PreviousErrorDB *float64

	DelaySamples, CFOHz, ClockPPM float64
	Mirrored                      bool
	ClippedShare                  float64
	Warnings                      []string
}

// Run measures the amplifier. widthHz is the signal's, and serves if the opening of what was sent is silent.
func Run(ctx context.Context, widthHz float64, capture, sent radio.Source, o Options) (*Result, error) {
	captureHz, sentHz := capture.Info().RateHz, sent.Info().RateHz
	if !(captureHz > 0 && sentHz > 0) {
		return nil, errors.New("the sample rates of the capture and of the reference must be known")
	}
	request, err := o.request()
	if err != nil {
		return nil, err
	}
	sent, b := surveyed(sent, widthHz)
	rateHz := b.workingHz(sentHz, o.Looping || len(sent.Info().Settings) > 0)
	read := func(src radio.Source, reach time.Duration, write func([]complex64)) error {
		r := input.Reconstruction{ToHz: rateHz, Limit: input.SamplesIn(reach, src)}
		return r.Run(ctx, src, func(samples []complex64) error { write(samples); return nil })
	}

	strongest, rails := burst.NewStrongest(identify.Stretch), &railMeter{Source: capture}
	if err := read(rails, cmp.Or(o.Duration, calibrationReach), strongest.Write); err != nil {
		return nil, fmt.Errorf("the capture: %w", err)
	}
	loudest, start := strongest.Close()
	if len(loudest) == 0 {
		return nil, errSilent
	}
	r := &Result{ClippedShare: rails.clippedShare()}
	if err := r.judgeClipping(); err != nil {
		return nil, err
	}
	locator := identify.NewLocator(loudest)
	if err := read(sent, calibrationReach, locator.Write); err != nil {
		return nil, fmt.Errorf("the reference: %w", err)
	}
	pair, err := locator.Align()
	if err != nil {
		return nil, err
	}
	r.DelaySamples = (float64(start) - pair.Lag/(1+pair.Drift)) * captureHz / rateHz
	r.CFOHz, r.ClockPPM, r.Mirrored = pair.Offset*rateHz, 1e6*pair.Drift, pair.Mirrored

	request.RateHz, request.Low, request.High = rateHz, b.lowHz/rateHz, b.highHz/rateHz
	request.View = max(capturedShare*min(captureHz/rateHz, 1)-math.Abs(pair.Offset), 0)
	if r.Curve, err = pair.Fit(request.View); err != nil {
		return nil, err
	}
	if err := r.judgeCurve(o); err != nil {
		return nil, err
	}
	if captureHz == rateHz && math.Abs(pair.Offset) < 1e-5 { // no filter of ours has touched it
		request.View = 0.5
	}
	memory, err := pair.FitMemory(ctx, request)
	if err == nil {
		err = r.adopt(memory, o)
	}
	return r, err
}

var errSilent = errors.New("the capture is empty or silent")

// A Measurement is opaque, so the model goes in and out of it as its file.
func (o Options) request() (r identify.Request, err error) {
	if r.Radio = o.Radio; o.Previous == nil {
		return r, nil
	}
	if err := (pa.Model{Measured: o.Previous}).Validate(); err != nil {
		return r, err
	}
	text, err := json.Marshal(o.Previous)
	if r.Previous = new(gmp.Model); err == nil {
		err = json.Unmarshal(text, r.Previous)
	}
	return r, err
}

func (r *Result) adopt(m identify.Memory, o Options) error {
	text, err := json.Marshal(m.Model)
	if r.Model, r.Traces = new(pa.Measurement), m.Traces; err == nil {
		err = json.Unmarshal(text, r.Model)
	}
	if err != nil {
		return fmt.Errorf("the capture is too noisy or too short to give a usable model: %w", err)
	}
	if !math.IsNaN(m.PreviousErrorDB) {
		r.PreviousErrorDB = &m.PreviousErrorDB
	}
	r.warnOfModel(m, o)
	return nil
}
