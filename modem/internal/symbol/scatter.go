package symbol

import (
	"math/rand/v2"
	"slices"
)

// places lists the points of a symbol that carry data.
type places []int32

// without lists the n points but those taken.
func without(n int, taken []int) places {
	var p places
	for k := range n {
		if !slices.Contains(taken, k) {
			p = append(p, int32(k))
		}
	}
	return p
}

func (p places) capacity() int { return len(p) }

func (p places) scatter(points, data []complex64) {
	for i, k := range p {
		points[k] = data[i]
	}
}

// undo picks the data out of points.
func (p places) undo(data, points []complex64, precision []float32) {
	for i, k := range p {
		data[i], precision[i] = points[k], precision[k]
	}
}

// shared returns the random numbers that both ends of a link know. They are
// part of the format: PCG-DXSM, seeded with (n, n) for a symbol of n points.
func shared(n int) *rand.PCG { return rand.NewPCG(uint64(n), uint64(n)) }

// shuffled returns 0 to n−1 in the shared random order.
func shuffled(n int) []int {
	random, order := shared(n), make([]int, n)
	for i := range order {
		j := random.Uint64() % uint64(i+1)
		order[i] = order[j]
		order[j] = i
	}
	return order
}
