package calibrate

import (
	"math"

	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// band holds 99 % of a signal's power.
type band struct{ lowHz, highHz float64 }

// surveyed measures the band of a source's opening, and returns a source that still gives all of it.
func surveyed(src radio.Source, widthHz float64) (radio.Source, band) {
	const openingSamples, bins, outsideShare = 1 << 20, 1024, 0.005
	opening, rateHz := make([]complex64, openingSamples), src.Info().RateHz
	n, err := radio.ReadFull(src, opening)
	whole := &replay{src, opening[:n], err}
	spectrum, _ := pa.NewSpectrum(rateHz, bins) // the rate is known to be valid
	spectrum.Write(opening[:n])
	total := spectrum.Power(0, 2*rateHz)
	if !(total > 0) || math.IsInf(total, 1) {
		return whole, band{-min(widthHz, rateHz) / 2, min(widthHz, rateHz) / 2}
	}
	edge := func(side float64) float64 {
		hz := side * rateHz / 2
		for spectrum.Power(hz+side*rateHz, 2*rateHz) < outsideShare*total {
			hz -= side * rateHz / bins
		}
		return hz + side*rateHz/bins
	}
	return whole, band{edge(-1), edge(1)}
}

// workingHz is the least multiple of a recording's rate that holds an amplifier's distortion of the band.
func (b band) workingHz(sentHz float64, ours bool) float64 {
	// Published measurements have four times their width. A fit has skirts beyond its band, and needs more.
	times := 3.7
	if ours {
		times = 4.8
	}
	return sentHz * max(math.Ceil(times*2*max(-b.lowHz, b.highHz)/sentHz), 1)
}

// replay gives what was read ahead, and then the error that ended that, or else the rest.
type replay struct {
	radio.Source
	held []complex64
	err  error
}

func (r *replay) Read(dst []complex64) (int, error) {
	if len(r.held) > 0 {
		n := copy(dst, r.held)
		r.held = r.held[n:]
		return n, nil
	} else if r.err != nil {
		return 0, r.err
	}
	return r.Source.Read(dst)
}
