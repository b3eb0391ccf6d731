package modem

import (
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// evmEstimator measures the EVM of a Receiver's reports.
//
// Clipping distorts the reference symbols, which biases the channel estimate. So, as
// in TS 36.101 annex F, the equaliser is first fitted again to the decoded data. That
// takes a third as long as decoding, so it is not done for every block.
type evmEstimator struct {
	demapper *demapper
	refines  bool // the resource elements follow simply from the labels
	vec      vec.Kernels

	expected, product []complex64
	cross, power      []complex64 // with channelFitReach zeros at each end

	percent   float64
	countdown int // good blocks until the next measurement
}

const (
	evmInterval     = 7 // shares no factor with the subframe numbers
	channelFitReach = 2 // subcarriers to each side that share in a subcarrier's fit, so that it does not fit the noise
)

func newEVMEstimator(p *plan, d *demapper, path simd.Path) *evmEstimator {
	padded := p.bins + 2*channelFitReach
	return &evmEstimator{
		demapper: d, vec: vec.On(path), refines: p.spec.Treatment == nil && p.spec.Frames == 1,
		expected: make([]complex64, p.bins), product: make([]complex64, p.bins), cross: make([]complex64, padded), power: make([]complex64, padded),
	}
}

// ofBad is the decision-directed EVM, in percent, of the subframe last equalised.
func (e *evmEstimator) ofBad() float64 {
	e.countdown = 0
	return 100 * math.Sqrt(e.demapper.evm(nil, 0))
}

// ofGood is the EVM in percent of the subframe last equalised, or of a good one shortly before it.
func (e *evmEstimator) ofGood(d *track.Demodulator, noiseVariance float32, block []byte, number int64) float64 {
	if e.countdown--; e.countdown > 0 {
		return e.percent
	}
	m := e.demapper
	if m.encode(block, number, m.subframes()); e.refines {
		e.refineChannel(d.Channel, d.Elements, m.subframes())
		m.equalise(d.Elements, d.Channel, noiseVariance)
	}
	e.percent, e.countdown = 100*math.Sqrt(m.labelEVM()), evmInterval
	return e.percent
}

// refineChannel is data-aided channel estimation: it corrects each subcarrier of channel by the
// least-squares gain between the data received and the demapper's labels, as sent in subframes.
func (e *evmEstimator) refineChannel(channel, elements []complex64, subframes []frame.Subframe) {
	p := e.demapper.plan
	clear(e.cross)
	clear(e.power)
	cross, power := e.cross[channelFitReach:][:p.bins], e.power[channelFitReach:][:p.bins]
	for symbol, span := range e.demapper.spans {
		if p.isShortened(subframes, symbol) {
			continue
		}
		row := p.dataRows[symbol]
		span.Modulate(e.expected, e.demapper.labels[symbol*span.Points():])
		e.vec.Mul(e.expected, e.expected, p.row(channel, row))
		e.vec.MulConj(e.product, p.row(elements, row), e.expected)
		e.vec.Add(cross, cross, e.product)
		e.vec.MulConj(e.product, e.expected, e.expected)
		e.vec.Add(power, power, e.product)
	}
	e.pool(e.product, e.cross)
	e.pool(e.expected, e.power)
	for bin, power := range e.expected {
		const tiny = 1e-20 // an empty bin keeps its channel
		e.product[bin] = vec.Scaled(e.product[bin]+tiny, 1/(real(power)+tiny))
	}
	for _, row := range p.dataRows {
		e.vec.Mul(p.row(channel, row), p.row(channel, row), e.product)
	}
}

// pool sets each bin of dst to the sum of those within channelFitReach of it.
func (e *evmEstimator) pool(dst, padded []complex64) {
	copy(dst, padded)
	for shift := 1; shift <= 2*channelFitReach; shift++ {
		e.vec.Add(dst, dst, padded[shift:])
	}
}
