package main

import (
	"fmt"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
)

// txPlanReport is a dry run's; 0 samples are an unknown number.
type txPlanReport struct {
	Samples int64   `json:"samples"`
	RateHz  float64 `json:"sample_rate_hz"`
	Bytes   int64   `json:"size_bytes"`
}

type txRateReport struct {
	BitRate float64 `json:"bit_rate_bps"`
}

type txSpeedReport struct {
	Seconds float64 `json:"duration_seconds"`
	Speed   float64 `json:"times_real_time"`
}

// describeFrames names the frames of a signal, which the modes of a study share.
func describeFrames(plan *link.Plan) string {
	cfg, grid := plan.Config(), plan.Grid()
	text := fmt.Sprintf("%s, %s", cfg.Profile, units.Count(int64(grid.Carriers), "subcarrier"))
	if grid.LTE {
		text = fmt.Sprintf("LTE uplink, %g MHz, %d RB from %d", cfg.BandwidthMHz, grid.Carriers/frame.CarriersPerRB, cfg.RBStart)
	}
	text += ", " + string(grid.Modulation)
	if cfg.FEC == frame.NoFEC {
		text += " (uncoded)"
	} else if cfg.Modulation == "" {
		text += fmt.Sprintf(" (MCS %d)", cfg.MCS)
	}
	return text
}

// describeSignal names a signal in one line.
func describeSignal(plan *link.Plan) string {
	m := plan.Config().Resolve()
	text := describeFrames(plan) + ", " + string(m.Waveform)
	if m.Mapping != modem.Localized {
		text += " " + string(m.Mapping)
	}
	return fmt.Sprintf("%s, peak %s, shaping %s", text, m.Peak, m.Shaping)
}

// describePlan is the part of tx's summary that is known before a sample is sent.
func describePlan(s *cli.Session, signal *link.Signal, _ float64) cli.Summary {
	var lines cli.Summary
	lines.Addf("Signal", "%s", describeSignal(signal.Plan()))
	lines.Addf("Bit rate", "%s", units.BitRate(signal.BitRate()))
	s.Report(txRateReport{signal.BitRate()})
	if signal.Fit() != nil {
		describeFit(s, signal, &lines)
	}
	return lines
}
