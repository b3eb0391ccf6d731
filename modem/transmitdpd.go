package modem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem/crest"
)

// Fit holds the settings of PeakFit.
//
// Deprecated: Use [crest.DPD], in [TransmitOptions.DPD]. Its fields of the same names mean the
// same, and BandHz is its LimitHz.
type Fit struct {
	Amplify, Mirror, Predistort func(dst, src []complex64)

	Ceiling float64
	Level   float64
	Weight  func(hz float64) float64
	BandHz  float64
	Gain    float64
}

// maxEmphasisDB, either side of 0, is more than the limit on flatness could need.
const maxEmphasisDB = 12

// emphasisGains has a factor for each resource element of a subframe, or is nil for none.
func (d *design) emphasisGains() []float32 {
	if d.emphasisDB == 0 {
		return nil
	}
	gains := make([]float32, d.bins)
	for bin := range gains {
		across := (2*float64(bin)+1)/float64(d.bins) - 1
		gains[bin] = float32(decibel.ToAmplitude(d.emphasisDB * (across*across - 1.0/3))) // which keeps the mean
	}
	return slices.Repeat(gains, d.grid.Symbols())
}

// dpd returns the DPD that the options give in either form, or nil.
func (o TransmitOptions) dpd() (*crest.DPD, error) {
	d := o.DPD
	if f := o.Fit; d == nil && f != nil {
		d = &crest.DPD{
			Amplifier: crest.Amplifier{Amplify: f.Amplify, Mirror: f.Mirror, Predistort: f.Predistort},
			Ceiling:   f.Ceiling, Level: f.Level, Weight: f.Weight, LimitHz: f.BandHz, Gain: f.Gain,
		}
	}
	// The transmitter replaces these two before package crest, which checks the rest, sees them.
	if d != nil && (!(d.Level > 0 && d.LimitHz >= 0) || math.IsInf(d.Level+d.LimitHz, 1)) {
		return nil, errors.New("a DPD's level must be finite and above zero, and its band limit zero or more")
	}
	if o.EmphasisDB != 0 && (d == nil || !(math.Abs(o.EmphasisDB) <= maxEmphasisDB)) {
		return nil, fmt.Errorf("an emphasis needs a DPD, and lies within ±%d dB", maxEmphasisDB)
	}
	return d, nil
}

// AmplifierOversample is the least rate, over the nominal one, that shows a signal's peaks and
// holds an amplifier's distortion.
const AmplifierOversample = 4

// limitTimes is the least working rate over a DPD's band limit. At 4, no product of the third order folds
// into the band. The rate of two and a half lets those of its faint edges do so, which costs a live fit nothing without AM/PM.
func limitTimes(oversample float64) float64 {
	if oversample == 2.5 {
		return 3.75
	}
	return 4
}

// dpdOversample holds the distortion of the band that the DPD may use, and is no less than least.
func (d *design) dpdOversample(least float64) float64 {
	if d.dpd.LimitHz == 0 {
		return float64(max(d.method.Oversample, AmplifierOversample))
	}
	limit, rates := min(d.dpd.LimitHz, d.roomHz)/d.grid.RateHz()-1e-9, []float64{2, 2.5, 3, 4, 6} // which transform fast
	if d.dpd.Thorough {
		least = max(least, 5*limit) // a long descent would find the products of the fifth order
	}
	odd := func(samples int) bool { return samples%2 != 0 }
	if a := d.dpd.Amplifier; d.dpd.Thorough || a.Measured != nil || a.Mirror != nil || d.isPRACH() || slices.ContainsFunc(d.grid.Prefixes, odd) {
		rates = slices.Delete(rates, 1, 2)
	}
	for _, oversample := range rates {
		if oversample >= max(least, limitTimes(oversample)*limit) {
			return oversample
		}
	}
	return 8
}

// dpdLimitHz is how far the predistorted spectrum is sent, or 0 for all of it.
func (d *design) dpdLimitHz() float64 {
	if d.dpd.LimitHz == 0 && d.roomHz == d.workHz/2 && d.outHz == d.workHz {
		return 0
	}
	// Any further, the amplifier's model would alias.
	limitHz := min(cmp.Or(d.dpd.LimitHz, d.roomHz), d.workHz/limitTimes(d.oversample))
	return min(max(limitHz, d.edgeHz()+d.band().StopHz()), d.roomHz)
}

// dpdStage expects samples that are at the DPD's Level already.
func (d *design) dpdStage() (crest.Stage, error) {
	dpd, band := *d.dpd, d.band()
	dpd.Level, dpd.LimitHz, dpd.Rounds = 1, d.dpdLimitHz(), cmp.Or(dpd.Rounds, d.method.Rounds)
	band.GuardHz = max(band.GuardHz, leastGuardCarriers*d.grid.SpacingHz)
	stage, err := dpd.Stage(band)
	if err != nil {
		return nil, err
	}
	filter, err := d.filterStage()
	return crest.Chain(filter, stage), err
}
