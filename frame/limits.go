package frame

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
)

// SlotGrids gives the signal's grid g once for each allocation that a slot may have, since the limits on in-band
// emission follow that. SRS and PRACH have none. s is nil for a signal that has no schedule.
func (s *Schedule) SlotGrids(g Grid) (grids []Grid) {
	if s == nil {
		return []Grid{g}
	}
	for i, slot := range s.slots {
		if g.FirstBin, g.Carriers = g.BandFirstBin+slot.First, slot.Count; slot.Count > 0 && (i == 0 || slot != s.slots[0]) {
			grids = append(grids, g)
		}
	}
	return grids
}

// InBandLimitDB is the general term of the in-band emission limit (TS 36.101 §6.5.2.3): the power
// that distortion may put in an unallocated resource block, over that of an allocated one. The block
// beside the allocation is at distance 1. [Grid.InBandLimitsDB] gives the whole limit.
func (g Grid) InBandLimitDB(distanceRB int) float64 {
	count := float64(g.Carriers) / CarriersPerRB
	floorDB := -25 - decibel.FromPower(float64(g.BandCarriers)/float64(g.Carriers))
	return max(floorDB, decibel.FromAmplitude(g.Modulation.EVMLimitPercent()/100)-3-5*float64(distanceRB-1)/count)
}

// distanceRB is how far a resource block lies from the allocation: 1 beside it, and 0 within it.
func (g Grid) distanceRB(rb int) int {
	first := (g.FirstBin - g.BandFirstBin) / CarriersPerRB
	return max(first-rb, rb-(first+g.Carriers/CarriersPerRB-1), 0)
}

// InBandLimitsDB is the in-band emission limit of each of the channel's resource blocks, with its
// terms for the I/Q image and the carrier leak, for a terminal of that power. An allocated block's is +Inf.
// carrierHz is 0 if it is not known.
func (g Grid) InBandLimitsDB(powerDBm, carrierHz float64) []float64 {
	const floorDB, leastDBm = -30, -57
	limits, countDB := make([]float64, g.BandCarriers/CarriersPerRB), decibel.FromPower(float64(g.Carriers)/CarriersPerRB)
	imageDB := -25.0
	if powerDBm > 10 && carrierHz >= 1e9 {
		imageDB = -28
	}
	for rb := range limits {
		mirror := len(limits) - 1 - rb
		if limits[rb] = math.Inf(1); g.distanceRB(rb) == 0 {
			continue
		}
		sum := decibel.ToPower(max(g.InBandLimitDB(g.distanceRB(rb)), leastDBm-(powerDBm-countDB)))
		if g.distanceRB(mirror) == 0 {
			sum += decibel.ToPower(imageDB)
		}
		if max(rb-mirror, mirror-rb) <= 1 {
			sum += decibel.ToPower(CarrierLeakLimitDB(powerDBm, carrierHz) + countDB)
		}
		limits[rb] = max(floorDB, decibel.FromPower(sum))
	}
	return limits
}

// EVMSubframes are the 20 slots over which the standard averages one reading of the modulation's quality.
const EVMSubframes = 10

// CarrierLeakLimitDB is the most carrier leak, in dBc, that TS 36.101 §6.5.2.2 allows a terminal
// of that power. A carrierHz of 0, not known, gets the stricter limit.
func CarrierLeakLimitDB(powerDBm, carrierHz float64) float64 {
	switch {
	case powerDBm > 10 && (carrierHz == 0 || carrierHz >= 1e9):
		return -28
	case powerDBm >= 0:
		return -25
	case powerDBm >= -30:
		return -20
	}
	return -10
}
