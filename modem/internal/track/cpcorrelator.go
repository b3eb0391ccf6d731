package track

import (
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// cpCorrelator finds the symbol timing by correlating each cyclic prefix with the
// end of its symbol. The magnitude does not depend on the CFO, and the phase gives
// the fractional CFO: the CFO modulo one bin.
type cpCorrelator struct {
	*Layout
	vec vec.Kernels
	fft *fft.Plan

	decimation int     // samples to one of those correlated
	bins       float64 // the width of the band that is correlated

	starts          []int // in block, of the symbols' lengths that are summed
	block, products []complex64
	// The last segment, the one before it, both together, and a long average for
	// signals too weak or narrow to show in a subframe.
	last, previous, recent, average cpSums
	normalised                      []complex128
}

// cpSums accumulates the correlation and the power for each time within a symbol, over
// the symbols of one or more segments. A segment is a subframe's length of the stream.
type cpSums struct {
	product, power []complex64
	segments       float64
	gain           float64 // on the samples

	opening, closing, mean float64 // of one segment: the energy of its first symbol, its last, and all, before the gain
}

// timingHypothesis is a peak of the CP correlation.
type timingHypothesis struct {
	body float64 // the end of a CP, within a symbol of the segment's start
	cfo  float64 // fractional: within half a bin of 0

	clear bool // noise makes such a peak exp(clearMargin) times less often than one at the threshold
}

// clearMargin sets which peaks are worth matching at an unexpected CFO or pairing, of which there are many.
// A lone subframe needs about 1 dB more for it, and a longer signal only more time.
const clearMargin = 5

// averageSegments is the time constant of the long average. A longer one finds weaker signals
// but smears the peak: a clock 50 ppm off slips by a sixth of an LTE CP in this time.
const averageSegments = 16

// newCPCorrelator makes a correlator for a band of so many of segment's lines, which is as wide as bins.
func newCPCorrelator(segment *bandFilter, lines int, bins float64, path simd.Path) *cpCorrelator {
	const leastCP = 9 // samples, as in LTE's narrowest channel
	l, size, decimation := segment.Layout, len(segment.spectrum), 1
	for next := 2; l.Size%next == 0 && size/next >= lines && l.shortestCP()/next >= leastCP; next *= 2 {
		decimation = next
	}
	width := int(l.symbolSamples()) / decimation
	c := &cpCorrelator{
		Layout: l, vec: vec.On(path), fft: fft.New(size/decimation, path), decimation: decimation, bins: bins,
		block: make([]complex64, size/decimation), products: make([]complex64, width), normalised: make([]complex128, width),
	}
	for symbol := range l.Symbols() {
		c.starts = append(c.starts, l.Size/decimation+int(math.Round(float64(symbol)*l.symbolSamples()/float64(decimation))))
	}
	for _, sums := range []*cpSums{&c.last, &c.previous, &c.recent, &c.average} {
		sums.product, sums.power = make([]complex64, width), make([]complex64, width)
	}
	return c
}

func (c *cpCorrelator) reset() {
	for _, sums := range []*cpSums{&c.last, &c.average} {
		sums.clear()
	}
}

func (sums *cpSums) clear() {
	clear(sums.product)
	clear(sums.power)
	*sums = cpSums{product: sums.product, power: sums.power}
}

// blend sets sums = wa·a + wb·b.
func (sums *cpSums) blend(k vec.Kernels, a, b *cpSums, wa, wb float64) {
	k.Scale(sums.product, a.product, float32(wa))
	k.AddScaled(sums.product, sums.product, b.product, float32(wb))
	k.Scale(sums.power, a.power, float32(wa))
	k.AddScaled(sums.power, sums.power, b.power, float32(wb))
}

// scan correlates a band of the segment that was last loaded. Segments must follow each other.
func (c *cpCorrelator) scan(segment *bandFilter, passband []float32, centre float64) {
	c.last, c.previous = c.previous, c.last
	sums := &c.last
	sums.clear()
	if gain := segment.gain; gain > 0 {
		segment.extract(c.block, passband, centre, true)
		c.fft.Inverse(c.block, c.block)
		lag, width, powers := c.Size/c.decimation, len(sums.product), segment.band // which extract has done with
		c.vec.MulConj(powers, c.block, c.block)
		for _, at := range c.starts {
			c.vec.MulConj(c.products, c.block[at+lag:][:width], c.block[at:])
			c.vec.Add(sums.product, sums.product, c.products)
			c.vec.AddScaled(sums.power, sums.power, powers[at:], 0.5)
			c.vec.AddScaled(sums.power, sums.power, powers[at+lag:], 0.5)
		}
		energy := func(first, symbols int) float64 {
			return c.vec.Energy(c.block[c.starts[first]:][:symbols*width]) / float64(symbols) / square(gain)
		}
		sums.opening, sums.closing, sums.mean = energy(0, 1), energy(c.Symbols()-1, 1), energy(0, c.Symbols())
		sums.segments, sums.gain = 1, gain
	}

	// The recent sum weighs the two segments by their received power, so that a burst
	// outweighs the noise beside it. The long average weighs all alike.
	ratio := square(c.previous.gain) / (square(c.previous.gain) + square(sums.gain) + 1e-300)
	if sums.gain == 0 || c.previous.gain == 0 {
		ratio = 0.5
	}
	c.recent.blend(c.vec, sums, &c.previous, ratio, 1-ratio)
	c.recent.segments = sums.segments + c.previous.segments
	if power := math.Sqrt(c.vec.Energy(sums.power)); power > 1e-12 {
		c.average.blend(c.vec, &c.average, sums, 1-1.0/averageSegments, 1/power)
		c.average.segments = min(c.average.segments+1, 2*averageSegments-1)
	}
}

// unbroken reports whether a subframe of the strongest signal may start in the previous segment. It
// would span the start of the last one, so there is none if a burst has ended there, or is yet to begin.
func (c *cpCorrelator) unbroken() bool {
	const leastShare = 1.0 / 3 // of the mean power; a symbol of one resource block seldom has less
	return max(c.previous.closing, c.last.opening) >= leastShare*max(c.previous.mean, c.last.mean)
}

// peaks appends at most so many peaks of the normalised correlation over a sliding CP.
func (c *cpCorrelator) peaks(found []timingHypothesis, sums *cpSums, most int) []timingHypothesis {
	width, cp := len(sums.product), c.shortestCP()/c.decimation
	var product, power complex128
	for i := range cp {
		product, power = product+complex128(sums.product[i]), power+complex128(sums.power[i])
	}
	floor := 1e-6*real(power) + 1e-30
	steepest := 1 / floor
	for i := range width {
		scale := steepest
		if real(power) > floor { // max would test for NaN, and this loop is a tenth of a search
			scale = 1 / real(power)
		}
		c.normalised[i] = complex(real(product)*scale, imag(product)*scale)
		enters := i + cp
		if enters >= width {
			enters -= width
		}
		product += complex128(sums.product[enters]) - complex128(sums.product[i])
		power += complex128(sums.power[enters]) - complex128(sums.power[i])
	}

	// A narrow signal changes little within a CP, so gives fewer independent samples.
	resolution := max(1, float64(c.Size/c.decimation)/c.bins)
	independent := sums.segments * float64(c.Symbols()) * (float64(cp)/resolution + 0.4)
	blur := max(float64(cp), resolution)
	threshold := math.Log(float64(width)/blur) + 4.5 // a few false alarms in a hundred
	for range most {
		best, squared := 0, 0.0
		for i, z := range c.normalised {
			if norm(z) > squared {
				best, squared = i, norm(z)
			}
		}
		score := -independent * math.Log(1-min(squared, 0.999))
		if !(score > threshold) {
			break
		}
		h := timingHypothesis{
			body: float64((best + cp) % width * c.decimation), clear: score > threshold+clearMargin,
			cfo: math.Remainder(cmplx.Phase(c.normalised[best])/(2*math.Pi)-c.shift(), 1),
		}
		if i := c.indexOf(found, h); i < 0 {
			found = append(found, h)
		} else if h.clear {
			found[i].clear = true
		}
		for i := -int(blur); i <= int(blur); i++ {
			c.normalised[modulo(best+i, width)] = 0
		}
	}
	return found
}

// indexOf is the place in found of a duplicate of h, or −1.
func (c *cpCorrelator) indexOf(found []timingHypothesis, h timingHypothesis) int {
	for i, other := range found {
		if math.Abs(math.Remainder(other.body-h.body, c.symbolSamples())) < float64(c.shortestCP())/4 &&
			math.Abs(math.Remainder(other.cfo-h.cfo, 1)) < c.cfoAmbiguity()/4 {
			return i
		}
	}
	return -1
}
