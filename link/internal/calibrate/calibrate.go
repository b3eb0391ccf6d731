// Package calibrate measures an amplifier from two recordings: what was sent, and a capture of its output.
package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/link/internal/identify"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/modem"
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

// Result is the amplifier's curve, and how the capture lies against what was sent.
type Result struct {
	identify.Curve
	DelaySamples, CFOHz, ClockPPM float64
}

// Run reads at most duration of the capture, or a default if that is 0. nominalHz is the signal's nominal rate.
func Run(ctx context.Context, nominalHz float64, capture, sent radio.Source, duration time.Duration) (*Result, error) {
	captureHz, sentHz := capture.Info().RateHz, sent.Info().RateHz
	if !(captureHz > 0 && sentHz > 0) {
		return nil, errors.New("the sample rates of the capture and of the reference must be known")
	}
	rateHz := sentHz * math.Ceil(modem.AmplifierOversample*nominalHz/sentHz)
	read := func(src radio.Source, reach time.Duration, write func([]complex64)) error {
		r := input.Reconstruction{ToHz: rateHz, Limit: input.SamplesIn(reach, src)}
		return r.Run(ctx, src, func(samples []complex64) error { write(samples); return nil })
	}

	strongest := burst.NewStrongest(identify.Stretch)
	if err := read(capture, cmp.Or(duration, calibrationReach), strongest.Write); err != nil {
		return nil, fmt.Errorf("the capture: %w", err)
	}
	loudest, start := strongest.Close()
	if len(loudest) == 0 {
		return nil, errors.New("the capture is empty or silent")
	}
	locator := identify.NewLocator(loudest)
	if err := read(sent, calibrationReach, locator.Write); err != nil {
		return nil, fmt.Errorf("the reference: %w", err)
	}
	pair, err := locator.Align()
	if err != nil {
		return nil, err
	}
	curve, err := pair.Fit(max(capturedShare*min(captureHz/rateHz, 1)-math.Abs(pair.Offset), 0))
	if err != nil {
		return nil, err
	}
	if err := check(curve); err != nil {
		return nil, err
	}
	return &Result{
		Curve: curve, DelaySamples: (float64(start) - pair.Lag/(1+pair.Drift)) * captureHz / rateHz,
		CFOHz: pair.Offset * rateHz, ClockPPM: 1e6 * pair.Drift,
	}, nil
}

func check(c identify.Curve) error {
	if !(c.CurveErrorDB <= mostUnexplainedDB) {
		return fmt.Errorf("no curve explains the capture from the reference (%.1f dB is left over): "+
			"give the very recording that was sent, or capture with less noise", c.CurveErrorDB)
	}
	first, top := c.Points[0], c.Points[c.Measured-1]
	if compressionDB := first.OutputDB - first.InputDB - (top.OutputDB - top.InputDB); !(compressionDB >= leastCompressionDB) {
		return fmt.Errorf("the signal's peaks compress the amplifier by only %.1f dB, so its saturation is not seen: "+
			"drive it harder, or send a signal with higher peaks", max(compressionDB, 0))
	}
	if err := (pa.Model{Curve: c.Points}).Validate(); err != nil {
		return fmt.Errorf("the capture is too noisy or too short to give a usable curve (%w)", err)
	}
	return nil
}
