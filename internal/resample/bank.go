package resample

import (
	"math"
	"math/big"
	"math/bits"
)

const (
	// maxExactTaps bounds a bank with a row for every phase of a rational ratio.
	maxExactTaps = 1 << 16
	// group is the number of outputs a kernel makes at a time.
	group = 4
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
// each phase. Otherwise it has 2^rowBits rows, each followed by its difference
// from the next, and a kernel interpolates between them.
type bank struct {
	clock
	width   int // taps in a row
	rowBits int
	taps    []float32
}

// newBank samples f for outputs that lie offset (0 to 1) after the clock's
// ticks. Vector kernels take lanes taps at a time, each stored twice: for I and Q.
func newBank(s Spec, f lowpass, offset float64, lanes int) bank {
	needed := 2*f.half + int(math.Ceil(offset))
	b := bank{
		clock: newClock(s.InHz, s.OutHz, max(1, maxExactTaps/needed)),
		width: (needed + lanes - 1) / lanes * lanes,
	}
	copies := min(lanes, 2)
	addRow := func(tap func(t float64) float64, phase float64) {
		for j := range b.width {
			h := float32(tap(phase + offset + float64(f.half-1-j)))
			for range copies {
				b.taps = append(b.taps, h)
			}
		}
	}
	if b.period != 0 {
		for row := range b.period {
			addRow(f.at, float64(row)/float64(b.period))
		}
		return b
	}
	// Linear interpolation over 1/rows of a sample errs by (2π·frequency/rows)²/8.
	tolerance := math.Pow(10, -(s.AttenuationDB+2*marginDB)/20)
	b.rowBits = max(1, bits.Len(uint(2*math.Pi*f.cutoff/math.Sqrt(8*tolerance))))
	spacing := math.Ldexp(1, -b.rowBits)
	for row := range 1 << b.rowBits {
		addRow(f.at, float64(row)*spacing)
		addRow(func(t float64) float64 { return f.at(t+spacing) - f.at(t) }, float64(row)*spacing)
	}
	return b
}

// A kernel fills dst, whose length is a multiple of group. The first output
// has the given phase and its first tap on src[0].
type kernel func(dst, src []complex64, b *bank, phase uint64)

func exactPortable(dst, src []complex64, b *bank, phase uint64) {
	at := 0
	for i := range dst {
		dst[i] = dot(src[at:], b.taps[int(phase)*b.width:][:b.width])
		at += b.whole
		if phase += b.part; phase >= b.period {
			phase -= b.period
			at++
		}
	}
}

func blendPortable(dst, src []complex64, b *bank, phase uint64) {
	at := 0
	for i := range dst {
		row := b.taps[int(phase>>(64-b.rowBits))*2*b.width:]
		taps, slopes, x := row[:b.width], row[b.width:][:b.width], src[at:][:b.width]
		weight := float32(int32(phase<<b.rowBits>>40)) / (1 << 24)
		var re, im float32
		for j, h := range taps {
			h += weight * slopes[j]
			re += h * real(x[j])
			im += h * imag(x[j])
		}
		dst[i] = complex(re, im)
		var carry uint64
		phase, carry = bits.Add64(phase, b.part, 0)
		at += b.whole + int(carry)
	}
}

func dot(x []complex64, taps []float32) complex64 {
	x = x[:len(taps)]
	var re, im float32
	for j, h := range taps {
		re += h * real(x[j])
		im += h * imag(x[j])
	}
	return complex(re, im)
}
