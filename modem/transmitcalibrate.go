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
	switch {
	case d.isPRACH() && d.clips():
		err = d.spendBudget(func(bool) (share, bound float64, err error) {
			d.levels, share, err = d.probePreamble()
			return share, share, err
		})
	case d.isPRACH():
		d.levels, _, err = d.probePreamble()
	case d.clips():
		err = d.spendBudget(d.meterOf(subframes(probePoints)))
	default:
		d.levels, err = d.probe(subframes(probePoints/4), nil)
	}
	if d.gain = 1 / d.levels.peak; levelDBFS != nil {
		d.gain = decibel.ToAmplitude(*levelDBFS) / d.levels.rms
	}
	return err
}

// judgedSubframes is the shortest recording for which the EVM budget must hold.
const judgedSubframes = 100

// A budgetMeter sets the levels at the present clipping ratio, and returns what a crest.EVMMeter does.
type budgetMeter func(rough bool) (share, bound float64, err error)

func (d *design) meterOf(subframes [][]complex64) budgetMeter {
	return func(rough bool) (share, bound float64, err error) {
		sent, meter := subframes, evm.NewSingleTap(d.grid, int(d.oversample), d.firstBin, d.bins)
		if meter.Sounding = d.schedule != nil; rough {
			sent = sent[:max(1, len(sent)/crest.RoughShare)]
		}
		if d.levels, err = d.probe(sent, meter); err != nil {
			return 0, 0, err
		}
		share, bound = meter.Read(judgedSubframes)
		return share, bound, nil
	}
}

// spendBudget finds the lowest clipping ratio whose EVM is safely within the budget.
func (d *design) spendBudget(measure budgetMeter) error {
	var failure error
	ratio, untriedDB, err := crest.LeastRatio(d.budgetPercent(), func(ratio float64, rough bool) (share, bound float64) {
		d.clipRatio = ratio
		share, bound, failure = measure(rough) // whose zeros end the search
		return share, bound
	})
	if d.clipRatio = ratio; !d.params.HasBlocks() && cmp.Or(failure, err) == nil {
		// A sequence is clipped so near its mean power that its level follows the ratio.
		_, _, err = measure(false)
		return err
	}
	d.levels.peak *= decibel.ToAmplitude(max(untriedDB, 0))
	return cmp.Or(failure, err)
}
