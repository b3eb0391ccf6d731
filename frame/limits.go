package frame

import "math"

// EVMLimitPercent is the most error that TS 36.101 §6.5.2.1 allows. BPSK gets QPSK's.
func (m Modulation) EVMLimitPercent() float64 {
	switch m {
	case QAM64:
		return 8
	case QAM16:
		return 12.5
	default:
		return 17.5
	}
}

// InBandLimitDB is the most power that TS 36.101 §6.5.2.3 allows in an unallocated resource
// block, over that of an allocated one. The block beside the allocation is at distance 1.
func (g Grid) InBandLimitDB(distanceRB int) float64 {
	count := float64(g.Carriers) / CarriersPerRB
	floorDB := -25 - 10*math.Log10(float64(g.BandCarriers)/float64(g.Carriers))
	return max(floorDB, 20*math.Log10(g.Modulation.EVMLimitPercent()/100)-3-5*float64(distanceRB-1)/count)
}
