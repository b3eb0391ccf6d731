package main

import (
	"math"
	"strings"
	"testing"
)

func TestSummaryStatesTheEdges(t *testing.T) {
	b := newBench(t)
	for flags, want := range map[string]string{
		"--bandwidth 1.4 --rb-count 1 --freq 435M":              "434.46 MHz to 434.64 MHz (-540 kHz to -360 kHz from the carrier)",
		"--bandwidth 12.5k --freq 5.76G":                        "5.759995312 GHz to 5.760004688 GHz",
		"--bandwidth 200k --freq 435M --lo-offset 200k":         "434.925 MHz to 435.075 MHz",
		"--bandwidth 200k --lo-offset 200k":                     "-75 kHz to +75 kHz from the carrier, which is at -200 kHz in the samples",
		"--bandwidth 200k --freq 435M --lo-offset 1M -o hackrf": "434.925 MHz to 435.075 MHz",
	} {
		if !strings.Contains(flags, "-o ") {
			flags += " -o @a.sigmf-meta"
			b.run("tx --duration 1ms "+flags).want(statusDone, want)
		}
		if got := b.run("tx --dry-run " + flags).want(statusDone).stdout; !strings.Contains(got, want) {
			t.Errorf("%s: the plan lacks %q:\n%s", flags, want, got)
		}
	}
}

func TestEdgesAreThoseOfTheSpectrum(t *testing.T) {
	const rateHz, spacingHz, centreHz = 7.68e6, 15e3, 435e6 + 1e6
	for _, flags := range []string{
		"", "--rb-start 4 --rb-count 1", "--waveform nulldc", "--waveform fdss --extension 25 --taper 3", "--peak tr",
		"--mapping distributed --comb-offset 3", "--mapping interleaved --comb 6 --comb-offset 5", "--superframe 4",
	} {
		b := newBench(t)
		if !strings.Contains(flags, "--peak") {
			flags += " --peak none"
		}
		got := decodeJSON[struct {
			LowHz        float64 `json:"low_edge_hz"`
			HighHz       float64 `json:"high_edge_hz"`
			LowOffsetHz  float64 `json:"low_edge_offset_hz"`
			HighOffsetHz float64 `json:"high_edge_offset_hz"`
		}](t, b.run("tx -o @a.sigmf-meta --bandwidth 1.4 --freq 435M --lo-offset 1M --duration 30ms --json "+flags).want(statusDone).stdout)
		share := powerShare(t, b.read("a.sigmf-data"), rateHz)
		lowHz, highHz := got.LowHz-centreHz, got.HighHz-centreHz
		// A subcarrier's main lobe holds over half of its power, and the next bin an eighth.
		if share(lowHz, lowHz+spacingHz) < 3*share(lowHz-spacingHz, lowHz) || share(highHz-spacingHz, highHz) < 3*share(highHz, highHz+spacingHz) ||
			share(lowHz, highHz) < 0.95 || math.Abs(got.LowHz-got.LowOffsetHz-435e6)+math.Abs(got.HighHz-got.HighOffsetHz-435e6) > 1e-3 {
			t.Errorf("%s: %+v, and %.3f of the power between them", flags, got, share(lowHz, highHz))
		}
	}
}
