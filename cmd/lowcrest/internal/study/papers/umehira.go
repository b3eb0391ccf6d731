package papers

import (
	"math"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/bare"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/errorrate"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

// dcOffset is on a signal of unit power. It is our reading of the paper's 5 % at each end of the link.
const dcOffset = 0.1 + 0.1i

// wlan returns the three schemes on 56 of 64 subcarriers.
func wlan(modulation frame.Modulation, oversample int) (ofdm, dfts, ndc bare.Signal) {
	ofdm = signal("OFDM", modem.Method{Waveform: modem.OFDM}, modulation, 56, 64*oversample)
	ofdm.NullDC = true
	return ofdm, signal("DFT-spread", modem.Method{}, modulation, 56, 64*oversample),
		signal("null DC", modem.Method{Waveform: modem.NullDC}, modulation, 56, 64*oversample)
}

func umehira() paper {
	ofdm, dfts, ndc := wlan(frame.QPSK, 4)
	ofdm16, _, ndc16 := wlan(frame.QAM16, 4)
	_, dfts1x, ndc1x := wlan(frame.QAM16, 1)
	offset := func(s bare.Signal, name string, fec frame.FEC) bare.Link {
		return bare.Link{Signal: s.Then(name), DC: dcOffset, FEC: fec}
	}
	codedLoss := func(fec frame.FEC, guessDB float64) func(lab) float64 {
		return func(l lab) float64 {
			const ber, blocks = 1e-4, 100_000
			return l.EbN0DB(offset(dfts1x, "", fec), ber, guessDB+1, blocks) - l.EbN0DB(offset(ndc1x, "", fec), ber, guessDB, blocks)
		}
	}
	const perSample = "The paper counts samples. Counted by blocks, as other papers do, the gap is wider."

	return paper{"Null-DC DFT spreading (Umehira, Nishizawa and Takeda, 2013)", []Claim{{
		ID: "dfts-gap-qpsk", Setup: "DFT spreading under OFDM, at 1 % of samples, QPSK", Published: 2, Unit: "dB",
		Remark: perSample, measure: sampleGap(ofdm, dfts),
	}, {
		ID: "ndc-gap-qpsk", Setup: "the same with a null at DC", Published: 1.7, Unit: "dB",
		measure: sampleGap(ofdm, ndc),
	}, {
		ID: "ndc-gap-16qam", Setup: "the same with a null at DC, 16QAM", Published: 1.2, Unit: "dB",
		measure: sampleGap(ofdm16, ndc16),
	}, {
		ID: "ndc-rapp2-gain", Setup: "ACLR of null DC over OFDM's, rapp:2 at 3 dB", Published: unpublished(), Unit: "dB",
		measure: func(l lab) float64 {
			aclr := func(s bare.Signal) float64 { return l.Spectrum(l.amplified(s), 10_000).ACLRDB(-28, 28, 36, 92) }
			return aclr(ndc) - aclr(ofdm)
		},
	}, {
		ID: "dfts-dc-loss", Setup: "DFT spreading's loss to a DC offset, 16QAM, BER 1e-4", Published: 3, Unit: "dB",
		Remark:  "The paper's offset is loosely defined. This is for 0.1 + 0.1j on a signal of unit power.",
		measure: loss(offset(dfts1x, "", ""), 1e-4, 100_000),
	}, {
		ID: "ndc-dc-evm", Setup: "EVM of null DC under that offset", Published: 0, Unit: "%",
		Remark: "It holds while the offset stays on bin 0, from which a correction of the carrier would move it.",
		measure: func(l lab) float64 {
			return 100 * math.Sqrt(l.Distortion(ndc1x.Then("", bare.Offset(dcOffset)), 1000).Error)
		},
	}, {
		ID: "dfts-dc-loss-conv12", Setup: "that loss against null DC, with the rate 1/2 code", Published: 1, Unit: "dB", Extra: true,
		Remark:  "The code works where noise is stronger, so the same offset matters less.",
		measure: codedLoss(frame.Conv12, 5.5),
	}, {
		ID: "dfts-dc-loss-conv34", Setup: "the same with the rate 3/4 code", Published: 1, Unit: "dB", Extra: true,
		Remark:  "We hold both rates against the one figure that we have for coded 16QAM. It lies between them.",
		measure: codedLoss(frame.Conv34, 7.5),
	}}, []func(lab) chart.Panel{
		func(l lab) chart.Panel {
			p := chart.Panel{
				Title: "Umehira: QPSK, 4x", Legend: chart.BottomLeft, X: chart.Axis{Label: "Power of a sample over the mean (dB)", Max: 10},
				Y: chart.Axis{Label: "Probability of exceeding", Log: true, Min: 1e-4, Max: 1},
			}
			for _, s := range []bare.Signal{ofdm, ndc, dfts} {
				levels := l.Levels(s, sampleBlocks)
				p.Series = append(p.Series, chart.CCDF(s.Name, levels.LevelDB, levels.Samples()))
			}
			return p
		},
		spectrumPanel("Umehira: through rapp:2 at 3 dB of back-off", func(l lab) []bare.Signal {
			return []bare.Signal{l.amplified(ofdm), l.amplified(ndc), l.amplified(dfts)}
		}),
		berPanel("Umehira: 16QAM under a DC offset", 17, 20_000, errorrate.AWGN,
			offset(dfts1x, "DFT-spread", ""), offset(ndc1x, "null DC", ""),
			offset(dfts1x, "DFT-spread, rate 3/4", frame.Conv34), offset(ndc1x, "null DC, rate 3/4", frame.Conv34)),
	}}
}

const sampleBlocks = 20_000

// sampleGap measures how far the power that 1 % of samples exceed lies under OFDM's.
func sampleGap(ofdm, other bare.Signal) func(lab) float64 {
	return func(l lab) float64 {
		return l.Levels(ofdm, sampleBlocks).LevelDB(1e-2) - l.Levels(other, sampleBlocks).LevelDB(1e-2)
	}
}

// amplified is s through the paper's amplifier.
func (l lab) amplified(s bare.Signal) bare.Signal {
	const smoothness, oboDB = 2, 3
	amp, err := pa.NewAmplifier(pa.Model{Smoothness: smoothness})
	if err == nil {
		amp, err = amp.AtOBO(l.Levels(s, sampleBlocks), oboDB)
	}
	l.Fail(err) // after which no step is run
	return s.Then(s.Name, func(b *bare.Block) { amp.Apply(b.Samples, b.Samples) })
}
