package pa

import (
	"cmp"
	"math"
	"slices"
)

// UTRA's receive filter is a root raised cosine at its FDD chip rate.
const (
	utraChipRateHz = 3.84e6
	utraRollOff    = 0.22
	utraSpacingHz  = 5e6
)

// UTRAReachHz is how far from its centre a UTRA neighbour's filter passes anything.
const UTRAReachHz = utraChipRateHz * (1 + utraRollOff) / 2

// UTRACentreHz is the offset of the first or second UTRA neighbour: below the channel if neighbour is negative.
func (c Channel) UTRACentreHz(neighbour int) float64 {
	n := float64(neighbour)
	return math.Copysign(c.WidthHz/2+utraSpacingHz*(math.Abs(n)-0.5), n)
}

// UTRAResponse is the power response of a UTRA neighbour's filter, at an offset from its centre.
func UTRAResponse(offsetHz float64) float64 {
	along := (math.Abs(offsetHz)/utraChipRateHz - (1-utraRollOff)/2) / utraRollOff
	return (1 + math.Cos(math.Pi*min(max(along, 0), 1))) / 2
}

// UTRAACLRDB returns the carrier's power over that in a UTRA neighbour's filter (TS 36.101 §6.6.2.3.2):
// -1 is the first below, 2 the second above. It is NaN if the sample rate does not hold the neighbour.
func (s *Spectrum) UTRAACLRDB(c Channel, neighbour int) float64 {
	centreHz := c.UTRACentreHz(neighbour)
	if math.Abs(centreHz)+UTRAReachHz > s.rateHz/2 {
		return math.NaN()
	}
	const slices = 1250 // each of under 4 kHz
	widthHz, power := 2*UTRAReachHz/slices, 0.0
	for i := range slices {
		offsetHz := (float64(i)+0.5)*widthHz - UTRAReachHz
		power += UTRAResponse(offsetHz) * s.Power(centreHz+offsetHz, widthHz)
	}
	return -flooredDB(power / s.Power(0, c.OccupiedHz))
}

// UTRALimitsDB is the least ACLR in the first UTRA neighbour and in the second, for those that have a limit.
func (l Limits) UTRALimitsDB(c Channel) []float64 {
	switch {
	case l.NoUTRA || l.Standard == "" || l.Standard == NarrowChannel || !c.IsLTE():
		return nil
	case l.Standard == LTEBaseStation:
		return []float64{45, 45}
	case c.WidthHz < utraSpacingHz:
		return []float64{33}
	}
	return []float64{33, 36}
}

// spuriousLimits is TS 36.101 table 6.6.3.1-2, by radio frequency. The last row is held beyond its 12.75 GHz too.
var spuriousLimits = []MaskStep{
	{9e3, 150e3, -36, 1e3}, {150e3, 30e6, -36, 10e3}, {30e6, 1e9, -36, 100e3}, {1e9, math.Inf(1), -30, 1e6},
}

// SpuriousFromHz is the offset from the carrier at which the spurious domain begins, or +Inf if l has no limit there.
func (l Limits) SpuriousFromHz(c Channel) float64 {
	mask := terminalMasks[math.Round(c.WidthHz)]
	if l.Standard != LTETerminal || mask == nil {
		return math.Inf(1)
	}
	return c.WidthHz/2 + 1e6*mask[len(mask)-1][0]
}

// Spur is the spurious emission that comes nearest to its limit, in dBm within WidthHz.
type Spur struct {
	DBm, LimitDBm float64
	AtHz, WidthHz float64 // AtHz counts from the carrier
}

// Spurious slides the measurement band from the offset fromHz to toHz on both sides, within half the
// sample rate. A carrier whose frequency l does not give is taken to be above 1 GHz. DBm is NaN if no band fits.
func (s *Spectrum) Spurious(c Channel, l Limits, fromHz, toHz float64) Spur {
	toHz, nan := min(toHz, s.rateHz/2), math.NaN()
	carrier, carrierHz := s.Power(0, c.OccupiedHz), cmp.Or(l.CarrierHz, maxCarrierHz)
	worst := Spur{nan, nan, nan, nan}
	for _, r := range spuriousLimits {
		for _, span := range [2][2]float64{{-toHz, -fromHz}, {fromHz, toHz}} {
			power, atHz := s.highest(max(span[0], r.FromHz-carrierHz)+r.WidthHz/2, min(span[1], r.ToHz-carrierHz)-r.WidthHz/2, r.WidthHz)
			if dBm := l.PowerDBm + flooredDB(power/carrier); !math.IsNaN(dBm) && !(dBm-r.LimitDBm <= worst.DBm-worst.LimitDBm) {
				worst = Spur{dBm, r.LimitDBm, atHz, r.WidthHz}
			}
		}
	}
	return worst
}

// exemptUplinksMHz are the uplinks of the bands in which a terminal of power class 3 has no UTRA ACLR limit
// (TS 36.101 6.6.2.3.2), merged where they touch.
var exemptUplinksMHz = [][2]float64{
	{410, 417}, {663, 803}, {807, 824}, {832, 862}, {896, 901}, {1427, 1517}, {1626.5, 1660.5}, {1670, 1675}, {1695, 1710},
	{1850, 1990}, {2300, 2400}, {2483.5, 2495}, {2500, 2620}, {3300, 3400}, {3550, 3800}, {5855, 5925},
}

// MayBeExemptFromUTRA reports whether a carrier lies in a band that has no UTRA ACLR limit.
// Bands overlap, so another that has one may hold it too.
func MayBeExemptFromUTRA(carrierHz float64) bool {
	return slices.ContainsFunc(exemptUplinksMHz, func(band [2]float64) bool { return carrierHz >= band[0]*1e6 && carrierHz <= band[1]*1e6 })
}
