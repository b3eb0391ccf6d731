package papers

import (
	"cmp"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/bare"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/errorrate"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem"
)

const cazacCarriers = 1024

func shimazu() paper {
	ofdm := signal("OFDM", modem.Method{Waveform: modem.OFDM}, frame.QAM16, cazacCarriers, 4*cazacCarriers)
	cazac := signal("CAZAC", modem.Method{Waveform: modem.CAZAC}, frame.QAM16, cazacCarriers, 4*cazacCarriers)
	ring := cazac.Then("clipped at the ring", bare.Clip(modem.Method{Peak: modem.PeakRing}.Resolve(frame.Default()).RingLevel))
	eased := cazac.Then("clipped at 1.65", bare.Clip(1.65))
	filtered := ring.Then("ring, then filtered", bare.Filter)
	fadedOFDM, fadedCAZAC := bare.Link{Signal: ofdm, Rayleigh: true}, bare.Link{Signal: cazac, Rayleigh: true}
	notched := bare.Link{Signal: ofdm, Response: func(bin int) float64 {
		if bin >= -2 && bin <= 1 {
			return decibel.ToAmplitude(-7.0)
		}
		return 1
	}}

	return paper{"CAZAC-OFDM (Shimazu, Shirato and Muraguchi)", []Claim{{
		ID: "cazac-identity", Setup: "largest error of the O(N) form against the matrix", Published: 0, Unit: "abs",
		Remark:  "It holds, to float32 rounding, with the exponent (kN+m)²/N². The printed one, with k(k−1), does not give it.",
		measure: func(l lab) float64 { return identityError(l, cazac) },
	}, {
		ID: "cazac-ofdm-papr", Setup: "PAPR of OFDM, 16QAM, N = 1024, 4x", Published: 10.8, Unit: "dB",
		measure: papr(ofdm, 1e-2, 20_000),
	}, {
		ID: "cazac-papr", Setup: "PAPR of CAZAC-OFDM, unclipped", Published: 8.5, Unit: "dB",
		measure: papr(cazac, 1e-2, 12_000),
	}, {
		ID: "cazac-clipped-papr", Setup: "the same, clipped at the outer points' ring", Published: 4.5, Unit: "dB",
		Remark:  "The paper names no exact level. At the ring itself the PAPR is lower than published; the next line finds its level.",
		measure: papr(ring, 1e-2, 3000),
	}, {
		ID: "cazac-clip165-papr", Setup: "the same, clipped at 1.65 times the RMS", Published: 4.5, Unit: "dB",
		measure: papr(eased, 1e-2, 3000),
	}, {
		ID: "cazac-filtered-papr", Setup: "clipped at the ring, then filtered to its band", Published: 4.5, Unit: "dB",
		Remark:  "The published figure is for an unfiltered signal. Filtering lets the peaks grow back.",
		measure: papr(filtered, 1e-2, 6000),
	}, {
		ID: "cazac-clipped-aclr", Setup: "ACLR, clipped at the ring", Published: unpublished(), Unit: "dB",
		Remark:  "LTE asks 30 dB of a terminal and 45 dB of a base station.",
		measure: func(l lab) float64 { return l.Spectrum(ring, 1000).ACLRDB(-512, 511, 628, 1651) },
	}, {
		ID: "cazac-clipped-evm", Setup: "EVM, clipped at the ring", Published: unpublished(), Unit: "dB",
		Remark:  "Clipping spares every fourth sample, but a receiver that filters to the band mixes in the other three.",
		measure: func(l lab) float64 { return decibel.FromPower(l.Distortion(ring, 1000).Error) },
	}, {
		ID: "cazac-clipped-loss", Setup: "its loss at a BER of 1e-3", Published: 0, Unit: "dB",
		Remark:  "Only a receiver that picks every fourth sample unfiltered sees no distortion, and it takes in four times the noise.",
		measure: loss(bare.Link{Signal: ring}, 1e-3, 2000),
	}, {
		ID: "cazac-rayleigh-gain", Setup: "BER of OFDM over CAZAC's, flat fading, Eb/N0 27 dB", Published: 6, Unit: "dB",
		Remark: "A flat fade takes every subcarrier at once, so spreading over them gains nothing.",
		measure: func(l lab) float64 {
			return decibel.FromPower(l.BER(fadedOFDM, 27, 4000) / l.BER(fadedCAZAC, 27, 4000))
		},
	}, {
		ID: "cazac-notch-ofdm-ber", Setup: "BER of OFDM with 4 bins 7 dB down, no noise or equaliser", Published: unpublished(), Unit: "ratio",
		Remark:  "Spreading rides out the notch, but an equaliser would mend OFDM too.",
		measure: func(l lab) float64 { return l.BER(notched, math.Inf(1), 2000) },
	}, {
		ID: "cazac-rate", Setup: "bit rate of the cazac1024 profile's data symbols", Published: 65.74, Unit: "Mb/s",
		Remark:  "The prefix is a whole number of samples, 5.01 µs.",
		measure: func(l lab) float64 { return megabits(l, cazac) },
	}}, []func(lab) chart.Panel{
		ccdfPanel("Shimazu: 16QAM, N = 1024, 4x", 6000, ofdm, cazac, filtered, eased, ring),
		spectrumPanel("Shimazu: what clipping spills", func(lab) []bare.Signal { return []bare.Signal{ring, eased} }),
		berPanel("Shimazu: white noise", 20, 500, errorrate.AWGN, bare.Link{Signal: cazac}, bare.Link{Signal: eased}, bare.Link{Signal: ring}),
		berPanel("Shimazu: flat Rayleigh fading", 30, 4000, errorrate.Rayleigh, fadedOFDM, fadedCAZAC),
	}}
}

// identityError holds the transmitter's samples against the inverse transform of P·d, in float64.
func identityError(l lab, cazac bare.Signal) (worst float64) {
	const n = cazacCarriers
	cazac.Samples = n
	b, err := bare.NewBlock(cazac, l.seed)
	if l.Fail(err) {
		return math.NaN()
	}
	b.Draw()
	b.Symbols.Map(b.Points, b.Labels)
	precoded := make([]complex128, n)
	for k := range precoded {
		for m, point := range b.Points {
			index := int64(k*n + m)
			precoded[k] += cmplx.Rect(1, math.Pi*float64(index*index%(2*n*n))/(n*n)) * complex128(point)
		}
	}
	for i, x := range fourier.NewCmplxFFT(n).Sequence(nil, precoded) {
		worst = max(worst, cmplx.Abs(x/n-complex128(b.Samples[i]))) // 1/√n for P, and again for the transform
	}
	return worst
}

// megabits is the rate of the profile's symbols, less their pilots.
func megabits(l lab, cazac bare.Signal) float64 {
	p := frame.Default()
	p.Profile, cazac.Pilots = frame.CAZAC1024, true
	g, gridErr := p.Grid()
	symbols, err := modem.NewSymbols(cazac.SymbolSpec)
	if l.Fail(cmp.Or(gridErr, err)) {
		return math.NaN()
	}
	return float64(symbols.Points()*cazac.Modulation.Bits()) * g.RateHz() / float64(g.FFTSize+g.Prefixes[0]) / 1e6
}
