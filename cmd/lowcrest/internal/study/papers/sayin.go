package papers

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/phases"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/bare"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/gdft"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
)

func sayin() paper {
	example := signal("", modem.Method{Waveform: modem.GDFT, Phases: []float64{1.1, 0.37, 1.1, 0.57}}, frame.BPSK, 4, 16)
	plainBPSK, phasedBPSK := published("bpsk-n16-m512", 512)
	plain2x, phased2x := published("16qam-n32-m64", 64)
	plain16x, phased16x := published("16qam-n32-m64", 512)
	pi2 := signal("π/2-BPSK, no phases", modem.Method{}, frame.Pi2BPSK, 16, 512)

	// One user of four, on 128 of 512 subcarriers. The third begins at bin 0, as the paper's does.
	user := func(name string, m modem.Method) bare.Signal {
		m.Comb, m.Shaping = 4, modem.ShapingRC
		if m.Mapping != modem.Interleaved {
			m.CombOffset = 2
		}
		return signal(name, m, frame.QPSK, 512, 2048)
	}
	ifdma := user("IFDMA", modem.Method{Mapping: modem.Interleaved})

	return paper{"SC-FDMA and GDFT (Sayin, 2010)", []Claim{{
		ID: "gdft-ex1-phased", Setup: "PAPR of the word 1 1 −1 1, with the printed phases", Published: 1.6, Unit: "dB",
		Remark:  "The phases are printed to two decimals, and the published figure needs them unrounded.",
		measure: func(l lab) float64 { return l.wordPAPR(example, 0, 0, 1, 0) },
	}, {
		ID: "gdft-ex2-phased", Setup: "the same for the word 1 1 −1 −1", Published: 3.98, Unit: "dB",
		Remark:  "This word is two tones, and no phases can lift two tones above 3.01 dB.",
		measure: func(l lab) float64 { return l.wordPAPR(example, 0, 0, 1, 1) },
	}, {
		ID: "gdft-bpsk-gain", Setup: "gain of the published phases, BPSK, N = 16", Published: unpublished(), Unit: "dB",
		measure: gain(plainBPSK, phasedBPSK, 1e-2, 60_000),
	}, {
		ID: "gdft-16qam-gain-2x", Setup: "the same, 16QAM, N = 32, seen at 2x", Published: unpublished(), Unit: "dB",
		Remark:  "These phases only delay the signal by half a sample, which moves its peaks between the samples.",
		measure: gain(plain2x, phased2x, 1e-2, 100_000),
	}, {
		ID: "gdft-16qam-gain-16x", Setup: "the same phases, seen at 16x", Published: unpublished(), Unit: "dB",
		Remark:  "With the peaks back in view, the gain is gone.",
		measure: gain(plain16x, phased16x, 1e-2, 40_000),
	}, {
		ID: "gdft-opt-bpsk", Setup: "gain of our optimiser, BPSK, N = 32, fresh data at 16x", Published: unpublished(), Unit: "dB",
		measure: optimisedGain,
	}, {
		ID: "map-lfdma", Setup: "PAPR of localized SC-FDMA, QPSK, 128 of 512", Published: unpublished(), Unit: "dB",
		measure: papr(signal("", modem.Method{}, frame.QPSK, 128, 512), 1e-2, 50_000),
	}, {
		ID: "map-ifdma-rc", Setup: "the same, interleaved, with raised-cosine pulses", Published: unpublished(), Unit: "dB",
		Remark:  "Interleaved QPSK has a constant envelope only until it is shaped.",
		measure: papr(ifdma, 1e-2, 10_000),
	}}, []func(lab) chart.Panel{
		ccdfPanel("Sayin: mappings, QPSK, raised-cosine pulses", 10_000, ifdma,
			user("DFDMA", modem.Method{Mapping: modem.Distributed}), user("LFDMA", modem.Method{Mapping: modem.Localized}),
			user("OFDMA", modem.Method{Waveform: modem.OFDM, Mapping: modem.Localized})),
		ccdfPanel("Sayin: GDFT, BPSK, N = 16", 20_000, plainBPSK, phasedBPSK, pi2),
		ccdfPanel("Sayin: GDFT, 16QAM, N = 32", 20_000, plain2x.Then("plain, 2x"), phased2x.Then("published phases, 2x"),
			plain16x.Then("plain, 16x"), phased16x.Then("published phases, 16x")),
	}}
}

// published returns plain spreading, and GDFT with the published phases of that name.
func published(name string, samples int) (plain, phased bare.Signal) {
	vectors := phases.Published()
	v := vectors[slices.IndexFunc(vectors, func(v phases.Vector) bool { return v.Name == name })]
	return signal("plain", modem.Method{}, v.Modulation, len(v.Phases), samples),
		signal("published phases", modem.Method{Waveform: modem.GDFT, Phases: v.Phases}, v.Modulation, len(v.Phases), samples)
}

func optimisedGain(l lab) float64 {
	search := gdft.DefaultSearch()
	search.Carriers, search.Modulation, search.Seed = 32, frame.BPSK, l.seed
	found, err := search.Run(l.ctx, l.pool, nil)
	if l.Fail(err) {
		return math.NaN()
	}
	scores, err := search.Score(l.ctx, l.pool, found)
	if l.Fail(err) {
		return math.NaN()
	}
	return scores[gdft.Optimised].GainDB
}
