// Package multirate lets the transmitter ask package crest for a stage that also lowers the rate.
// Such a stage breaks the contract of crest.Process, so it is no part of that package's API.
package multirate

import (
	"math/big"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
)

// Stage is a stage S that may have a faster form, for a signal that is faint outside its band.
type Stage[S interface{ Margin() int }] interface {
	// Lowered returns that form, and whether it gives r.Of(n) samples for a stretch of n, the first
	// at the same instant. If not, the rate is unchanged. The margin is the same.
	Lowered(r Ratio) (S, bool)
}

// Ratio is a fraction, in its lowest terms, of a sample rate.
type Ratio struct{ Up, Down int }

// Same keeps the rate.
var Same = Ratio{1, 1}

// mostDown bounds a filter's blocks, whose overlaps are multiples of it. It admits 61.44 to 20 MS/s.
const mostDown = 384

// Between returns the ratio that lowers inHz to outHz, or Same if no transforms of a fast size do.
func Between(inHz, outHz float64) Ratio {
	r := new(big.Rat).SetFloat64(outHz)
	if r.Quo(r, new(big.Rat).SetFloat64(inHz)); outHz < inHz && r.Denom().Cmp(big.NewInt(mostDown)) <= 0 {
		if up, down := int(r.Num().Int64()), int(r.Denom().Int64()); fft.Smooth(up * down) {
			return Ratio{up, down}
		}
	}
	return Same
}

// Of is the number of samples that n become, rounded up.
func (r Ratio) Of(n int) int { return (n*r.Up + r.Down - 1) / r.Down }
