package chart

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/pa"
)

const (
	// traceWidthHz is the bandwidth in which a spectrum is drawn: that of the mask's first step.
	traceWidthHz = 30e3
	tracePoints  = 1200
	mostPoints   = 4000 // of a constellation
)

// Check is the figure for a report on the named source. It has a panel for each thing
// measured: spectrum, CCDF, constellation and amplifier.
func Check(name string, r *link.Report) Figure {
	f, all := Figure{Title: name}, PanelsOf(r)
	for _, p := range []*Panel{all.Spectrum, all.CCDF, all.Constellation, all.Amplifier} {
		if p != nil {
			f.Panels = append(f.Panels, *p)
		}
	}
	if all.Amplifier != nil {
		f.Title += fmt.Sprintf(" through %v at %.2f dB output back-off", r.Traces.Model, r.OBODB)
	}
	if len(f.Panels) == 3 {
		f.Columns = 3
	}
	f.Title += ": " + verdict(r)
	return f
}

// CheckPanels are those of a report. One that was not measured is nil.
type CheckPanels struct{ Spectrum, CCDF, Constellation, Amplifier *Panel }

// PanelsOf draws a report.
func PanelsOf(r *link.Report) CheckPanels {
	all := CheckPanels{Spectrum: SpectrumOf(r), CCDF: new(ccdfPanel(r))}
	if len(r.Traces.Points) > 0 {
		all.Constellation = new(constellationPanel(r))
	}
	if r.Traces.Amplifier != nil {
		all.Amplifier = new(amplifierPanel(r))
	}
	return all
}

// verdict names the cause too, since no panel shows some of the limits.
func verdict(r *link.Report) string {
	switch unseen := slices.IndexFunc(r.Tests, func(t link.Test) bool { return math.IsNaN(t.MarginDB) }); {
	case r.Verdict == link.Pass:
		return "passes"
	case r.Verdict == link.Fail:
		return fmt.Sprintf("fails %s by %.1f dB", r.Binding.Title(), -r.MarginDB)
	case unseen >= 0:
		return "incomplete, with no " + r.Tests[unseen].Name.Title()
	}
	return "incomplete"
}

// titled adds a figure to a title if it was measured.
func titled(title, format string, v float64) string {
	if math.IsNaN(v) {
		return title
	}
	return title + ", " + fmt.Sprintf(format, v)
}

// SpectrumOf is nil for a signal too short to have one. Its traces come before its mask, and the last of them is the one judged.
func SpectrumOf(r *link.Report) *Panel {
	t := r.Traces
	if t.InputSpectrum.Segments() == 0 {
		return nil
	}
	reachHz, carrierHz := t.ViewHz, 2*t.ViewHz
	if t.Channel.WidthHz > 0 {
		reachHz, carrierHz = 2.6*t.Channel.WidthHz, t.Channel.OccupiedHz
		reachHz = max(reachHz, min(t.Limits.MaskReachHz(t.Channel), t.ViewHz))
		if fromHz := t.Limits.SpuriousFromHz(t.Channel); fromHz < t.ViewHz {
			reachHz = max(reachHz, min(1.2*fromHz, t.ViewHz))
		}
	}
	widthHz := min(traceWidthHz, carrierHz/20)
	p := Panel{
		Title: titled(titled(titled("Spectrum", "ACLR %.1f dB", r.ACLRDB), "UTRA %.1f dB", r.UTRAACLR1DB), "mask margin %.1f dB", r.MaskMarginDB),
		X:     Axis{Label: "Offset from the carrier (MHz)", Min: -reachHz / 1e6, Max: reachHz / 1e6},
		Y:     Axis{Label: fmt.Sprintf("Power (dBm in %.3g kHz; carrier %g dBm)", widthHz/1e3, t.Limits.PowerDBm)},
	}
	top := math.Inf(-1)
	trace := func(name string, spectrum *pa.Spectrum) {
		s, carrier := Series{Name: name}, spectrum.Power(0, carrierHz)
		for i := range tracePoints + 1 {
			hz := (min(reachHz, t.ViewHz) - widthHz/2) * (2*float64(i)/tracePoints - 1)
			dBm := t.Limits.PowerDBm + decibel.FromPower(max(spectrum.Power(hz, widthHz)/carrier, 1e-20))
			s.X, s.Y, top = append(s.X, hz/1e6), append(s.Y, dBm), max(top, dBm)
		}
		p.Series = append(p.Series, s)
	}
	if t.OutputSpectrum == nil {
		trace("signal", t.InputSpectrum)
	} else {
		trace("input", t.InputSpectrum)
		p.Series[0].Legend = "input, not judged"
		trace("output", t.OutputSpectrum)
	}
	p.Y.Max = 10 * math.Ceil(top/10+1) // with room for the legend
	p.Y.Min = p.Y.Max - 100
	if t.Limits.HasMask() && t.Channel.WidthHz > 0 {
		p.Series = append(p.Series, maskSeries(r, widthHz, reachHz))
	}
	return &p
}

