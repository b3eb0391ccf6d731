package modem

import (
	"cmp"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/modem/internal/evm"
)

// levels are amplitudes.
type levels struct {
	rms  float64
	peak float64 // one that hours of signal are not expected to pass
}

// The probe's length. The EVM of rare peaks takes many resource elements to measure.
const (
	probePoints  = 240_000
	probeSamples = 2_500_000 // bounds the time that a narrow allocation takes
)

// calibrate sets the clipping ratio and the gain. A DPD brings its own.
func (d *design) calibrate(levelDBFS *float64) (err error) {
	if d.dpd != nil {
		return nil
	}
	subframes := func(points int) [][]complex64 {
		return d.randomCells(max(1, min(points/d.points, probeSamples/d.layout().Samples())))
	}
	if d.clips() {
		err = d.spendBudget(subframes(probePoints))
	} else {
		d.levels, err = d.probe(subframes(probePoints/4), nil)
	}
	if d.gain = 1 / d.levels.peak; levelDBFS != nil {
		d.gain = decibel.ToAmplitude(*levelDBFS) / d.levels.rms
	}
	return err
}

// judgedSubframes is the shortest recording for which the EVM budget must hold.
const judgedSubframes = 100

// spendBudget finds the lowest clipping ratio whose EVM is safely within the budget.
func (d *design) spendBudget(subframes [][]complex64) error {
	var failure error
	ratio, untriedDB, err := crest.LeastRatio(d.budgetPercent(), func(ratio float64, rough bool) (float64, float64) {
		sent, meter := subframes, evm.NewSingleTap(d.grid, d.oversample, d.firstBin, d.bins)
		if rough {
			sent = sent[:max(1, len(sent)/crest.RoughShare)]
		}
		d.clipRatio = ratio
		if d.levels, failure = d.probe(sent, meter); failure != nil {
			return 0, 0 // which ends the search
		}
		return meter.Read(judgedSubframes)
	})
	d.clipRatio = ratio
	d.levels.peak *= decibel.ToAmplitude(max(untriedDB, 0))
	return cmp.Or(failure, err)
}
