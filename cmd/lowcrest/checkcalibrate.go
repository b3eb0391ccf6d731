package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/outfile"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
)

// calibrate is check --reference.
func (c *checkFlags) calibrate(ctx context.Context, s *cli.Session, capture radio.Source, lines cli.Summary) error {
	sent, err := c.openReference(ctx, s)
	if err != nil {
		return err
	}
	defer sent.Close()
	plan, err := c.signal.plan(ctx, sent.Info())
	if err != nil {
		return err
	}
	options := link.CalibrateOptions{Duration: c.options.Duration, ModelOnly: isModelFile(c.curve)}
	if old := c.amplifier.model; old != nil {
		options.Previous = old.Measured
	}
	got, err := link.Calibrate(ctx, plan.Config(), capture, sent, options)
	if err = errors.Join(err, closeReceived(s, capture)); err != nil {
		return err
	}
	s.Report(got)
	lines.Addf("Reference", "%s", describeSource(c.reference, sent.Info()))
	describeCalibration(&lines, got)
	s.Summarise(lines)
	for _, warning := range got.Warnings {
		s.Warn(adviseOnCapture(warning, c.source.options.Mirrored))
	}
	const extrapolationDB = 1
	if gapDB := got.SaturationDBFS - got.Curve[got.MeasuredPoints-1].OutputDB; gapDB > extrapolationDB && !options.ModelOnly {
		s.Warnf("the signal's peaks stay %.1f dB under saturation, so the curve's top follows the Rapp fit: drive harder to measure it", gapDB)
	}
	if err := c.draw(ctx, func() chart.Figure { return chart.Calibration(got) }); err != nil {
		return err
	}
	switch {
	case options.ModelOnly:
		return outfile.Write(ctx, c.curve, got.Model.Write)
	case c.curve != "" && c.curve != "-":
		return outfile.Write(ctx, c.curve, got.WriteCurve)
	case c.curve == "" && s.WantJSON:
		return nil // the object holds the curve
	}
	return got.WriteCurve(s.Stdout)
}

// adviseOnCapture adds the flag to a calibration's warning of a mirrored capture.
func adviseOnCapture(warning string, mirrored bool) string {
	switch {
	case !strings.HasPrefix(warning, "the capture is mirrored"):
		return warning
	case mirrored:
		return warning + "; leave out --mirrored, which is the cause"
	}
	return warning + "; --mirrored does the same for any command"
}

func isModelFile(name string) bool { return strings.EqualFold(filepath.Ext(name), ".json") }

func describeCalibration(lines *cli.Summary, got *link.Calibration) {
	first, top := got.Curve[0], got.Curve[got.MeasuredPoints-1]
	lines.Addf("Alignment", "delay %.2f samples, carrier %+.0f Hz, clock %+.2f ppm",
		rounded(got.DelaySamples, 0.01), rounded(got.CFOHz, 1), rounded(got.ClockPPM, 0.01))
	lines.Addf("Curve", "%d points from %.1f to %.1f dBFS of input, leaving %.1f dB unexplained", got.MeasuredPoints, first.InputDB, top.InputDB, got.CurveErrorDB)
	lines.Addf("Best Rapp fit", "%v, leaving %.1f dB unexplained", got.Rapp, got.RappErrorDB)
	lines.Addf("Drive", "%.2f dB output back-off; a linear amplifier would saturate at %.2f dBFS of input", got.OBODB, got.UnitInputDBFS)
	model := fmt.Sprintf("%d coefficients from %s, up to %.1f dBFS of input, leaving %.1f dB of samples that it was not fitted to",
		got.Coefficients, units.Count(got.Captures, "capture"), rounded(got.PeakInputDBFS, 0.1), got.ErrorDB)
	if oldDB := got.PreviousErrorDB; oldDB != nil && math.IsInf(*oldDB, -1) { // it made the capture itself
		model += "; the old one left nothing"
	} else if oldDB != nil {
		model += fmt.Sprintf("; the old one left %.1f dB", *oldDB)
	}
	lines.Addf("With memory", "%s", model)
	lines.Addf("Sender", "I/Q gain %+.2f dB, phase %+.2f°, carrier leak %.0f dBFS", rounded(got.IQGainDB, 0.01), rounded(got.IQPhaseDeg, 0.01), got.LeakDBFS)
}

// openReference opens what was sent. --rate and --format serve for it too, where it has none of its own.
func (c *checkFlags) openReference(ctx context.Context, s *cli.Session) (radio.Source, error) {
	e, err := radio.IdentifySource(c.reference)
	if err != nil {
		return nil, refused(err)
	}
	if e.Driver != nil {
		return nil, cli.Usagef("--reference is the recording that was sent, not a radio")
	}
	options := radio.Options{RateHz: c.referenceRateHz}
	if e.Kind == radio.Raw && e.Format == "" {
		options.Format = c.source.options.Format
	}
	sent, err := radio.Open(ctx, c.reference, connect(s, options))
	if err != nil {
		return nil, refused(fmt.Errorf("the reference: %w", err))
	}
	info := sent.Info()
	if info.RateHz != 0 {
		return sent, nil
	}
	if info.RateHz, info.RateFrom = c.source.options.RateHz, radio.FromOptions; info.RateHz == 0 {
		_ = sent.Close()
		return nil, cli.Usagef("the sample rate of the reference is not known, and is never guessed: give it with --reference-rate")
	}
	return radio.WithInfo(sent, info), nil
}
