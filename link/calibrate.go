package link

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/lowcrest/lowcrest/link/internal/calibrate"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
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

	// Model is the amplifier with its memory, and Facts are its.
	Model *pa.Measurement `json:"-"`
	pa.Facts
	// PreviousErrorDB is what the model that was refined leaves of this capture.
	PreviousErrorDB *float64 `json:"previous_error_db,omitempty"`
	// Mirrored says that the capture had I and Q swapped. ClippedPercent of it lay at its converter's full scale.
	Mirrored       bool    `json:"mirrored"`
	ClippedPercent float64 `json:"clipped_percent"`
	// Warnings say, in sentences, what is wrong with the capture.
	Warnings []string          `json:"-"`
	Traces   CalibrationTraces `json:"-"`
}

// CalibrationTraces are taken at each of Hz, on the samples that the model was not fitted to. The spectra are over the
// capture's highest. The frequency response is over its mean, and NaN where too little was sent.
type CalibrationTraces struct {
	Hz                                      []float64
	CaptureDB, LeftByCurveDB, LeftByModelDB []float64
	GainDB, PhaseDeg                        []float64
}

// CalibrateOptions adjust [Calibrate]. The zero value serves.
type CalibrateOptions struct {
	// Duration is the most of the capture that is read; 0 means 10 s.
	Duration time.Duration
	// Previous, if not nil, is refined: the new model keeps to it where the capture says nothing.
	Previous *pa.Measurement
	// ModelOnly says that Curve will not be used, so that a capture with no saturation in it gets only a warning.
	ModelOnly bool
}

// Calibrate aligns a capture of an amplifier's output with the samples that were sent into
// it, and measures the amplifier. The two may differ in rate, start, level, frequency and
// clock. cfg gives the signal's width only if what was sent opens with a long silence. The caller closes both.
func Calibrate(ctx context.Context, cfg Config, capture, sent radio.Source, o CalibrateOptions) (*Calibration, error) {
	grid, err := cfg.Grid()
	if err != nil {
		return nil, err
	}
	r, err := calibrate.Run(ctx, 2*grid.ReachHz(), capture, sent, calibrate.Options{Duration: o.Duration, Previous: o.Previous, ModelOnly: o.ModelOnly})
	if err != nil {
		return nil, err
	}
	return calibrationOf(r), nil
}

func calibrationOf(r *calibrate.Result) *Calibration {
	return &Calibration{
		Curve: r.Points, MeasuredPoints: r.Measured, Rapp: r.Rapp, UnitInputDBFS: r.UnitInputDB, SaturationDBFS: r.SaturationDB,
		OBODB: r.OBODB, CurveErrorDB: r.CurveErrorDB, RappErrorDB: r.RappErrorDB,
		DelaySamples: r.DelaySamples, CFOHz: r.CFOHz, ClockPPM: r.ClockPPM,
		Model: r.Model, Facts: r.Model.Facts(), PreviousErrorDB: r.PreviousErrorDB, Mirrored: r.Mirrored, ClippedPercent: 100 * r.ClippedShare,
		Warnings: r.Warnings, Traces: CalibrationTraces(r.Traces),
	}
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
