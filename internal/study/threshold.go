package study

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowcrest/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/radio/channel"
)

const (
	// thresholdBLER is the share of bad blocks at which LTE's link adaptation aims.
	thresholdBLER = 0.1
	// A link that fails at hopelessDB always will, and none works at -hopelessDB.
	hopelessDB = 45

	roughBlocks = 20
	roughStepDB = 0.4
)

// thresholdDB is the SNR at which the real receiver loses thresholdBLER of the blocks in
// white noise, or NaN if it always loses more. Every mode and SNR gets the same noise, so
// that much of the chance cancels in a difference.
func (a air) thresholdDB(ctx context.Context, pool *work.Pool, seed uint64, blocks int) (float64, error) {
	excess := func(a air, blocks int) func(snrDB float64) (float64, error) {
		return func(snrDB float64) (float64, error) {
			runs, err := work.Map(ctx, pool, (blocks+len(a.blocks)-1)/len(a.blocks), func(run int) (tally, error) {
				return a.receive(ctx, channel.Config{Seed: work.Seed(seed, run)}, snrDB)
			})
			// The waterfall is close to a normal distribution's, so is straight on this scale.
			t := total(runs)
			bler := (float64(t.badBlocks) + 0.25) / (float64(t.blocks) + 0.5)
			return distuv.UnitNormal.Quantile(bler) - distuv.UnitNormal.Quantile(thresholdBLER), err
		}
	}
	blockBits := 8 * float64(len(a.blocks[0]))
	const shannonGapDB = 4
	guessDB := shannonGapDB + decibels(math.Exp2(blockBits/float64(a.grid.Carriers*a.grid.DataSymbols()))-1)
	short := a
	short.stretch = a.first(roughBlocks)
	roughDB, err := crossing(excess(short, roughBlocks), guessDB, roughStepDB)
	if err != nil || math.IsNaN(roughDB) {
		return roughDB, err
	}
	// The waterfall narrows as the root of the block's length.
	return crossing(excess(a, blocks), roughDB, min(max(13/math.Sqrt(blockBits), 0.1), 0.8))
}

// crossing finds where a falling function passes 0. It brackets that in growing strides from
// start, halves the bracket down to one step, and interpolates. It is NaN if there is none.
func crossing(f func(dB float64) (float64, error), start, step float64) (float64, error) {
	near := start
	atNear, err := f(near)
	stride := math.Copysign(step, atNear)
	far, atFar := near, atNear
	for ; err == nil && math.Signbit(atFar) == math.Signbit(atNear); stride *= 2 {
		if math.Abs(far) >= hopelessDB {
			return math.NaN(), nil
		}
		near, atNear, far = far, atFar, min(max(far+stride, -hopelessDB), hopelessDB)
		atFar, err = f(far)
	}
	for err == nil && math.Abs(far-near) > 1.5*step {
		middle := (near + far) / 2
		var at float64
		if at, err = f(middle); math.Signbit(at) == math.Signbit(atNear) {
			near, atNear = middle, at
		} else {
			far, atFar = middle, at
		}
	}
	return near + (far-near)*atNear/(atNear-atFar), err
}
