package resample

import (
	"math"
	"math/big"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
)

const (
	// maxExactTaps bounds a bank with a row for every phase of a rational ratio.
	maxExactTaps = 1 << 16
	// A polyphase kernel makes this many outputs at a time, and a doubling one this many vectors.
	polyphaseGroup  = 4
	doublingVectors = 8
)

// clock is the step between outputs: whole + part/period input samples. A
// period of zero stands for 2^64, which is what any awkward ratio gets.
type clock struct {
	whole        int
	part, period uint64
}

func newClock(inHz, outHz float64, maxPeriod int) clock {
	step := new(big.Rat).SetFloat64(inHz)
	step.Quo(step, new(big.Rat).SetFloat64(outHz))
	whole, part := new(big.Int).QuoRem(step.Num(), step.Denom(), new(big.Int))
	c := clock{whole: int(whole.Int64())}
	if step.Denom().Cmp(big.NewInt(int64(maxPeriod))) <= 0 {
		c.part, c.period = part.Uint64(), step.Denom().Uint64()
		return c
	}
	// Rounding up keeps an output that is due exactly at the end from coming early.
	part.Lsh(part, 64).Add(part, step.Denom()).Sub(part, big.NewInt(1))
	c.part = part.Quo(part, step.Denom()).Uint64()
	return c
}

// advance returns the input samples passed, and the new phase, n outputs after phase.
func (c clock) advance(phase uint64, n int) (int, uint64) {
	carried, rest := bits.Mul64(c.part, uint64(n))
	rest, carry := bits.Add64(rest, phase, 0)
	carried += carry
	if c.period != 0 {
		carried, rest = bits.Div64(carried, rest, c.period)
	}
	return n*c.whole + int(carried), rest
}

// due counts the outputs from phase on that fall before the given input sample.
func (c clock) due(phase uint64, sample int) int {
	period := float64(c.period)
	if c.period == 0 {
		period = 1 << 64
	}
	n := max(0, int((float64(sample)-float64(phase)/period)/(float64(c.whole)+float64(c.part)/period))-1)
	for {
		if passed, _ := c.advance(phase, n); passed >= sample {
			return n
		}
		n++
	}
}

// bank is a polyphase filter. With an exact clock it has a row of taps for
// each phase. Otherwise it has 2^rowBits rows, in which each vector of taps is
// followed by its difference from the next row's, and a kernel interpolates.
type bank struct {
	clock
	width   int // taps in a row
	before  int // of them, before the sample that an output follows
	rowBits int
	taps    []float32
	filter  kernel
	group   int     // outputs that filter makes at a time
	cascade cascade // in place of taps, for several doublings
}

// newBank samples f for outputs that lie offset (0 to 1) after the clock's
// ticks. Vector kernels take lanes taps at a time, each stored twice: for I and Q.
func newBank(s Spec, f lowpass, offset float64, k kernels) bank {
	lanes := k.lanes
	needed := 2*f.half + int(math.Ceil(offset))
	b := bank{
		clock:  newClock(s.InHz, s.OutHz, max(1, maxExactTaps/needed)),
		width:  (needed + lanes - 1) / lanes * lanes,
		before: f.half - 1,
		filter: k.exact,
		group:  polyphaseGroup,
	}
	row := func(phase float64) []float64 {
		taps := make([]float64, b.width)
		for j := range taps {
			taps[j] = f.at(phase + offset + float64(f.half-1-j))
		}
		return taps
	}
	store := func(taps []float64) {
		for _, h := range taps {
			for range min(lanes, 2) {
				b.taps = append(b.taps, float32(h))
			}
		}
	}
	if b.period != 0 {
		for phase := range b.period {
			store(row(float64(phase) / float64(b.period)))
		}
		return b
	}
	b.filter = k.blend
	// Linear interpolation over 1/rows of a sample errs by (2π·frequency/rows)²/8.
	tolerance := decibel.ToAmplitude(-(s.AttenuationDB + 2*marginDB))
	b.rowBits = max(1, bits.Len(uint(2*math.Pi*f.cutoff/math.Sqrt(8*tolerance))))
	taps, slopes := row(0), make([]float64, b.width)
	for i := range 1 << b.rowBits {
		next := row(math.Ldexp(float64(i+1), -b.rowBits))
		floats.SubTo(slopes, next, taps)
		for j := 0; j < b.width; j += lanes {
			store(taps[j : j+lanes])
			store(slopes[j : j+lanes])
		}
		taps = next
	}
	return b
}
