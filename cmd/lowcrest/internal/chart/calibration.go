package chart

import (
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/pa"
)

// Calibration is the figure of a measured amplifier: its curve and its models, its frequency response, and what the models leave.
func Calibration(c *link.Calibration) Figure {
	input := Axis{Label: "Input (dBFS of the reference)"}
	level := Panel{Title: "AM/AM", X: input, Y: Axis{Label: "Output (dBFS of the capture)"}, Legend: BottomRight}
	phase := Panel{Title: "AM/PM", X: input, Y: Axis{Label: "Phase (degrees)"}, Legend: TopLeft}
	if c.Rapp.PhaseDeg < 0 {
		phase.Legend = TopRight
	}
	add := func(name string, style Style, points []pa.Point) {
		levels, phases := Series{Name: name, Style: style}, Series{Name: name, Style: style}
		for _, p := range points {
			levels.X, levels.Y = append(levels.X, p.InputDB), append(levels.Y, p.OutputDB)
			phases.X, phases.Y = append(phases.X, p.InputDB), append(phases.Y, p.PhaseDeg)
		}
		level.Series, phase.Series = append(level.Series, levels), append(phase.Series, phases)
	}
	add("measured", Marks, c.Curve[:c.MeasuredPoints])
	if amp, err := pa.NewAmplifier(c.Rapp); err == nil {
		var fit []pa.Point
		var lowestRad float64
		for i, p := range c.Curve {
			out, rad := amp.Output(decibel.ToAmplitude(p.InputDB - c.UnitInputDBFS))
			if i == 0 {
				lowestRad = rad
			}
			fit = append(fit, pa.Point{InputDB: p.InputDB, OutputDB: c.SaturationDBFS + decibel.FromAmplitude(out), PhaseDeg: (rad - lowestRad) * 180 / math.Pi})
		}
		add(c.Rapp.String(), Line, fit)
	}
	if amp, err := pa.NewAmplifier(pa.Model{Measured: c.Model}); err == nil {
		add("model with memory, steady carrier", Line, steadyCurve(c, amp))
	}
	return Figure{Title: "The amplifier, measured at " + fmt.Sprintf("%.2f dB output back-off from its Rapp fit", c.OBODB), Panels: append([]Panel{level, phase}, frequencyPanels(c.Traces)...)}
}

// steadyCurve runs from the lowest measured point, whose phase is 0, to the measured peak.
func steadyCurve(c *link.Calibration, amp *pa.Amplifier) (points []pa.Point) {
	const steps = 60
	lowestDB := c.Curve[0].InputDB
	_, lowestRad := amp.Output(decibel.ToAmplitude(lowestDB - c.LinearInputDBFS))
	for i := range steps + 1 {
		inputDB := lowestDB + (c.PeakInputDBFS-lowestDB)*float64(i)/steps
		out, rad := amp.Output(decibel.ToAmplitude(inputDB - c.LinearInputDBFS))
		points = append(points, pa.Point{InputDB: inputDB, OutputDB: c.PeakOutputDBFS + decibel.FromAmplitude(out), PhaseDeg: (rad - lowestRad) * 180 / math.Pi})
	}
	return points
}

func frequencyPanels(t link.CalibrationTraces) []Panel {
	var mhz []float64
	for _, hz := range t.Hz {
		mhz = append(mhz, hz/1e6)
	}
	offset := Axis{Label: "Frequency from the carrier (MHz)"}
	// Only the band that was sent has a response, and an axis would span the points without one too.
	response := func(title, label string, values []float64) Panel {
		s := Series{Name: "measured"}
		for i, v := range values {
			if s.X, s.Y = append(s.X, mhz[i]), append(s.Y, v); math.IsNaN(v) {
				s.X[i] = v
			}
		}
		return Panel{Title: title, X: offset, Y: Axis{Label: label}, Series: []Series{s}}
	}
	return []Panel{
		response("Frequency response: gain", "Gain over the mean (dB)", t.GainDB),
		response("Frequency response: phase", "Phase from the mean (degrees)", t.PhaseDeg),
		{Title: "What is left, on samples not fitted to", X: offset, Y: Axis{Label: "Spectrum (dB)"}, Legend: Beside, Series: []Series{
			{Name: "capture", X: mhz, Y: t.CaptureDB}, {Name: "left by the curve", X: mhz, Y: t.LeftByCurveDB}, {Name: "left by the model", X: mhz, Y: t.LeftByModelDB},
		}},
	}
}
