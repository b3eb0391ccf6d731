package study

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/errorrate"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/radio/channel"
)

const (
	// thresholdBLER is the share of bad blocks at which LTE's link adaptation aims.
	thresholdBLER = 0.1

	roughBlocks = 20
	roughStepDB = 0.4
)

// thresholdDB is the SNR at which the real receiver loses thresholdBLER of the blocks in
// white noise, or NaN if it always loses more. Every mode and SNR gets the same noise, so
// that much of the chance cancels in a difference.
func (a output) thresholdDB(ctx context.Context, pool *work.Pool, seed uint64, blocks int) (float64, error) {
	excess := func(a output, blocks int) func(snrDB float64) (float64, error) {
		return func(snrDB float64) (float64, error) {
			runs, err := work.Map(ctx, pool, (blocks+len(a.blocks)-1)/len(a.blocks), func(run int) (tally, error) {
				return a.cut(0, blocks-run*len(a.blocks)).receive(ctx, channel.Config{Seed: work.Seed(seed, run)}, snrDB)
			})
			// The waterfall is close to a normal distribution's, so is straight on this scale.
			t := total(runs)
			bler := (float64(t.badBlocks) + 0.25) / (float64(t.blocks) + 0.5)
			return distuv.UnitNormal.Quantile(bler) - distuv.UnitNormal.Quantile(thresholdBLER), err
		}
	}
	const shannonGapDB = 4
	guessDB := shannonGapDB + decibel.FromPower(math.Exp2(bitsPerCell(a.grid, len(a.blocks[0])))-1)
	roughDB, err := errorrate.Crossing(excess(a.cut(0, roughBlocks), roughBlocks), guessDB, roughStepDB)
	if err != nil || math.IsNaN(roughDB) {
		return roughDB, err
	}
	// The waterfall narrows as the root of the block's length.
	return errorrate.Crossing(excess(a, blocks), roughDB, min(max(13/math.Sqrt(8*float64(len(a.blocks[0]))), 0.1), 0.8))
}
