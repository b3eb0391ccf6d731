package main

// These match frame/internal/turbo, whose tests compare the kernels with their twins.
const (
	states        = 8
	stateBytes    = 64
	maxExtrinsic  = 1023
	threeQuarters = 3 << 13 // with 15 fraction bits
)

// labels gives the input and the parity of the branch from a state to the one whose newest bit is feedback.
func labels(state, feedback int) (input, parity int) {
	return (feedback ^ state>>1 ^ state) & 1, (feedback ^ state>>2 ^ state) & 1
}

// trellis emits one row's arithmetic on any instruction set's vectors.
type trellis[V any] struct {
	add, max func(a, b V) V
	// branch adds to metric what the branch with these labels gains.
	branch func(metric V, input, parity int) V
}

func (t trellis[V]) along(metric V, state, feedback int) V {
	input, parity := labels(state, feedback)
	return t.branch(metric, input, parity)
}

// forward returns the metrics after the row. It gives keep each even state, before it reads that one and the next.
func (t trellis[V]) forward(m [states]V, keep func(state int)) (next [states]V) {
	for s := 0; s < states; s += 2 {
		keep(s)
		for feedback := range 2 {
			next[feedback<<2|s>>1] = t.max(t.along(m[s], s, feedback), t.along(m[s+1], s+1, feedback))
		}
	}
	return next
}

// backward returns the metrics before the row and, unless alpha is nil, the best whole path with each input.
// raise is max, but may overwrite whole.
func (t trellis[V]) backward(m [states]V, alpha func(state int) V, raise func(best, whole V) V) (previous [states]V, best [2]V) {
	for s := range states {
		paths := [2]V{t.along(m[s>>1], s, 0), t.along(m[4|s>>1], s, 1)}
		previous[s] = t.max(paths[0], paths[1])
		if alpha == nil {
			continue
		}
		start := alpha(s)
		for feedback, path := range paths {
			input, _ := labels(s, feedback)
			whole := t.add(start, path)
			if s > 0 {
				whole = raise(best[input], whole)
			}
			best[input] = whole
		}
	}
	return previous, best
}
