package resample

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Half-band filters with so many distinct taps are equiripple, and have kernels in straight code.
const (
	leastShortTaps = 3
	mostShortTaps  = 5
)

// DoublerGroup divides the number of samples that a Doubler makes at a time.
const DoublerGroup = 64

// Doubler doubles the rate of blocks that lie in memory. It has no state.
type Doubler struct{ bank bank }

// NewDoubler designs for a signal that reaches pass, a fraction of its rate under a half.
func NewDoubler(pass, attenuationDB float64, path simd.Path) *Doubler {
	s := Spec{InHz: 1, OutHz: 2, PassHz: pass, StopHz: 1 - pass, AttenuationDB: attenuationDB}
	return &Doubler{doublerOf(s, equiripple(s, marginDB), kernelsFor(path))}
}

// Reach is the number of samples that Apply reads on each side of a block.
func (d *Doubler) Reach() int { return d.bank.width / 2 }

// Apply fills dst, whose length is a positive multiple of DoublerGroup, with the block that begins at src[Reach].
func (d *Doubler) Apply(dst, src []complex64) {
	_ = dst[(len(dst)-1)|(DoublerGroup-1)]
	d.bank.filter(dst, src[1:], &d.bank, 0)
}

// newDoubler serves a half-band filter, whose even outputs are its input.
func newDoubler(s Spec, k kernels) bank {
	// A window's images fall away from the band's edge, and equal ripples do not, so they must start lower.
	const spareDB = 20
	return doublerOf(s, equiripple(s, spareDB), k)
}

// doublerOf takes the first half of the odd outputs' taps, which are symmetric, or nil for those of Kaiser's window.
func doublerOf(s Spec, taps []float32, k kernels) bank {
	if taps == nil {
		f := newLowpass(s)
		for j := range f.half {
			taps = append(taps, float32(f.at(float64(f.half-j)-0.5)))
		}
	}
	return bank{clock: clock{part: 1, period: 2}, width: 2 * len(taps), before: len(taps) - 1, taps: taps, filter: k.double, group: doublingVectors * k.lanes}
}

// equiripple returns a doubler's taps if a short one meets s with so much to spare, which saves a tap or two on Kaiser's window.
// The odd outputs' gain is cos(πf) times a polynomial in sin²(πf), so it is set to 1 at that variable's Chebyshev nodes.
func equiripple(s Spec, spareDB float64) []float32 {
	// Over a narrower band the equations are ill conditioned, and the error is under float32's anyway.
	const leastPass = 0.04
	pass := max(s.PassHz/s.InHz, leastPass)
	for half := leastShortTaps; half <= mostShortTaps; half++ {
		cosines := func(frequency float64) []float64 {
			row := make([]float64, half)
			for j := range row {
				row[j] = 2 * math.Cos(2*math.Pi*frequency*(float64(half-j)-0.5))
			}
			return row
		}
		equations, ones := mat.NewDense(half, half, nil), mat.NewVecDense(half, nil)
		for i := range half {
			node := math.Sin(math.Pi*pass) * math.Cos(math.Pi*(float64(i)+0.5)/float64(2*half))
			equations.SetRow(i, cosines(math.Asin(node)/math.Pi))
			ones.SetVec(i, 1)
		}
		var solution mat.VecDense
		// The error is greatest at the band's edge. Half of it is an image, and half is in the passband.
		if solution.SolveVec(equations, ones) == nil &&
			math.Abs(mat.Dot(&solution, mat.NewVecDense(half, cosines(pass)))-1)/2 <= decibel.ToAmplitude(-s.AttenuationDB-spareDB) {
			taps := make([]float32, half)
			for j := range taps {
				taps[j] = float32(solution.AtVec(j))
			}
			return taps
		}
	}
	return nil
}
