// Package plan holds a signal's settings once they are known to be valid, for the jobs of package link.
package plan

import (
	"cmp"
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/modem/crest"
)

// Settings are link.Config's, but for the fit.
type Settings struct {
	Params frame.Params
	Method modem.Method

	Raw  bool
	Seed uint64

	RateHz     float64
	LevelDBFS  *float64
	LOOffsetHz float64
}

// Signal is valid settings and what follows from them. It comes from New, and is read-only.
type Signal struct {
	Settings
	// Grid is the profile's own. Layout's differs from it only with a null at DC.
	Grid   frame.Grid
	Layout modem.Layout
	// Schedule is nil unless the signal follows one.
	Schedule *frame.Schedule
	// DPD and EmphasisDB are what a fit has found.
	DPD        *crest.DPD
	EmphasisDB float64
}

// New refuses settings that lay out no signal.
func New(s Settings) (Signal, error) {
	grid, err := s.Params.Grid()
	if err != nil {
		return Signal{}, err
	}
	layout, err := s.Method.Layout(s.Params)
	signal := Signal{Settings: s, Grid: grid, Layout: layout}
	if signal.Raw = s.Raw || !s.Params.HasBlocks(); err == nil && s.Params.IsScheduled() {
		signal.Schedule, err = s.Params.Schedule()
	}
	return signal, err
}

// Period is the grid's subframes after which all but the payload repeats.
func (s Signal) Period() int {
	if s.Schedule == nil {
		return s.Grid.Period
	}
	return s.Schedule.Period() / s.Params.BlockSubframes()
}

// AmplifierOversample is the rate, over the nominal one, at which an amplifier gets the signal.
func (s Signal) AmplifierOversample() int { return max(s.Method.Oversample, modem.AmplifierOversample) }

// FarBelow reports whether the signal is so narrow beside a rate that it is measured at a lower one.
func (s Signal) FarBelow(rateHz float64) bool {
	const usualRatio = 64
	return s.Params.Profile == frame.Narrow || rateHz > usualRatio*s.Grid.RateHz()
}

// ShannonSNR is the least SNR, as a ratio, at which any code could carry the signal's bits.
func (s Signal) ShannonSNR() float64 {
	return math.Exp2(s.Layout.CodeRate*float64(s.Grid.Modulation.Bits())) - 1
}

// TransmitOptions make the signal at its rate, offset and level.
func (s Signal) TransmitOptions(threads int) modem.TransmitOptions {
	return modem.TransmitOptions{RateHz: s.RateHz, OffsetHz: -s.LOOffsetHz, LevelDBFS: s.LevelDBFS, Threads: threads, DPD: s.DPD, EmphasisDB: s.EmphasisDB}
}

// OutputHz is the rate of the samples that are written.
func (s Signal) OutputHz() float64 {
	return cmp.Or(s.RateHz, s.Grid.RateHz()*float64(s.Method.Resolve(s.Params).Oversample))
}
