package papers

import (
	"math"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/bare"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/errorrate"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
)

// loss measures the Eb/N0 that a link needs for a bit error rate, beyond what theory gives uncoded points in white noise.
func loss(k bare.Link, ber float64, blocks int) func(lab) float64 {
	return func(l lab) float64 {
		const stepDB = 0.01
		idealDB, _ := errorrate.Crossing(func(dB float64) (float64, error) {
			return math.Log(errorrate.AWGN(k.Modulation, dB) / ber), nil
		}, 0, stepDB)
		return l.EbN0DB(k, ber, idealDB+2, blocks) - idealDB
	}
}

func ccdfPanel(title string, blocks int, signals ...bare.Signal) func(lab) chart.Panel {
	return func(l lab) chart.Panel {
		p := chart.Panel{
			Title: title, Legend: chart.BottomLeft, X: chart.Axis{Label: "PAPR of a block (dB)"},
			Y: chart.Axis{Label: "Probability of exceeding", Log: true, Min: 1e-3, Max: 1},
		}
		for _, s := range signals {
			p.Series = append(p.Series, l.PAPRs(s, blocks).CCDF(s.Name))
		}
		// Room for the legend, to the left of the curves.
		low, high := math.Inf(1), 0.0
		for _, s := range p.Series {
			for _, dB := range s.X {
				low, high = min(low, dB), max(high, dB)
			}
		}
		p.X.Min, p.X.Max = low-(high-low)/4, high
		return p
	}
}

// spectrumPanel has frequency in units of the signal's own width.
func spectrumPanel(title string, signals func(lab) []bare.Signal) func(lab) chart.Panel {
	return func(l lab) chart.Panel {
		p := chart.Panel{
			Title: title, Legend: chart.TopRight, X: chart.Axis{Label: "Frequency over the bandwidth", Min: -2, Max: 2},
			Y: chart.Axis{Label: "Power density (dB)", Min: -60, Max: 10},
		}
		for _, s := range signals(l) {
			const points, samples = 256, 1 << 20
			spectrum, series, width := l.Spectrum(s, samples/s.Samples), chart.Series{Name: s.Name}, s.Samples/points
			inBand := spectrum.Power(-s.Carriers/2, s.Carriers/2) / float64(s.Carriers)
			for k := -s.Samples / 2; k < s.Samples/2; k += width {
				series.X = append(series.X, float64(k)/float64(s.Carriers))
				series.Y = append(series.Y, decibel.FromPower(spectrum.Power(k, k+width-1)/float64(width)/inBand))
			}
			p.Series = append(p.Series, series)
		}
		return p
	}
}

// berPanel sweeps links of one modulation, from 0 to mostDB, beside their theory.
func berPanel(title string, mostDB float64, blocks int, theory func(frame.Modulation, float64) float64, links ...bare.Link) func(lab) chart.Panel {
	return func(l lab) chart.Panel {
		const floor, steps = 1e-5, 10
		p := chart.Panel{
			Title: title, Legend: chart.BottomLeft, X: chart.Axis{Label: "Eb/N0 (dB)", Max: mostDB},
			Y: chart.Axis{Label: "Bit error rate", Log: true, Min: floor, Max: 1},
		}
		for _, k := range links {
			s := chart.Series{Name: k.Name, Style: chart.Marked}
			for i, ber := 0, 1.0; i <= steps && ber > floor; i++ {
				dB := mostDB * float64(i) / steps
				ber = l.BER(k, dB, blocks)
				s.X, s.Y = append(s.X, dB), append(s.Y, ber)
			}
			p.Series = append(p.Series, s)
		}
		ideal := chart.Series{Name: "theory, uncoded", Style: chart.Theory}
		for dB := 0.0; dB <= mostDB; dB += 0.25 {
			ideal.X, ideal.Y = append(ideal.X, dB), append(ideal.Y, theory(links[0].Modulation, dB))
		}
		p.Series = append(p.Series, ideal)
		return p
	}
}
