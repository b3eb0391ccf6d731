package crest

import (
	"errors"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// The clipping ratio is sought between these, in dB over the RMS. Below the first, the amplified
// error makes peaks of its own. Gaussian noise passes the second once in 200 million samples.
const (
	lowestRatioDB  = 0
	highestRatioDB = 12.8
)

// trustedBudget is the least EVM at which clipping, not the filter, sets the EVM.
const trustedBudget = 0.03

// RoughShare is the part of a signal, one in this many, that a rough measurement should take.
const RoughShare = 8

// An EVMMeter runs CFR at a clipping ratio, which is the threshold over the signal's RMS, and
// returns the EVM as a fraction. bound is that EVM with any allowance for chance. With rough,
// a quick estimate from a part of the signal is enough.
type EVMMeter func(ratio float64, rough bool) (evm, bound float64)

// LeastRatio finds the lowest clipping ratio whose EVM is within a budget, for a caller that has
// a demodulator to measure with. The result lies untriedDB above the last ratio that was measured.
func LeastRatio(budgetPercent float64, measure EVMMeter) (ratio, untriedDB float64, err error) {
	if !(budgetPercent > 0 && budgetPercent <= 100) {
		return 0, 0, fmt.Errorf("an EVM budget of %g %% is out of range: use more than 0 and at most 100", budgetPercent)
	}
	budget := budgetPercent / 100
	ratioDB := roughRatioDB(budget, measure)
	for range 40 {
		ratio = decibel.ToAmplitude(ratioDB)
		_, bound := measure(ratio, false)
		stepDB := max(min(newtonDB(bound, budget), 1), -0.3, lowestRatioDB-ratioDB)
		switch {
		case stepDB <= 0 && stepDB > -0.3 || stepDB > 0 && stepDB < 0.25 && bound < 1.1*budget && budget > trustedBudget:
			// A short step is not measured again, so it errs on the safe side.
			stepDB += 0.25 * math.Abs(stepDB)
			return ratio * decibel.ToAmplitude(stepDB), stepDB, nil
		case stepDB < 0:
			return ratio, 0, nil
		case ratioDB >= highestRatioDB:
			return 0, 0, fmt.Errorf("the window and the filter alone cost %.2g %% of EVM, more than the budget of %g %%: raise the budget or the rate, or use no shaping",
				100*bound, 100*budget)
		}
		ratioDB = min(ratioDB+max(stepDB, 0.1), highestRatioDB)
	}
	return ratio, 0, nil
}

// newtonDB is about the rise in the ratio that takes evm to budget. The EVM's logarithm falls faster as the peaks that cause it get rarer.
func newtonDB(evm, budget float64) float64 { return math.Log(evm/budget) * 4.2 * math.Cbrt(budget) }

// roughRatioDB is the lowest of 64 ratios that a rough measurement puts within the budget, or the highest.
func roughRatioDB(budget float64, measure EVMMeter) float64 {
	const ratios, guesses = 64, 4 // after so many of Newton's steps, it bisects
	const stepDB = (highestRatioDB - lowestRatioDB) / ratios
	low, high := 0, ratios
	for try, at := 1, ratios/4; high-low > 1; try++ {
		evm, _ := measure(decibel.ToAmplitude(lowestRatioDB+float64(at)*stepDB), true)
		if evm > budget {
			low = at
		} else {
			high = at
		}
		if guess := float64(at) + math.Ceil(newtonDB(evm, budget)/stepDB); try < guesses && evm > 0 {
			at = int(min(max(guess, float64(low+1)), float64(high-1)))
		} else {
			at = (low + high) / 2
		}
	}
	return lowestRatioDB + float64(high)*stepDB
}

// WithinBudget returns c with the lowest Threshold that keeps the EVM of samples within a budget.
// The EVM is the error within the channel filter, after one complex gain is divided out.
// The samples should be a typical, unbroken stretch of the signal, 100 000 or more long.
func (c CFR) WithinBudget(b Band, budgetPercent float64, samples []complex64) (CFR, error) {
	return c.WithinBudgetFor(b.bands(), budgetPercent, samples)
}

// WithinBudgetFor is [CFR.WithinBudget] for several carriers, each of which keeps the budget.
func (c CFR) WithinBudgetFor(b Bands, budgetPercent float64, samples []complex64) (CFR, error) {
	kernels := vec.On(simd.Best())
	rms := math.Sqrt(kernels.Energy(samples) / float64(len(samples)))
	if !(rms > 0) || math.IsInf(rms, 1) {
		return c, errors.New("a clipping threshold cannot be chosen on samples that are silent or not finite")
	}
	c.Threshold = rms
	if _, err := c.StageFor(b); err != nil {
		return c, err
	}
	var channels []Stage
	var wants [][]complex64
	for _, carrier := range b.Carriers {
		channel := b.band(carrier).bands().filter(false)
		channels, wants = append(channels, channel), append(wants, Apply(channel, samples))
	}
	ratio, _, err := LeastRatio(budgetPercent, func(ratio float64, rough bool) (evm, bound float64) {
		n := len(samples)
		if rough {
			n = (n + RoughShare - 1) / RoughShare
		}
		c.Threshold = ratio * rms
		stage, _ := c.StageFor(b) // only the threshold has changed
		for i, channel := range channels {
			evm = max(evm, math.Sqrt(residual.Of(kernels, Apply(chain{stage, channel}, samples[:n]), wants[i][:n]).Ratio()))
		}
		return evm, evm
	})
	c.Threshold = ratio * rms
	return c, err
}
