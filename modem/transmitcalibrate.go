package modem

import (
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
)

// levels are amplitudes.
type levels struct {
	rms  float64
	peak float64 // one that hours of signal are not expected to pass
}

// The clipping level is sought between these, in dB over the RMS. Below the
// first, the amplified error makes peaks of its own.
const (
	lowestLimitDB  = 0
	highestLimitDB = 12.8
)

// The probe's length. The EVM of rare peaks takes many points to measure.
const (
	probePoints  = 240_000
	probeSamples = 2_500_000 // bounds the time that a narrow allocation takes
	roughShare   = 8         // a rough look takes one part in this many
)

// calibrate sets the clipping level and the gain.
func (d *design) calibrate(levelDBFS *float64) error {
	if d.fit != nil {
		return nil
	}
	subframes := func(points int) [][]complex64 {
		return d.randomCells(max(1, min(points/d.points, probeSamples/d.layout().Samples())))
	}
	if d.clips() {
		if err := d.spendBudget(subframes(probePoints)); err != nil {
			return err
		}
	} else {
		d.levels = d.probe(subframes(probePoints/4), false).levels
	}
	if d.gain = 1 / d.levels.peak; levelDBFS != nil {
		d.gain = decibel.ToAmplitude(*levelDBFS) / d.levels.rms
	}
	return nil
}

// spendBudget finds the lowest clipping level whose EVM is safely within the budget.
func (d *design) spendBudget(subframes [][]complex64) error {
	budget := d.budgetPercent() / 100
	try := func(limitDB float64, subframes [][]complex64) reading {
		d.limit = decibel.ToAmplitude(limitDB)
		return d.probe(subframes, true)
	}

	low, high := float64(lowestLimitDB), highestLimitDB
	for high-low > 0.25 {
		if middle := (low + high) / 2; try(middle, subframes[:max(1, len(subframes)/roughShare)]).evm > budget {
			low = middle
		} else {
			high = middle
		}
	}

	limitDB := high
	for range 40 {
		r := try(limitDB, subframes)
		d.levels = r.levels
		// The EVM's logarithm falls faster as the peaks it comes from get rarer.
		step := math.Log(r.safeEVM/budget) * 4.2 * math.Cbrt(budget)
		step = max(min(step, 1), -0.3, lowestLimitDB-limitDB)
		switch {
		case step <= 0 && step > -0.3 || step > 0 && step < 0.25 && r.safeEVM < 1.1*budget && budget > trustedBudget:
			// A short step is taken on trust, and a little on the safe side.
			step += 0.25 * math.Abs(step)
			d.limit *= decibel.ToAmplitude(step)
			d.levels.peak *= decibel.ToAmplitude(max(step, 0))
			return nil
		case step < 0:
			return nil
		case limitDB >= highestLimitDB:
			return fmt.Errorf("the window and the filter alone cost %.2g %% of EVM, more than the budget of %g %%: raise the budget or the rate, or use no shaping",
				100*r.safeEVM, 100*budget)
		}
		limitDB = min(limitDB+max(step, 0.1), highestLimitDB)
	}
	return nil
}

// trustedBudget is the least at which clipping, not the filter, sets the EVM.
const trustedBudget = 0.03
