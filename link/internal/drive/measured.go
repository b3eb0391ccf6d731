package drive

import (
	"errors"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/pa"
)

// This file allows for a measured model not being the amplifier. Its figures come from stand-ins for two measured amplifiers.

// trustedShare of the band that a model was measured in is where it still holds. Further out its
// frequency response is a guess, and predistortion sent there missed its ACLR by up to 12 dB.
const trustedShare = 1.2

// NarrowedHz is how far from the carrier a fit goes unless it is asked to go further, for a signal that reaches reachHz.
func NarrowedHz(m *pa.Measurement, reachHz float64) float64 {
	return trustedShare * max(m.Facts().ExcitedHz, reachHz)
}

// EVMReserveDB is the margin that a fit keeps on its EVM, for a model's error on a signal that it has not seen.
const EVMReserveDB = 0.25

// CeilingInput is the input whose output is a fit's first ceiling: a third over saturation, which is the best, or next to it, for
// Rapp's smoothness 1 to 5, or else well within what was measured.
func CeilingInput(amp *pa.Amplifier) float64 { return min(1.35, 0.85*amp.PeakInput()) }

// KeepLevels refuses what would change the levels that a fit to a measured model keeps.
func KeepLevels(levelDBFS *float64, loOffsetHz float64) error {
	switch {
	case levelDBFS != nil:
		return errors.New("a fit to a measured model is written at the level that drives the amplifier: leave the level out, or ask for a back-off")
	case loOffsetHz != 0:
		return errors.New("a fit to a measured model cancels the carrier leak and the I/Q image, which an LO offset would move: leave the offset out")
	}
	return nil
}

// Doubt is a sentence on why the amplifier may not do what its model does, or is empty. The signal reaches reachHz
// from the carrier and its next neighbour neighbourHz, and the model's error fills at most a share of any limit.
func Doubt(m *pa.Measurement, reachHz, neighbourHz, share float64) string {
	const remedy = "capture this signal, check that, and refine the model with it"
	hz := func(hz float64) string {
		step := math.Pow(10, math.Floor(math.Log10(max(hz, 1)))-2)
		return units.Hz(math.Round(hz/step) * step)
	}
	switch facts := m.Facts(); {
	case reachHz > 1.05*NarrowedHz(m, 0):
		return fmt.Sprintf("the model was measured only within %s of the carrier and this signal reaches %s, so the amplifier may miss these figures by 10 dB or more: %s",
			hz(facts.ExcitedHz), hz(reachHz), remedy)
	case share > 1:
		return fmt.Sprintf("the model's own error outside the band, %.0f dB, is more than the limits allow, so the amplifier may miss them: %s", facts.OutsideErrorDB, remedy)
	case facts.ViewHz < neighbourHz:
		return fmt.Sprintf("the model's capture reached only %s from the carrier, so the figures beyond that rest on its curve alone: confirm them on a spectrum analyser", hz(facts.ViewHz))
	}
	return ""
}

// ReserveDB is the margin that a fit keeps on a spectral limit, which an error of allowedPower outside the band
// would just fill. share is how much of that the model's measured error fills.
func ReserveDB(m *pa.Measurement, allowedPower float64) (dB, share float64) {
	// A new signal finds about unseenDB of error more, which adds partly in amplitude. The measured error adds in power.
	const unseenDB, leastDB, mostShare = -52, 0.15, 0.7
	share = decibel.ToPower(m.Facts().OutsideErrorDB) / allowedPower
	unseen := min(decibel.ToPower(unseenDB)/allowedPower, 1)
	return leastDB + decibel.FromPower((1+math.Sqrt(unseen))/(1-min(share, mostShare))), share
}
