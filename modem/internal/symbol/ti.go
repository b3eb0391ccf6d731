package symbol

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/vec"
	"github.com/lowcrest/lowcrest/modem/internal/qam"
)

// TI is tone injection. A move takes an outermost I or Q value one period
// across the constellation: in 16QAM, from ±3 to ∓5. Up to Rounds times it
// makes the move that lowers the peak most. The receiver reads modulo the period.
func TI(c *Codec) Treatment {
	n, size, unit := len(c.points), c.spec.SearchSize, c.qam.Unit()
	t := &ti{
		codec: c, wheel: newWheel(c), samples: make([]complex64, size), tall: make([]int, 0, size),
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
	tall          []int // the samples that may be the peak after a move
	outer, period float32
	reach         float32 // by how much a move shifts each sample
	surprise      float32 // the log-likelihood ratio against a move
}

func (t *ti) capacity() int { return len(t.codec.points) }

func (t *ti) apply(points, data []complex64) {
	copy(points, data)
	for range t.codec.spec.Rounds {
		t.codec.signal(t.samples, points)
		tone, direction := t.bestMove(points)
		if direction == 0 {
			break
		}
		points[tone] += vec.Scaled(direction, t.period)
	}
}

// bestMove returns a direction of 0 if no move lowers the peak.
func (t *ti) bestMove(points []complex64) (tone int, direction complex64) {
	top, least := t.wheel.highest(t.samples)
	floor := max(float32(math.Sqrt(float64(least)))-2*t.reach, 0)
	t.tall = append(t.tall[:0], top)
	for at, x := range t.samples {
		if at != top && vec.Norm(x) >= floor*floor {
			t.tall = append(t.tall, at)
		}
	}
	for k, point := range points {
		for _, way := range [2]complex64{complex(t.way(real(point)), 0), complex(0, t.way(imag(point)))} {
			if way == 0 {
				continue
			}
			if peak := t.peakAfter(k, vec.Scaled(way, t.reach), least); lower(peak, least) {
				tone, direction, least = k, way, peak
			}
		}
	}
	return tone, direction
}

// way is the direction in which a value may move: none for an inner one, or one that has moved.
func (t *ti) way(value float32) float32 {
	switch value {
	case t.outer:
		return -1
	case -t.outer:
		return 1
	}
	return 0
}

// peakAfter is the peak power once shift is added to a tone. It gives up on reaching limit.
func (t *ti) peakAfter(tone int, shift complex64, limit float32) (peak float32) {
	for _, at := range t.tall {
		if power := vec.Norm(t.samples[at] + vec.Product(shift, t.wheel.phase(tone, at))); power > peak {
			if peak = power; peak >= limit {
				break
			}
		}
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
