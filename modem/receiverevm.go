package modem

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// evmGauge measures the EVM of a Receiver's reports.
//
// Clipping bends the reference symbols, and the bend passes for the channel. So,
// as in TS 36.101 annex F, the equaliser is first fitted again to the decoded
// data. That takes a third as long as decoding, so it is not done for every block.
type evmGauge struct {
	demapper *demapper
	mapper   *mapper // nil where the cells do not follow simply from the block
	vec      vec.Kernels

	sent, product, match, power []complex64

	percent float64
	due     int // good blocks until the next measurement
}

const (
	evmInterval = 7 // shares no factor with the subframe numbers
	fitReach    = 2 // bins to each side that share in a bin's fit, so that it does not fit the noise
)

func newEVMGauge(p *plan, d *demapper, path simd.Path) *evmGauge {
	g := &evmGauge{demapper: d, vec: vec.On(path)}
	if p.spec.Treatment == nil && p.spec.Frames == 1 {
		g.mapper, g.sent = p.newMapper(), make([]complex64, p.grid.Symbols()*p.bins)
		g.product, g.match, g.power = make([]complex64, p.bins), make([]complex64, p.bins), make([]complex64, p.bins)
	}
	return g
}

// ofBad is the EVM in percent of the subframe last equalised, against the nearest points.
func (g *evmGauge) ofBad() float64 {
	g.due = 0
	return 100 * math.Sqrt(g.demapper.evm(nil, 0))
}

// ofGood is the EVM in percent of the subframe last equalised, or of a good one shortly before it.
func (g *evmGauge) ofGood(d *track.Demodulator, noise float32, block []byte, subframe int) float64 {
	if g.due--; g.due > 0 {
		return g.percent
	}
	if g.mapper != nil {
		g.mapper.fill(g.sent, block, subframe)
		g.refit(d.Channel, d.Cells)
		g.demapper.equalise(d.Cells, d.Channel, noise)
	}
	g.percent, g.due = 100*math.Sqrt(g.demapper.evm(block, subframe)), evmInterval
	return g.percent
}

// refit corrects each bin of channel by the factor that best explains the data cells.
func (g *evmGauge) refit(channel, cells []complex64) {
	p := g.demapper.plan
	clear(g.match)
	clear(g.power)
	for _, row := range p.dataRows {
		expected := p.row(g.sent, row)
		g.vec.Mul(expected, expected, p.row(channel, row))
		g.vec.MulConj(g.product, p.row(cells, row), expected)
		g.vec.Add(g.match, g.match, g.product)
		g.vec.MulConj(g.product, expected, expected)
		g.vec.Add(g.power, g.power, g.product)
	}
	for bin := range g.product {
		match, power := complex64(1e-20), float32(1e-20) // an empty bin keeps its channel
		for i := max(bin-fitReach, 0); i < min(bin+fitReach+1, p.bins); i++ {
			match, power = match+g.match[i], power+real(g.power[i])
		}
		g.product[bin] = vec.Scaled(match, 1/power)
	}
	for _, row := range p.dataRows {
		g.vec.Mul(p.row(channel, row), p.row(channel, row), g.product)
	}
}
