package papers

import (
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/bare"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/errorrate"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem"
)

func suresh() paper {
	// The paper's receivers are told what a treatment chose.
	ofdm := func(name string, m modem.Method, carriers, oversample int) bare.Signal {
		m.Waveform = modem.OFDM
		s := signal(name, m, frame.QPSK, carriers, oversample*carriers)
		s.Informed = true
		return s
	}
	plain, plain4x := ofdm("OFDM", modem.Method{}, 256, 1), ofdm("OFDM", modem.Method{}, 256, 4)
	mulaw := ofdm("µ-law", modem.Method{Peak: modem.PeakMuLaw}, 256, 1)
	pts2 := ofdm("PTS, 2 phases", modem.Method{Peak: modem.PeakPTS, Partition: modem.PartitionAdjacent, Rotations: 2}, 256, 1)
	pts4 := ofdm("PTS, 4 phases", modem.Method{Peak: modem.PeakPTS, Partition: modem.PartitionAdjacent, Rotations: 4}, 256, 1)
	slm := func(carriers int) bare.Signal {
		return ofdm("SLM, 16 rows", modem.Method{Peak: modem.PeakSLM, Candidates: 16}, carriers, 4)
	}
	icf := plain4x.Then("clip and filter, 4 rounds", slices.Repeat([]bare.Step{bare.Clip(decibel.ToAmplitude(4.0)), bare.Filter}, 4)...)
	tr := ofdm("tone reservation", modem.Method{Peak: modem.PeakTR, ReservedTones: 16, Rounds: 20}, 256, 4)
	ti := ofdm("", modem.Method{Peak: modem.PeakTI, Rounds: 4}, 64, 4)
	code := ofdm("", modem.Method{Peak: modem.PeakCode}, 4, 4)
	ti.Modulation, code.Modulation = frame.QAM16, frame.BPSK
	const otherMu = "The paper's figures fit a µ of about 8, not the one that it states."

	return paper{"Classic OFDM methods (Suresh and Mounika, 2014)", []Claim{{
		ID: "ofdm-ccdf-1x", Setup: "PAPR of OFDM, QPSK, N = 256, 1x", Published: 10.06, Unit: "dB",
		Remark:  "The published figure is the textbook formula's, which misses the peaks between samples.",
		measure: papr(plain, 1e-2, 50_000),
	}, {
		ID: "mulaw-gain", Setup: "gain of µ-law companding at 1e-4, 1x", Published: 5.2, Unit: "dB",
		Remark: otherMu, measure: gain(plain, mulaw, 1e-4, 200_000),
	}, {
		ID: "mulaw-loss", Setup: "its loss at a BER of 1e-5", Published: 4, Unit: "dB",
		Remark:  "The expander magnifies noise, and more so at the stated µ than at the one that fits the paper's gain.",
		measure: loss(bare.Link{Signal: mulaw}, 1e-5, 60_000),
	}, {
		ID: "slm-u16", Setup: "PAPR at 1e-3 of SLM with 16 rows, N = 64, 4x", Published: unpublished(), Unit: "dB",
		measure: papr(slm(64), 1e-3, 40_000),
	}, {
		ID: "pts-w2-gain", Setup: "gain at 1e-3 of PTS, 4 adjacent parts, 2 phases, 1x", Published: 2.5, Unit: "dB",
		Remark:  "Part of this gain is peaks moved between the samples: less is left at 4x.",
		measure: gain(plain, pts2, 1e-3, 100_000),
	}, {
		ID: "pts-w4-gain", Setup: "the same with 4 phases", Published: 3.5, Unit: "dB",
		measure: gain(plain, pts4, 1e-3, 80_000),
	}, {
		ID: "icf4-papr", Setup: "PAPR after 4 rounds of clip and filter, 4x", Published: unpublished(), Unit: "dB",
		measure: papr(icf, 1e-2, 6000),
	}, {
		ID: "tr-papr", Setup: "PAPR with 16 reserved tones, 4x", Published: unpublished(), Unit: "dB",
		measure: papr(tr, 1e-2, 15_000),
	}, {
		ID: "ti-papr", Setup: "PAPR with tone injection, 16QAM, N = 64, 4x", Published: unpublished(), Unit: "dB",
		measure: papr(ti, 1e-2, 10_000),
	}, {
		ID: "code-papr", Setup: "PAPR of the 4-carrier block code's worst word, 4x", Published: 2.3, Unit: "dB",
		measure: func(l lab) (worstDB float64) {
			for word := range byte(8) {
				worstDB = max(worstDB, l.wordPAPR(code, word>>2, word>>1&1, word&1))
			}
			return worstDB
		},
	}}, []func(lab) chart.Panel{
		ccdfPanel("Suresh: QPSK, N = 256, at 1x as published", 10_000, plain, pts2, pts4, mulaw),
		ccdfPanel("Suresh: QPSK, N = 256, 4x", 6000, plain4x, slm(256), tr, icf),
		berPanel("Suresh: what companding costs", 15, 8000, errorrate.AWGN, bare.Link{Signal: plain}, bare.Link{Signal: mulaw}),
	}}
}
