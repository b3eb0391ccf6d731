package identify

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/lowcrest/lowcrest/internal/dsp/gmp"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// knots is the number of the spline's control points. More gain under 0.01 dB on measured amplifiers.
const knots = 14

// An example is a segment of input, in units of the measured peak, and the output that it should give.
type example struct {
	input, output []complex64
	weight        float64
	inView        bool // the output is limited to the band that is compared
}

// equations are the normal equations of the spline's points, and then of some terms.
type equations struct {
	terms  []gmp.Term // by shape, then by delay
	shapes []gmp.Shape
	// Signal s, of the spline's and then the shapes, has the columns from starts[s] on.
	starts, delays []int

	gram   []complex128 // by rows; Σ conj(row's column)·column
	cross  []complex128
	energy float64

	// Scratch for addPair: the last sum at each difference of two delays, if it is of this pair.
	pair      int
	diagonals [4*segmentMargin + 1]struct {
		sum         complex128
		delay, pair int
	}
}

func newEquations(terms []gmp.Term) *equations {
	e := &equations{terms: slices.Clone(terms), shapes: gmp.Shapes(terms)}
	slices.SortFunc(e.terms, compareTerms)
	e.terms = slices.CompactFunc(e.terms, func(a, b gmp.Term) bool { return compareTerms(a, b) == 0 })
	for i := range knots {
		e.starts, e.delays = append(e.starts, i), append(e.delays, 0)
	}
	for i, t := range e.terms {
		if i == 0 || t.Shape != e.terms[i-1].Shape {
			e.starts = append(e.starts, len(e.delays))
		}
		e.delays = append(e.delays, t.Delay)
	}
	n := len(e.delays)
	e.starts, e.gram, e.cross = append(e.starts, n), make([]complex128, n*n), make([]complex128, n)
	return e
}

func compareTerms(a, b gmp.Term) int {
	if order := a.Compare(b.Shape); order != 0 {
		return order
	}
	return a.Delay - b.Delay
}

// workers is fixed, so that the sums do not depend on the machine.
const workers = 2

// gather sums the equations of terms over examples.
func gather(terms []gmp.Term, examples []example, view float64) *equations {
	var parts [workers]*equations
	var running sync.WaitGroup
	for w := range parts {
		running.Go(func() {
			parts[w] = newEquations(terms)
			parts[w].addEach(examples[w*len(examples)/workers:(w+1)*len(examples)/workers], view)
		})
	}
	running.Wait()
	e, n := parts[0], len(parts[0].cross)
	for _, other := range parts[1:] {
		for i, v := range other.gram {
			e.gram[i] += v
		}
		for i, v := range other.cross {
			e.cross[i] += v
		}
		e.energy += other.energy
	}
	for i := range n {
		for j := range i {
			e.gram[i*n+j] = cmplx.Conj(e.gram[j*n+i])
		}
	}
	return e
}

func (e *equations) addEach(examples []example, view float64) {
	k, maker, limit := vec.On(simd.Best()), gmp.NewSignals(e.shapes, segmentSize, 1), newViewFilter(view)
	signals := make([][]complex64, len(e.starts)-1)
	for s := range signals {
		signals[s] = make([]complex64, segmentSize)
	}
	for _, x := range examples {
		splineSignals(signals[:knots], x.input)
		maker.Each(x.input, func(i int, shape []complex64) { copy(signals[knots+i], shape) })
		for _, signal := range signals {
			if x.inView {
				limit(signal)
			}
		}
		e.energy += x.weight * k.Energy(core(x.output, 0))
		for s, signal := range signals {
			for i := e.starts[s]; i < e.starts[s+1]; i++ {
				e.cross[i] += complex(x.weight, 0) * k.Dot(core(x.output, 0), core(signal, e.delays[i]))
			}
			for t := s; t < len(signals); t++ {
				e.addPair(k, s, t, signal, signals[t], x.weight)
			}
		}
	}
}

func splineSignals(signals [][]complex64, input []complex64) {
	for _, signal := range signals {
		clear(signal)
	}
	for n, v := range input {
		size := math.Sqrt(float64(vec.Norm(v)))
		first, weights := gmp.Spline(knots, min(size, 1))
		for i, weight := range weights {
			signals[first+i][n] = vec.Scaled(v, float32(weight/max(size, 1)))
		}
	}
}