// maskSeries draws each step's limit as if its power were spread evenly over its bandwidth.
func maskSeries(r *link.Report, widthHz, reachHz float64) Series {
	t, s := r.Traces, Series{Name: fmt.Sprintf("mask, per %.3g kHz", widthHz/1e3), Style: Limit}
	for _, line := range cmp.Or(t.OutputSpectrum, t.InputSpectrum).MaskLines(t.Channel, t.Limits.Breakpoints) {
		from, to := line[0], line[1]
		insideHz := (t.Channel.OccupiedHz + from.WidthHz) / 2 // where it is not judged
		for _, part := range [2][2]float64{{from.OffsetHz, min(to.OffsetHz, -insideHz)}, {max(from.OffsetHz, insideHz), to.OffsetHz}} {
			if part[0] >= part[1] {
				continue
			}
			s.X, s.Y = append(s.X, math.NaN()), append(s.Y, math.NaN())
			for _, hz := range part {
				levelDB := from.LevelDB + (to.LevelDB-from.LevelDB)*(hz-from.OffsetHz)/(to.OffsetHz-from.OffsetHz)
				s.X, s.Y = append(s.X, hz/1e6), append(s.Y, t.Limits.PowerDBm+levelDB+decibel.FromPower(widthHz/from.WidthHz))
			}
		}
	}
	steps := slices.Clone(t.Limits.Mask)
	for _, test := range r.Tests {
		if edgeHz, fromHz := t.Channel.WidthHz/2, t.Limits.SpuriousFromHz(t.Channel); test.Name == link.Spurious && !math.IsNaN(test.Limit) && fromHz < reachHz {
			s.Legend = "mask, spurious"
			steps = append(steps, pa.MaskStep{FromHz: fromHz - edgeHz, ToHz: reachHz - edgeHz, LimitDBm: test.Limit, WidthHz: r.SpuriousWidthHz})
		}
	}
	for _, side := range []float64{-1, 1} {
		for i, step := range steps {
			if i == 0 || step.FromHz != steps[i-1].ToHz {
				s.X, s.Y = append(s.X, math.NaN()), append(s.Y, math.NaN())
			}
			dBm, edgeHz := step.LimitDBm+decibel.FromPower(widthHz/step.WidthHz), t.Channel.WidthHz/2
			s.X, s.Y = append(s.X, side*(edgeHz+step.FromHz)/1e6, side*(edgeHz+step.ToHz)/1e6), append(s.Y, dBm, dBm)
		}
	}
	return s
}

// CCDF returns the curve of level, a [pa.CCDF]'s LevelDB or BlockLevelDB, as far down as
// its count of samples or blocks can show.
func CCDF(name string, level func(probability float64) float64, count int64) Series {
	s := Series{Name: name}
	for probability := 0.999; probability*float64(count) >= 3 && probability > 0.8e-5; probability *= 1 - min(0.2, 1-probability) {
		s.X, s.Y = append(s.X, level(probability)), append(s.Y, probability)
	}
	return s
}

func ccdfPanel(r *link.Report) Panel {
	p := Panel{
		Title: titled("CCDF", "PAPR %.2f dB", r.PAPRDB),
		X:     Axis{Label: "Power over the mean (dB)", Max: 12},
		Y:     Axis{Label: "Probability of exceeding", Log: true, Min: 1e-5, Max: 1},
	}
	add := func(prefix string, c *pa.CCDF) {
		blocks := CCDF(prefix+"per block", c.BlockLevelDB, c.Blocks())
		blocks.Style = Twin
		p.Series = append(p.Series, CCDF(prefix+"per sample", c.LevelDB, c.Samples()), blocks)
		p.X.Max = max(p.X.Max, math.Ceil(c.LevelDB(1e-5)))
	}
	if t := r.Traces; t.OutputLevels == nil {
		add("", t.InputLevels)
	} else {
		if !math.IsNaN(r.PAPRDB) {
			p.Title = fmt.Sprintf("CCDF, PAPR %.2f dB in and %.2f dB out", r.InputPAPRDB, r.PAPRDB)
		}
		add("input, ", t.InputLevels)
		add("output, ", t.OutputLevels)
	}
	gaussian := CCDF("Gaussian noise", func(probability float64) float64 { return decibel.FromPower(-math.Log(probability)) }, math.MaxInt64)
	gaussian.Style = Theory
	p.Series = append(p.Series, gaussian)
	if r.InputPAPRDB > 6 {
		p.Legend = BottomLeft
	}
	return p
}

func constellationPanel(r *link.Report) Panel {
	s, reach := Series{Style: Cloud}, 1.5
	for _, v := range r.Traces.Points[:min(len(r.Traces.Points), mostPoints)] {
		s.X, s.Y = append(s.X, float64(real(v))), append(s.Y, float64(imag(v)))
	}
	for _, v := range slices.Concat(s.X, s.Y) {
		reach = max(reach, min(1.05*math.Abs(v), 5))
	}
	return Panel{
		Title: titled("Constellation", "EVM %.2f %%", r.EVMPercent), Series: []Series{s}, Square: true,
		X: Axis{Label: "In-phase (RMS = 1)", Min: -reach, Max: reach}, Y: Axis{Label: "Quadrature (RMS = 1)", Min: -reach, Max: reach},
	}
}

func amplifierPanel(r *link.Report) Panel {
	outputDB := func(inDB float64) float64 {
		out, _ := r.Traces.Amplifier.Output(decibel.ToAmplitude(inDB))
		return decibel.FromAmplitude(out)
	}
	peakDB := r.InputPAPRDB - r.IBODB
	low, high := min(-15, math.Floor(-r.IBODB-3)), 8.0
	if peakDB+2 > high {
		high = math.Ceil(peakDB + 2)
	}
	curve := Series{Name: "amplifier"}
	for inDB := low; inDB <= high; inDB += 0.25 {
		curve.X, curve.Y = append(curve.X, inDB), append(curve.Y, outputDB(inDB))
	}
	return Panel{
		Title: fmt.Sprintf("Amplifier, class B efficiency %.0f %%", r.Efficiency.ClassBPercent), Legend: BottomRight,
		X: Axis{Label: "Input power (dB; 0 would saturate a linear amplifier)", Min: low, Max: high},
		Y: Axis{Label: "Output power (dB over saturation)", Min: low, Max: 1},
		Series: []Series{
			{Name: "linear", X: []float64{low, 0, high}, Y: []float64{low, 0, 0}, Style: Theory}, curve,
			{Name: "operating point (mean)", X: []float64{-r.IBODB}, Y: []float64{-r.OBODB}, Style: Marks},
			{Name: "peaks (0.01 %)", X: []float64{peakDB}, Y: []float64{outputDB(peakDB)}, Style: Marks},
		},
	}
}
