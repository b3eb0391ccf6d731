package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/link/internal/identify"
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

// Calibration is an amplifier as a capture shows it.
type Calibration struct {
	// Curve has levels in dB of the two recordings' full scales. Its points from
	// MeasuredPoints on lie beyond the signal's peaks, and follow the Rapp model.
	Curve          []pa.Point `json:"curve"`
	MeasuredPoints int        `json:"measured_points"`

	// Rapp is the best Rapp model. Its amplitudes of 1 are these levels of Curve.
	Rapp           pa.Model `json:"rapp"`
	UnitInputDBFS  float64  `json:"unit_input_dbfs"`
	SaturationDBFS float64  `json:"saturation_dbfs"`

	// OBODB is the back-off at which the capture was made.
	OBODB float64 `json:"obo_db"`
	// What each model leaves unexplained, noise included, over the capture's power.
	CurveErrorDB float64 `json:"curve_error_db"`
	RappErrorDB  float64 `json:"rapp_error_db"`

	// DelaySamples is where the reference's start lies in the capture, in the capture's samples.
	DelaySamples float64 `json:"delay_samples"`
	CFOHz        float64 `json:"cfo_hz"`
	// ClockPPM is how much faster the sender's clock runs than the capture's.
	ClockPPM float64 `json:"clock_ppm"`
}

// CalibrateOptions adjust [Calibrate]. The zero value serves.
type CalibrateOptions struct {
	// Duration is the most of the capture that is read; 0 means 10 s.
	Duration time.Duration
}

// Calibrate aligns a capture of an amplifier's output with the samples that were sent into
// it, and measures the amplifier. The two may differ in rate, start, level, frequency and
// clock. Only cfg's numerology is used, to choose the working rate. The caller closes both.
func Calibrate(ctx context.Context, cfg Config, capture, sent radio.Source, o CalibrateOptions) (*Calibration, error) {
	grid, err := cfg.Grid()
	if err != nil {
		return nil, err
	}
	captureHz, sentHz := capture.Info().RateHz, sent.Info().RateHz
	if !(captureHz > 0 && sentHz > 0) {
		return nil, errors.New("the sample rates of the capture and of the reference must be known")
	}
	rateHz := sentHz * math.Ceil(leastOversample*grid.RateHz()/sentHz)
	read := func(src radio.Source, reach time.Duration, write func([]complex64)) error {
		r := reconstruction{toHz: rateHz, limit: samplesIn(reach, src)}
		return r.run(ctx, src, func(samples []complex64) error { write(samples); return nil })
	}

	strongest := burst.NewStrongest(identify.Stretch)
	if err := read(capture, cmp.Or(o.Duration, calibrationReach), strongest.Write); err != nil {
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
	c := &Calibration{
		Curve: curve.Points, MeasuredPoints: curve.Measured,
		Rapp: curve.Rapp, UnitInputDBFS: curve.UnitInputDB, SaturationDBFS: curve.SaturationDB,
		OBODB: curve.OBODB, CurveErrorDB: curve.CurveErrorDB, RappErrorDB: curve.RappErrorDB,
		DelaySamples: (float64(start) - pair.Lag/(1+pair.Drift)) * captureHz / rateHz,
		CFOHz:        pair.Offset * rateHz, ClockPPM: 1e6 * pair.Drift,
	}
	if err := c.check(); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Calibration) check() error {
	if !(c.CurveErrorDB <= mostUnexplainedDB) {
		return fmt.Errorf("no curve explains the capture from the reference (%.1f dB is left over): "+
			"give the very recording that was sent, or capture with less noise", c.CurveErrorDB)
	}
	first, top := c.Curve[0], c.Curve[c.MeasuredPoints-1]
	if compressionDB := first.OutputDB - first.InputDB - (top.OutputDB - top.InputDB); !(compressionDB >= leastCompressionDB) {
		return fmt.Errorf("the signal's peaks compress the amplifier by only %.1f dB, so its saturation is not seen: "+
			"drive it harder, or send a signal with higher peaks", max(compressionDB, 0))
	}
	if err := (pa.Model{Curve: c.Curve}).Validate(); err != nil {
		return fmt.Errorf("the capture is too noisy or too short to give a usable curve (%w)", err)
	}
	return nil
}

// WriteCurve writes the curve as the CSV that [pa.ReadCurve] reads.
func (c *Calibration) WriteCurve(w io.Writer) error {
	text := []byte("input_db,output_db,phase_deg,source\n")
	for i, p := range c.Curve {
		source := "measured"
		if i >= c.MeasuredPoints {
			source = "extrapolated"
		}
		text = fmt.Appendf(text, "%.4f,%.4f,%.3f,%s\n", p.InputDB, p.OutputDB, p.PhaseDeg, source)
	}
	_, err := w.Write(text)
	return err
}
