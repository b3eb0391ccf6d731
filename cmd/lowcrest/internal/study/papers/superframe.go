package papers

import (
	"fmt"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/bare"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
)

func superframe() paper {
	// One user of four, with 64 points in each frame.
	const carriers = 4 * 64
	method := func(frames int) modem.Method {
		return modem.Method{Mapping: modem.Interleaved, Comb: 4, Superframe: frames}
	}
	unshaped := func(frames int) bare.Signal {
		return signal(fmt.Sprintf("B = %d", frames), method(frames), frame.QAM16, carriers, carriers)
	}
	shaped := func(frames int) bare.Signal {
		m := method(frames)
		m.Shaping = modem.ShapingRRC
		return signal(fmt.Sprintf("B = %d", frames), m, frame.QAM16, carriers, 4*carriers)
	}
	one, four := unshaped(1), unshaped(4)

	return paper{"SF-IFDMA (Peak to Average Power Ratio Reduction in Single Carrier OFDMA Systems)", []Claim{{
		ID: "sf-n64-b1", Setup: "PAPR at 1e-4 of unshaped IFDMA, 16QAM, N = 64", Published: 3.87, Unit: "dB",
		measure: papr(one, 1e-4, 300_000),
	}, {
		ID: "sf-n64-b4", Setup: "the same over a super frame of 4", Published: 3.14, Unit: "dB",
		Remark:  "The peak has not moved. A longer block only steadies the mean that it is divided by.",
		measure: papr(four, 1e-4, 200_000),
	}, {
		ID: "sf-true-gain", Setup: "the super frame's gain in peak over long-run mean", Published: 0.7, Unit: "dB",
		Remark: "An amplifier is set by the long-run mean, and against that both peak at 16QAM's corner point.",
		measure: func(l lab) float64 {
			return l.Levels(one, 60_000).BlockLevelDB(1e-4) - l.Levels(four, 15_000).BlockLevelDB(1e-4)
		},
	}, {
		ID: "sf-rrc-papr", Setup: "PAPR of that super frame with root-raised-cosine pulses", Published: unpublished(), Unit: "dB",
		Remark:  "Once the signal is band-limited, a longer block has the higher PAPR.",
		measure: papr(shaped(4), 1e-2, 16_000),
	}}, []func(lab) chart.Panel{
		ccdfPanel("SF-IFDMA: 16QAM, N = 64, unshaped as published", 20_000, one, unshaped(2), four, unshaped(8)),
		ccdfPanel("SF-IFDMA: with root-raised-cosine pulses", 10_000, shaped(1), shaped(2), shaped(4)),
	}}
}
