package frame

import "github.com/lowcrest/lowcrest/internal/dsp/decibel"

// InBandLimitDB is the most power that TS 36.101 §6.5.2.3 allows in an unallocated resource
// block, over that of an allocated one. The block beside the allocation is at distance 1.
func (g Grid) InBandLimitDB(distanceRB int) float64 {
	count := float64(g.Carriers) / CarriersPerRB
	floorDB := -25 - decibel.FromPower(float64(g.BandCarriers)/float64(g.Carriers))
	return max(floorDB, decibel.FromAmplitude(g.Modulation.EVMLimitPercent()/100)-3-5*float64(distanceRB-1)/count)
}
