package live

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/verdict"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
)

// An analysis is a report in the forms in which it is served, which outlast the analyser's meters.
type analysis struct {
	report *link.Report // without its traces; nil if there was no signal
	page   json.RawMessage

	evmPercent float64 // of the last look alone
	failure    error
}

// curve is written to five digits, with null for a gap.
type curve []float64

func (c curve) MarshalJSON() ([]byte, error) {
	text := append(make([]byte, 0, 8*len(c)+2), '[')
	for i, v := range c {
		if i > 0 {
			text = append(text, ',')
		}
		if math.IsNaN(v) || math.IsInf(v, 0) {
			text = append(text, "null"...)
		} else {
			text = strconv.AppendFloat(text, v, 'g', 5, 64)
		}
	}
	return append(text, ']'), nil
}

// These are for the page alone, which is built into the same program, so their keys are no promise.
type (
	pageAnalysis struct {
		Verdict    link.Verdict
		Reason     string
		Basis      string
		Tests      []verdict.Row
		Notes      []string
		EVMPercent *float64

		Spectrum, CCDF, Constellation, Amplifier *pagePanel
		// Look is the spectrum of the last look, for the peak hold. A spectrum is drawn against its own
		// carrier's power, so Carriers has those of Spectrum and of Look, in dB.
		Look, Carriers curve
	}
	pagePanel struct {
		Title  string
		X, Y   chart.Axis
		Square bool
		Series []pageSeries
	}
	pageSeries struct {
		Name, Style string
		X, Y        curve
	}
)

var styleNames = map[chart.Style]string{
	chart.Line: "line", chart.Marks: "marks", chart.Cloud: "cloud", chart.Limit: "limit", chart.Theory: "theory", chart.Twin: "twin",
}

func panelOf(p *chart.Panel) *pagePanel {
	if p == nil {
		return nil
	}
	panel := &pagePanel{Title: p.Title, X: p.X, Y: p.Y, Square: p.Square}
	for _, s := range p.Series {
		panel.Series = append(panel.Series, pageSeries{cmp.Or(s.Legend, s.Name), styleNames[s.Style], s.X, s.Y})
	}
	return panel
}

// carrierDB is the power to which a report's spectrum is drawn.
func carrierDB(r *link.Report) float64 {
	t := r.Traces
	spectrum, levels := cmp.Or(t.OutputSpectrum, t.InputSpectrum), cmp.Or(t.OutputLevels, t.InputLevels)
	all := math.MaxFloat32
	return decibel.FromPower(levels.MeanPower() * spectrum.Power(0, cmp.Or(t.Channel.OccupiedHz, all)) / spectrum.Power(0, all))
}

// newAnalysis describes a look. whole says that it is the whole source's check.
func newAnalysis(look link.Look, whole bool) *analysis {
	a := &analysis{evmPercent: math.NaN(), page: []byte("{}")}
	r := look.Pooled
	if r == nil {
		return a
	}
	all, length := chart.PanelsOf(r), units.Duration(time.Duration(r.SignalSeconds*float64(time.Second)))
	p := pageAnalysis{
		Verdict: r.Verdict, Reason: reason(r), Basis: "From " + length + " of signal, in short looks", Notes: r.Notes,
		Spectrum: panelOf(all.Spectrum), CCDF: panelOf(all.CCDF), Constellation: panelOf(all.Constellation), Amplifier: panelOf(all.Amplifier),
		Carriers: curve{carrierDB(r)},
	}
	if !math.IsNaN(r.EVMPercent) {
		p.EVMPercent = &r.EVMPercent
	}
	if whole {
		p.Basis = "From all " + length + " of the signal"
	}
	if r.Traces.Amplifier != nil {
		p.Basis += fmt.Sprintf(", through %v at %.2f dB output back-off", r.Traces.Model, r.OBODB)
	}
	for _, t := range r.Tests {
		p.Tests = append(p.Tests, verdict.RowOf(r.Figures, t))
	}
	if alone := look.Alone; alone != nil {
		a.evmPercent, p.Carriers = alone.EVMPercent, append(p.Carriers, carrierDB(alone))
		for _, s := range cmp.Or(chart.SpectrumOf(alone), new(chart.Panel)).Series {
			if s.Style == chart.Line {
				p.Look = s.Y
			}
		}
	}
	a.report = new(*r)
	a.report.Traces = link.Traces{}
	if text, err := json.Marshal(p); err != nil {
		a.failure = err
	} else {
		a.page = text
	}
	return a
}

func reason(r *link.Report) string {
	switch r.Verdict {
	case link.Pass:
		return fmt.Sprintf("by %.2f dB, set by %s", r.MarginDB, r.Binding.Title())
	case link.Fail:
		return fmt.Sprintf("%s by %.2f dB", r.Binding.Title(), -r.MarginDB)
	}
	return verdict.WhyIncomplete(r)
}
