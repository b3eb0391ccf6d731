package symbol

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/qam"
)

// TI is tone injection. A move takes an outermost I or Q value one period
// across the constellation: in 16QAM, from ±3 to ∓5. Up to Rounds times it
// makes the move that lowers the peak most. The receiver reads modulo the period.
func TI(c *Codec) Treatment {
	n, bins, size, unit := len(c.points), c.Bins(), c.spec.SearchSize, c.qam.Unit()
	t := &ti{
		codec: c, twiddles: newTwiddles(c), samples: make([]complex64, size), trial: make([]complex64, bins),
		shifts: make([]complex64, 2*bins), bounds: make([]uint32, 2*bins), powers: make([]float32, bins),
		row: make([]complex64, bins), ones: slices.Repeat([]complex64{1}, bins), level: make([]complex64, bins),
		candidates: make([]int, 0, size), outer: float32(c.qam.Levels()-1) * unit, period: float32(2*c.qam.Levels()) * unit,
	}
	t.reach = t.period / float32(math.Sqrt(float64(n)))
	// Of the 4n/Levels outermost values, at most Rounds have moved.
	t.priorLLR = float32(math.Log(max(float64(4*n)/float64(c.qam.Levels()*c.spec.Rounds), 1)))
	return t
}

// Moves are numbered by resource element: first those of I, then those of Q.
type ti struct {
	codec         *Codec
	twiddles      twiddles
	outer, period float32
	reach         float32 // by how much a move shifts each sample
	priorLLR      float32 // the prior LLR against a move

	samples    []complex64
	candidates []int       // the samples large enough to be the peak after a move
	shifts     []complex64 // what each move adds to sample 0; zero where there is none
	bounds     []uint32    // below the peak power after each move, as bits, which sort alike

	row, ones, level, trial []complex64
	powers                  []float32
}

func (t *ti) capacity() int { return len(t.codec.points) }

func (t *ti) apply(points, data []complex64) {
	copy(points, data)
	l, bins := &t.codec.layout, t.codec.Bins()
	clear(t.shifts)
	for element, subcarrier := range l.source {
		if l.weight[element] != 0 {
			t.shifts[element], t.shifts[bins+element] = complex(t.shift(real(points[subcarrier])), 0), complex(0, t.shift(imag(points[subcarrier])))
		}
	}
	for range t.codec.spec.Rounds {
		t.codec.signal(t.samples, points)
		move := t.bestMove()
		if move < 0 {
			break
		}
		points[l.source[move%bins]] += vec.Scaled(t.shifts[move], t.period/t.reach)
		t.shifts[move] = 0
	}
}

func (t *ti) shift(value float32) float32 {
	if value*value < 0.9*t.outer*t.outer {
		return 0
	}
	return -value * t.reach / t.outer
}

// bestMove returns −1 if no move lowers the peak. A few samples bound every
// move's peak from below. The move with the lowest bound is the best if that is
// its true peak; if not, the sample where it peaks joins the few.
func (t *ti) bestMove() int {
	at, now := t.twiddles.highest(t.samples)
	floor := max(float32(math.Sqrt(float64(now)))-2*t.reach, 0)
	t.candidates = t.candidates[:0]
	for i, x := range t.samples {
		if vec.Norm(x) >= floor*floor {
			t.candidates = append(t.candidates, i)
		}
	}
	clear(t.bounds)
	for range t.candidates {
		least := t.raiseBounds(at)
		move, bound := slices.Index(t.bounds, least), math.Float32frombits(least)
		if !lower(bound, now) {
			break
		}
		var peak float32
		if at, peak = t.peakAfter(move); !lower(bound, peak) {
			return move
		}
	}
	return -1
}

// raiseBounds takes one more sample into account, for all moves at once, and returns the lowest bound.
func (t *ti) raiseBounds(at int) uint32 {
	k, least := t.codec.kernels, uint32(math.MaxUint32)
	t.twiddles.phases(t.row, at)
	k.Rotate(t.level, t.ones, t.samples[at])
	for from := 0; from < len(t.shifts); from += len(t.row) {
		k.Mul(t.trial, t.row, t.shifts[from:])
		k.Add(t.trial, t.level, t.trial)
		k.Power(t.powers, t.trial)
		least = min(least, raise(t.bounds[from:], t.powers, t.codec.spec.Path))
	}
	return least
}

// sureBits leaves out the last bits of a power, in which CPU paths may differ.
const sureBits = math.MaxUint32 &^ 0xff

// raisePortable lifts each bound to at least the sureBits of its power, and returns the lowest.
func raisePortable(bounds []uint32, powers []float32) uint32 {
	least := uint32(math.MaxUint32)
	for i, power := range powers {
		bounds[i] = max(bounds[i], math.Float32bits(power)&sureBits)
		least = min(least, bounds[i])
	}
	return least
}

// peakAfter returns the place and the power of the peak after a move.
func (t *ti) peakAfter(move int) (at int, peak float32) {
	subcarrier := int(t.codec.layout.source[move%len(t.row)])
	for _, i := range t.candidates {
		if power := vec.Norm(t.samples[i] + vec.Product(t.shifts[move], t.twiddles.phase(subcarrier, i))); power > peak {
			at, peak = i, power
		}
	}
	return at, peak
}

func (*ti) undo(data, points []complex64, _ []float32) { copy(data, points) }

func (t *ti) modulo(data []complex64) {
	wrap := func(x float32) float32 { return x - t.period*float32(math.Round(float64(x/t.period))) }
	for i, x := range data {
		data[i] = complex(wrap(real(x)), wrap(imag(x)))
	}
}

// llrs adds the two moved levels to the max-log rule. A plain modulo would turn
// an outer point that noise pushed outwards into a confident mistake.
func (t *ti) llrs(dst []int8, data []complex64, precision []float32) {
	q := t.codec.qam
	q.LLRs(dst, data, precision)
	for n, point := range data {
		p := min(precision[n], q.MaxPrecision())
		for axis, x := range [2]float32{real(point), imag(point)} {
			// A moved level shares all bits but the sign with its neighbour, the outer level.
			far := float32(math.Abs(float64(x)))
			if far <= t.outer {
				continue
			}
			moved := t.period - t.outer
			llr := qam.LLRScale * (p*((far-moved)*(far-moved)-(far-t.outer)*(far-t.outer)) + t.priorLLR)
			if x < 0 {
				llr = -llr
			}
			sign := &dst[n*q.Bits()+axis]
			if value := qam.Quantise(llr); (value < *sign) == (x > 0) {
				*sign = value
			}
		}
	}
}
