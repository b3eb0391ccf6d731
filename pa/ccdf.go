package pa

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// PAPRProbability is the share of samples that exceed the power quoted as PAPR.
const PAPRProbability = 1e-4

// A histogram's classes are the top bits of a float32 power: 256 an octave, each under
// 0.02 dB wide, over every value there is.
const (
	classShift = 15
	classCount = 1 << (31 - classShift)
)

type histogram struct {
	counts [classCount]int64
	total  int64
}

func classOf(power float32) uint32 { return math.Float32bits(power) >> classShift % classCount }

// classFloor returns the lowest power of class i.
func classFloor(i int) float64 { return float64(math.Float32frombits(uint32(i) << classShift)) }

// count takes the powers from four places in turn, since neighbours often share a class, and would wait for each other.
func (h *histogram) count(powers []float32) {
	n := len(powers) / 4
	a, b, c, d := powers[:n], powers[n:][:n], powers[2*n:][:n], powers[3*n:][:n]
	for i := range a {
		h.counts[classOf(a[i])]++
		h.counts[classOf(b[i])]++
		h.counts[classOf(c[i])]++
		h.counts[classOf(d[i])]++
	}
	for _, power := range powers[4*n:] {
		h.counts[classOf(power)]++
	}
	h.total += int64(len(powers))
}

// add counts other's too, none of which is over peak.
func (h *histogram) add(other *histogram, peak float32) {
	h.total += other.total
	for i, left := int(classOf(peak)), other.total; i >= 0 && left > 0; i-- {
		h.counts[i] += other.counts[i]
		left -= other.counts[i]
	}
}

// exceeded returns the power that the given share of the counts exceed. None is over peak.
func (h *histogram) exceeded(probability float64, peak float32) float64 {
	left := probability * float64(h.total)
	for i := int(min(classOf(peak), classOf(math.MaxFloat32))); i >= 0; i-- {
		n := float64(h.counts[i])
		if n > 0 && n >= left {
			return classFloor(i+1) - (classFloor(i+1)-classFloor(i))*left/n
		}
		left -= n
	}
	return 0
}

// CCDF counts the distribution of a stream's power, per sample and per block.
type CCDF struct {
	samples, blocks  histogram
	energy           float64
	peak, blockPeak  float32
	blockLen, filled int
	powers           [1024]float32 // scratch, which stays in the first cache
}

// NewCCDF returns a meter whose blocks are blockLen samples long, or that has none if
// blockLen is 0.
func NewCCDF(blockLen int) *CCDF { return &CCDF{blockLen: max(blockLen, 0)} }

// Reset forgets every sample.
func (c *CCDF) Reset() { *c = CCDF{blockLen: c.blockLen} }

// Write counts samples, which must be finite.
func (c *CCDF) Write(samples []complex64) {
	kernels := vec.On(simd.Best())
	for len(samples) > 0 {
		n := min(len(samples), len(c.powers))
		if c.blockLen > 0 {
			n = min(n, c.blockLen-c.filled)
		}
		energy, peak := kernels.Levels(c.powers[:], samples[:n])
		c.samples.count(c.powers[:n])
		c.energy, c.blockPeak = c.energy+float64(energy), max(c.blockPeak, peak)
		c.peak = max(c.peak, c.blockPeak)
		if c.filled += n; c.filled == c.blockLen {
			c.blocks.counts[classOf(c.blockPeak)]++
			c.blocks.total++
			c.blockPeak, c.filled = 0, 0
		}
		samples = samples[n:]
	}
}

// Add counts the samples and the whole blocks of another meter too.
func (c *CCDF) Add(other *CCDF) {
	c.samples.add(&other.samples, other.peak)
	c.blocks.add(&other.blocks, other.peak)
	c.energy, c.peak = c.energy+other.energy, max(c.peak, other.peak)
}

// Samples returns how many samples were counted.
func (c *CCDF) Samples() int64 { return c.samples.total }

// Blocks returns how many whole blocks were counted.
func (c *CCDF) Blocks() int64 { return c.blocks.total }

// MeanPower returns the mean of |x|², or 0 before any sample.
func (c *CCDF) MeanPower() float64 { return c.energy / float64(max(c.samples.total, 1)) }

// LevelDB returns the power that the given share of samples exceed, over the mean power.
// [PAPRProbability] gives the PAPR, and 0 the highest peak.
func (c *CCDF) LevelDB(probability float64) float64 { return c.level(&c.samples, probability) }

// BlockLevelDB returns the peak power that the given share of blocks exceed, over the
// stream's mean power. This is the CCDF that papers plot.
func (c *CCDF) BlockLevelDB(probability float64) float64 { return c.level(&c.blocks, probability) }

func (c *CCDF) level(h *histogram, probability float64) float64 {
	return flooredDB(min(h.exceeded(probability, c.peak), float64(c.peak)) / c.MeanPower())
}

func (c *CCDF) hasSignal() bool { return c.energy > 0 && !math.IsInf(c.energy, 1) }

// class is a share of the samples and their power over the mean.
type class struct{ power, share float64 }

func (c *CCDF) classes() []class {
	var classes []class
	var mean float64
	for i, n := range &c.samples.counts {
		if n > 0 {
			k := class{(classFloor(i) + classFloor(i+1)) / 2, float64(n) / float64(c.samples.total)}
			classes, mean = append(classes, k), mean+k.power*k.share
		}
	}
	for i := range classes {
		classes[i].power /= mean
	}
	return classes
}
