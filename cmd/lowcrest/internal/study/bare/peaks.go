package bare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/pa"
)

// Peaks are ratios of power, one for each block, in rising order.
type Peaks []float64

// LevelDB is the level that the given share of blocks exceed, or NaN if there are none.
func (p Peaks) LevelDB(share float64) float64 {
	if len(p) == 0 {
		return math.NaN()
	}
	return decibel.FromPower(stat.Quantile(1-share, stat.LinInterp, p, nil))
}

// CCDF is their curve.
func (p Peaks) CCDF(name string) chart.Series { return chart.CCDF(name, p.LevelDB, int64(len(p))) }

// PAPRs are each block's peak over its own mean.
func (l *Lab) PAPRs(s Signal, blocks int) Peaks {
	peaks := Each(l, s, blocks, (*Block).PAPR)
	slices.Sort(peaks)
	return peaks
}

// Levels counts every sample. Its blocks' peaks are over the long-run mean, which is what an amplifier sees.
func (l *Lab) Levels(s Signal, blocks int) *pa.CCDF {
	b, err := NewBlock(s, l.seed)
	if l.Fail(err) {
		return pa.NewCCDF(0)
	}
	levels := pa.NewCCDF(len(b.Samples))
	for i := 0; i < blocks && !l.Fail(l.ctx.Err()); i++ {
		b.Draw()
		levels.Write(b.Samples)
	}
	return levels
}

// Spectrum is the power on each bin of the blocks' own transforms, bin 0 first.
type Spectrum []float64

// Spectrum measures a signal of one symbol to a block.
func (l *Lab) Spectrum(s Signal, blocks int) Spectrum {
	sum := make(Spectrum, s.Samples)
	for _, batch := range inBatches(l, s, blocks, func(b *Block, _ uint64, blocks int) (Spectrum, error) {
		sum, power := make(Spectrum, len(b.Samples)), make([]float32, len(b.Samples))
		for range blocks {
			b.Draw()
			b.Symbols.Analyse(b.Cells, b.Samples)
			b.Vec.Power(power, b.Samples)
			for k, p := range power {
				sum[k] += float64(p)
			}
		}
		return sum, nil
	}) {
		for k, p := range batch {
			sum[k] += p
		}
	}
	return sum
}

// Power is that of the bins from low to high, both included. They may be negative.
func (s Spectrum) Power(low, high int) (sum float64) {
	for k := low; k <= high; k++ {
		sum += s[(k+len(s))%len(s)]
	}
	return sum
}

// ACLRDB is the power of the bins from low to high, over that of the worse neighbour: from near to far on either side.
func (s Spectrum) ACLRDB(low, high, near, far int) float64 {
	return decibel.FromPower(s.Power(low, high) / max(s.Power(near, far), s.Power(-far, -near)))
}
