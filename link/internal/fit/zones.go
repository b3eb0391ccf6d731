package fit

import (
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/pa"
)

// A zone is a part of the spectrum that one limit guards. The search gives each
// a weight: the cost of error there, where error on the allocation costs 1.
type zone struct {
	// shape is the share of the weight at a frequency, 0 outside the zone.
	shape func(hz float64) float64
	// marginDB reads the limit's margin from a measurement.
	marginDB func(spectrum *pa.Spectrum, f check.Figures) float64
	// allowed is about the power that the limit allows, over the carrier's.
	allowed float64
	// adjacent marks the first ACLR, whose weight is the DPD's AdjacentWeight.
	adjacent bool
}

// between is 1 in a band on both sides of the carrier.
func between(lowHz, highHz float64) func(float64) float64 {
	return func(hz float64) float64 {
		if hz = math.Abs(hz); hz >= lowHz && hz < highHz {
			return 1
		}
		return 0
	}
}

// spuriousDropDB is how far under the mask's last step the rest of the spectrum
// is held. For an LTE terminal that is the spurious limit above 1 GHz.
const spuriousDropDB = 5

func zonesOf(s *check.Scope) []zone {
	var zones []zone
	c, l := s.Channel, s.Limits
	for n := 1; n <= max(l.Neighbours, 1) && l.ACLRDB > 0; n++ {
		centreHz, widthHz := float64(n)*c.WidthHz, c.OccupiedHz
		if len(l.Mask) == 0 { // nothing else keeps error out of the gaps, or from beyond
			widthHz = c.WidthHz
		}
		highHz := centreHz + widthHz/2
		if len(l.Mask) == 0 && n >= l.Neighbours {
			highHz = math.Inf(1)
		}
		zones = append(zones, zone{
			shape: between(centreHz-widthHz/2, highHz), allowed: 2 * decibel.ToPower(-l.ACLRDB), adjacent: n == 1,
			marginDB: func(spectrum *pa.Spectrum, _ check.Figures) float64 {
				return min(s.ACLRDB(spectrum, -n), s.ACLRDB(spectrum, n)) - l.ACLRDB
			},
		})
	}
	for _, step := range l.Mask {
		zones = append(zones, maskZones(s, step)...)
	}
	if len(l.Mask) > 0 {
		rest := l.Mask[len(l.Mask)-1]
		rest.FromHz, rest.ToHz, rest.LimitDBm = rest.ToHz, math.Inf(1), rest.LimitDBm-spuriousDropDB
		zones = append(zones, maskZones(s, rest)...)
	}
	if g := s.Signal.Grid; g.LTE && g.Carriers < g.BandCarriers {
		zones = append(zones, inBandZone(g))
	}
	return zones
}

// maskReserveDB allows for the mask being judged at the worst of many narrow bands.
// It costs about 0.01 dB of power.
const maskReserveDB = 0.35

// maskZones cuts a step into parts, since its near end is the hardest to keep.
func maskZones(s *check.Scope, step pa.MaskStep) []zone {
	edgeHz := s.Channel.WidthHz / 2
	toHz := min(step.ToHz, s.ViewHz-edgeHz-1)
	var zones []zone
	for fromHz, width := step.FromHz, max(step.WidthHz, edgeHz/10); fromHz < toHz; width *= 1.5 {
		part, limits := step, s.Limits.Limits
		part.FromHz, part.ToHz = fromHz, fromHz+width
		if part.ToHz+step.WidthHz > toHz {
			part.ToHz = toHz
		}
		lowHz, highHz := edgeHz+part.FromHz, edgeHz+part.ToHz
		fromHz = part.ToHz
		// The measurement band also slides over the cut.
		part.ToHz = min(part.ToHz+step.WidthHz, toHz)
		limits.Mask = []pa.MaskStep{part}
		zones = append(zones, zone{
			shape: between(lowHz, highHz),
			marginDB: func(spectrum *pa.Spectrum, _ check.Figures) float64 {
				return spectrum.Mask(s.Channel, limits, s.ViewHz).DB - maskReserveDB
			},
			allowed: min(decibel.ToPower(step.LimitDBm-limits.PowerDBm)*2*(highHz-lowHz)/step.WidthHz, 1e-3),
		})
	}
	return zones
}

// inBandZone weighs each unallocated resource block by how strict its limit is.
func inBandZone(g frame.Grid) zone {
	const rbHz = frame.CarriersPerRB * 15e3
	lowHz, highHz := g.EdgesHz()
	nearestDB := g.InBandLimitDB(1)
	return zone{
		shape: func(hz float64) float64 {
			distance := max(lowHz-hz, hz-highHz)
			if distance <= 0 || math.Abs(hz) > float64(g.BandCarriers)*g.SpacingHz/2 {
				return 0
			}
			return decibel.ToAmplitude(nearestDB - g.InBandLimitDB(int(math.Ceil(distance/rbHz))))
		},
		marginDB: func(_ *pa.Spectrum, f check.Figures) float64 { return f.InBandMarginDB },
		allowed:  decibel.ToPower(nearestDB) / 2,
	}
}
