// Package residual is the estimator behind every EVM figure: the least-squares gain between
// what was received and what was sent, and the error that this gain leaves.
package residual

import (
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Sums are all that the estimate needs of any number of values.
type Sums struct {
	Got, Want float64    // energies
	Cross     complex128 // Σ got·conj(want)
}

// Of sums got against want, which is as long.
func Of(k vec.Kernels, got, want []complex64) Sums {
	return Sums{Got: k.Energy(got), Want: k.Energy(want), Cross: k.Dot(got, want)}
}

// Add takes in more values.
func (s *Sums) Add(more Sums) {
	s.Got += more.Got
	s.Want += more.Want
	s.Cross += more.Cross
}

// Gain is the factor that brings want nearest to got.
func (s Sums) Gain() complex128 { return s.Cross / complex(s.Want, 0) }

// Energy is Σ|got − gain·want|². Rounding may take it a hair below zero.
func (s Sums) Energy(gain complex128) float64 {
	return s.Got - 2*real(s.Cross*cmplx.Conj(gain)) + Power(gain)*s.Want
}

// Ratio is the square of the EVM: the error's power over the signal's, once Gain is divided out.
func (s Sums) Ratio() float64 {
	gain := s.Gain()
	return max(s.Energy(gain), 0) / (Power(gain) * s.Want)
}

// Power is |v|².
func Power(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }
