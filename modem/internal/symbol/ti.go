package symbol

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/vec"
	"github.com/lowcrest/lowcrest/modem/internal/qam"
)

// TI is tone injection. A move takes an outermost I or Q value one period
// across the constellation: in 16QAM, from ±3 to ∓5. Up to Rounds times it
// makes the move that lowers the peak most. The receiver reads modulo the period.
func TI(c *Codec) Treatment {
	n, size, unit := len(c.points), c.spec.SearchSize, c.qam.Unit()
	t := &ti{
		codec: c, wheel: newWheel(c), samples: make([]complex64, size), powers: make([]float32, size),
		tall: make([]int, 0, size), moves: make([]move, 0, 2*n),
		outer: float32(c.qam.Levels()-1) * unit, period: float32(2*c.qam.Levels()) * unit,
	}
	t.reach = t.period / float32(math.Sqrt(float64(n)))
	// Of the 4n/Levels outermost values, at most Rounds have moved.
	t.surprise = float32(math.Log(max(float64(4*n)/float64(c.qam.Levels()*c.spec.Rounds), 1)))
	return t
}

type ti struct {
	codec         *Codec
	wheel         wheel
	samples       []complex64
	powers        []float32
	moves         []move // those still open
	tall          []int  // the samples that may be the peak after a move
	outer, period float32
	reach         float32 // by how much a move shifts each sample
	surprise      float32 // the log-likelihood ratio against a move
}

func (t *ti) capacity() int { return len(t.codec.points) }

// move is a step of one period, in one of four directions, for a tone.
type move struct {
	tone      int
	direction complex64
}

func (t *ti) apply(points, data []complex64) {
	copy(points, data)
	t.moves = t.moves[:0]
	for k, point := range points {
		for _, part := range [2]complex64{complex(real(point), 0), complex(0, imag(point))} {
			if vec.Norm(part) > 0.9*t.outer*t.outer {
				t.moves = append(t.moves, move{k, vec.Scaled(part, -1/t.outer)})
			}
		}
	}
	for range t.codec.spec.Rounds {
		t.codec.signal(t.samples, points)
		best := t.bestMove()
		if best < 0 {
			break
		}
		points[t.moves[best].tone] += vec.Scaled(t.moves[best].direction, t.period)
		t.moves = slices.Delete(t.moves, best, best+1)
	}
}

// bestMove returns −1 if no move lowers the peak.
func (t *ti) bestMove() int {
	k := t.codec.kernels
	least := k.PeakPower(t.samples)
	floor := max(float32(math.Sqrt(float64(least)))-2*t.reach, 0)
	k.Power(t.powers, t.samples)
	t.tall = t.tall[:0]
	for at, power := range t.powers {
		if power >= floor*floor {
			t.tall = append(t.tall, at)
		}
	}
	best := -1
	for i, m := range t.moves {
		if peak := t.peakAfter(m, least); lower(peak, least) {
			best, least = i, peak
		}
	}
	return best
}

// peakAfter is the peak power after a move. It gives up on reaching limit, and
// moves the sample that did so forward, since that is likely to stop the next move too.
func (t *ti) peakAfter(m move, limit float32) (peak float32) {
	shift := vec.Scaled(m.direction, t.reach)
	for i, at := range t.tall {
		power := vec.Norm(t.samples[at] + vec.Product(shift, t.wheel.phase(m.tone, at)))
		if power >= limit {
			t.tall[i], t.tall[i/4] = t.tall[i/4], at
			return power
		}
		peak = max(peak, power)
	}
	return peak
}

func (*ti) undo(data, points []complex64, _ []float32) { copy(data, points) }

func (t *ti) fold(data []complex64) {
	wrap := func(x float32) float32 { return x - t.period*float32(math.Round(float64(x/t.period))) }
	for i, x := range data {
		data[i] = complex(wrap(real(x)), wrap(imag(x)))
	}
}

// soft adds the two moved levels to the max-log rule. A plain modulo would turn
// an outer point that noise pushed outwards into a confident mistake.
func (t *ti) soft(dst []int8, data []complex64, precision []float32) {
	q := t.codec.qam
	q.Soft(dst, data, precision)
	for n, point := range data {
		p := min(precision[n], q.MaxPrecision())
		for axis, x := range [2]float32{real(point), imag(point)} {
			// A moved level shares all bits but the sign with its neighbour, the outer level.
			far := float32(math.Abs(float64(x)))
			if far <= t.outer {
				continue
			}
			moved := t.period - t.outer
			ratio := qam.SoftScale * (p*((far-moved)*(far-moved)-(far-t.outer)*(far-t.outer)) + t.surprise)
			if x < 0 {
				ratio = -ratio
			}
			sign := &dst[n*q.Bits()+axis]
			if value := qam.Quantise(ratio); (value < *sign) == (x > 0) {
				*sign = value
			}
		}
	}
}