// addPair adds the products of two signals' columns. Two pairs of columns whose delays differ alike
// share all but their ends, so each difference needs only one long sum.
func (e *equations) addPair(k vec.Kernels, s, t int, a, b []complex64, weight float64) {
	const mostSlid = 16 // samples, past which a fresh sum is quicker
	e.pair++
	n := len(e.cross)
	for i := e.starts[s]; i < e.starts[s+1]; i++ {
		for j := max(i, e.starts[t]); j < e.starts[t+1]; j++ {
			delay, apart := e.delays[i], e.delays[j]-e.delays[i]
			d := &e.diagonals[apart+2*segmentMargin]
			if d.pair != e.pair || delay-d.delay > mostSlid {
				d.sum, d.delay, d.pair = k.Dot(core(b, delay+apart), core(a, delay)), delay, e.pair
			}
			sum := d.sum
			for at := segmentMargin - delay; at < segmentMargin-d.delay; at++ {
				sum += complex128(b[at-apart])*cmplx.Conj(complex128(a[at])) -
					complex128(b[at-apart+segmentCore])*cmplx.Conj(complex128(a[at+segmentCore]))
			}
			d.sum, d.delay = sum, delay
			e.gram[i*n+j] += complex(weight*real(sum), weight*imag(sum))
		}
	}
}

const (
	// ridge, over the input's energy, is about the rounding of the sums. More costs 0.2 dB on measured amplifiers.
	ridge = 3e-8
	// stiffness, over the same, bends the spline as little as it can where few samples reach.
	stiffness = 1e-5
)

// regularise adds so many times the ridge, and the stiffness.
func (e *equations) regularise(times float64) {
	n, energy := len(e.cross), 0.0
	for i := range knots {
		for j := range knots {
			energy += real(e.gram[i*n+j])
		}
	}
	for i := range n {
		e.gram[i*n+i] += complex(times*ridge*energy, 0)
	}
	bend := [...]float64{1, -3, 3, -1}
	for first := range knots - len(bend) + 1 {
		for i, a := range bend {
			for j, b := range bend {
				e.gram[(first+i)*n+first+j] += complex(stiffness*energy*a*b, 0)
			}
		}
	}
}

// A choice says how many terms solve takes.
type choice struct {
	most int
	// A term must remove this share of the error, and newShape times that if it needs a signal of its own, which is what takes time.
	leastShare float64
}

const (
	newShape = 3
	// enough is an error, over the output's power, that no limit would notice.
	enough = 1e-7
)

// solve takes the spline, and then whichever term removes most error, again and again: orthogonal least squares,
// by a Cholesky factorisation that chooses its pivots. left is the share of the output's energy that should remain.
func (e *equations) solve(c choice) (curve []gmp.Complex, terms []gmp.Term, left float64) {
	n := len(e.cross)
	cross, rest, taken := slices.Clone(e.cross), make([]float64, n), map[gmp.Shape]bool{}
	for i := range rest {
		rest[i] = real(e.gram[i*n+i])
	}
	var pivots []int
	var factor [][]complex128 // a column for each pivot
	var along []complex128
	for left = e.energy; len(pivots) < knots+min(c.most, len(e.terms)); {
		pivot := len(pivots)
		if pivot >= knots {
			if pivot = e.best(cross, rest, taken, c.leastShare*left); pivot < 0 || left < enough*e.energy && c.leastShare > 0 {
				break
			}
			taken[e.terms[pivot-knots].Shape] = true
		}
		column, root := make([]complex128, n), complex(math.Sqrt(max(rest[pivot], 1e-300)), 0)
		for i := range column {
			column[i] = e.gram[i*n+pivot]
		}
		for _, earlier := range factor {
			by := cmplx.Conj(earlier[pivot])
			for i, v := range earlier {
				column[i] -= v * by
			}
		}
		part := cross[pivot] / root
		for i := range column {
			column[i] /= root
			cross[i] -= column[i] * part
			rest[i] -= residual.Power(column[i])
		}
		rest[pivot], left = 0, left-residual.Power(part)
		pivots, factor, along = append(pivots, pivot), append(factor, column), append(along, part)
	}
	for i := range slices.Backward(pivots) {
		for j := i + 1; j < len(pivots); j++ {
			along[i] -= cmplx.Conj(factor[i][pivots[j]]) * along[j]
		}
		along[i] /= cmplx.Conj(factor[i][pivots[i]])
	}
	for i, pivot := range pivots {
		if i < knots {
			curve = append(curve, gmp.Complex(along[i]))
		} else {
			terms = append(terms, gmp.Term{Shape: e.terms[pivot-knots].Shape, Delay: e.delays[pivot], Gain: gmp.Complex(along[i])})
		}
	}
	slices.SortFunc(terms, compareTerms)
	return curve, terms, left / e.energy
}

// best is the column that would remove most error, if that is more than least, or else −1.
func (e *equations) best(cross []complex128, rest []float64, taken map[gmp.Shape]bool, least float64) int {
	const independent = 1e-7 // of a column's energy: what is under that is rounding
	n, best := len(cross), -1
	for i := knots; i < n; i++ {
		removed := residual.Power(cross[i]) / rest[i]
		if !taken[e.terms[i-knots].Shape] {
			removed /= newShape
		}
		if rest[i] > independent*real(e.gram[i*n+i]) && removed > least {
			best, least = i, removed
		}
	}
	return best
}
