package study

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
)

// ErrorRates draws the points that Sweep.Run gave, with their intervals and their theory.
func ErrorRates(title string, points []Point) chart.Figure {
	panel := func(title string) chart.Panel {
		return chart.Panel{X: chart.Axis{Label: "Eb/N0 (dB)"}, Y: chart.Axis{Label: title, Log: true, Min: 0.1, Max: 1}, Legend: chart.BottomLeft}
	}
	bits, blocks := panel("Bit error rate"), panel("Block error rate")
	plot := func(p *chart.Panel, at Point, rate, low, high float64) {
		if rate == 0 { // a log axis has no place for it
			rate, low, high = math.NaN(), math.NaN(), math.NaN()
		} else {
			p.Y.Min = min(p.Y.Min, math.Pow(10, math.Floor(math.Log10(rate))))
		}
		s := &p.Series[len(p.Series)-1]
		s.X, s.Y, s.Low, s.High = append(s.X, at.EbN0DB), append(s.Y, rate), append(s.Low, low), append(s.High, high)
	}
	var theories []chart.Series
	for i, p := range points {
		if i == 0 || p.Mode != points[i-1].Mode {
			curve := chart.Series{Name: p.Mode, Style: chart.Marked}
			bits.Series, blocks.Series = append(bits.Series, curve), append(blocks.Series, curve)
			theories = append(theories, chart.Series{Style: chart.Theory})
		}
		plot(&bits, p, p.BER, p.BERLow, p.BERHigh)
		plot(&blocks, p, p.BLER, p.BLERLow, p.BLERHigh)
		if t := &theories[len(theories)-1]; !math.IsNaN(p.TheoryBER) {
			t.X, t.Y = append(t.X, p.EbN0DB), append(t.Y, p.TheoryBER)
		}
	}
	theories = slices.DeleteFunc(theories, func(s chart.Series) bool { return s.X == nil })
	theories = slices.CompactFunc(theories, func(a, b chart.Series) bool { return slices.Equal(a.Y, b.Y) })
	if len(theories) > 0 {
		theories[0].Name = "theory"
	}
	bits.Series = append(bits.Series, theories...)
	return chart.Figure{Title: title, Panels: []chart.Panel{bits, blocks}}
}
