package pa

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// TerminalPowerDBm is the nominal power of an LTE terminal of power class 3.
const TerminalPowerDBm = 23

const (
	maxMaskSteps = 256
	maxOffsetHz  = 1e9
	minWidthHz   = 1e3 // of a step in a file, where less is a missing unit
	minChannelHz = 100.0
	maxCarrierHz = 1e12
)

// Channel is the band that a signal is given, centred on 0 Hz.
type Channel struct {
	// WidthHz is the channel bandwidth, and the distance to each neighbour's centre.
	WidthHz float64 `json:"width_hz"`
	// OccupiedHz is the width over which the carrier's and the neighbours' powers are taken.
	OccupiedHz float64 `json:"occupied_hz"`
}

// MaskStep limits the power in any band WidthHz wide between FromHz and ToHz past either
// edge of the channel.
type MaskStep struct {
	FromHz   float64 `json:"from_hz"`
	ToHz     float64 `json:"to_hz"`
	LimitDBm float64 `json:"limit_dbm"`
	WidthHz  float64 `json:"width_hz"`
}

// Standard names a set of limits: a kind of station's, from TS 36.101 or TS 36.104, or lowcrest's own.
type Standard string

// The standards. A terminal's are UTRA ACLR, spurious emission, occupied bandwidth, equaliser
// flatness, carrier leak, off power and the time mask. A base station's are UTRA ACLR and flatness.
// Both hold the DMRS to the limit on EVM. A narrow channel's is the occupied bandwidth, at any width.
const (
	LTETerminal    Standard = "terminal"
	LTEBaseStation Standard = "base-station"
	NarrowChannel  Standard = "narrow"
)

// Limits is what a transmitter must keep to.
type Limits struct {
	// ACLRDB is the least ACLR, or 0 for no limit. It holds for Neighbours channels on each side: 1 or 2.
	ACLRDB     float64 `json:"aclr_db,omitempty"`
	Neighbours int     `json:"neighbours,omitempty"`
	// Mask is the emission mask, if there is one.
	Mask []MaskStep `json:"mask,omitempty"`
	// PowerDBm is the carrier's power, which sets it against the limits that are in dBm.
	PowerDBm float64 `json:"power_dbm"`

	// Standard, if not empty, adds its other limits; LTE's, in a channel of one of LTE's widths.
	Standard Standard `json:"standard"`
	// NoUTRA leaves out UTRA ACLR, as the standard does in some bands.
	NoUTRA bool `json:"no_utra,omitempty"`
	// CarrierHz, if not 0, is the radio frequency, on which a few limits depend.
	CarrierHz float64 `json:"carrier_hz,omitempty"`
	// MaskRelative says that Mask was given in dBc, so that [Limits.WithPower] moves it with the carrier.
	MaskRelative bool `json:"mask_relative,omitempty"`
	// Breakpoints are a relative mask, by rising offset. It holds beside any Mask.
	Breakpoints []Breakpoint `json:"breakpoints,omitempty"`
	// Channel, if not zero, takes the place of the signal's own.
	Channel Channel `json:"channel,omitzero"`
}

// terminalMasks is TS 36.101 table 6.6.2.1.1-1 by channel width: {outer offset in MHz, dBm}.
// The first step is measured in 30 kHz and the others in 1 MHz.
var terminalMasks = map[float64][][2]float64{
	1.4e6: {{1, -10}, {2.5, -10}, {2.8, -25}},
	3e6:   {{1, -13}, {5, -10}, {6, -25}},
	5e6:   {{1, -15}, {5, -10}, {6, -13}, {10, -25}},
	10e6:  {{1, -18}, {5, -10}, {10, -13}, {15, -25}},
	15e6:  {{1, -20}, {5, -10}, {15, -13}, {20, -25}},
	20e6:  {{1, -21}, {5, -10}, {20, -13}, {25, -25}},
}

// Terminal returns an LTE terminal's limits: 30 dB of ACLR, the general emission mask and those
// of [LTETerminal], at 23 dBm. A channel width that LTE does not have gets only the ACLR.
func Terminal(channelHz float64) Limits {
	l := Limits{ACLRDB: 30, Neighbours: 1, PowerDBm: TerminalPowerDBm, Standard: LTETerminal}
	from, width := 0.0, 30e3
	for _, step := range terminalMasks[math.Round(channelHz)] {
		l.Mask = append(l.Mask, MaskStep{from, step[0] * 1e6, step[1], width})
		from, width = step[0]*1e6, 1e6
	}
	return l
}

// BaseStation returns an LTE base station's ACLR limit, 45 dB in two LTE and two UTRA neighbours
// on each side, with no mask.
func BaseStation() Limits {
	return Limits{ACLRDB: 45, Neighbours: 2, PowerDBm: TerminalPowerDBm, Standard: LTEBaseStation}
}

// narrowMask is the terminal's mask of a 5 MHz channel at 23 dBm, in channel widths and dBc. Its last step
// ends at 1.4 widths, not 2, so that a recording at four times the width shows all of it.
var narrowMask = []struct{ to, dBc, width float64 }{{0.2, -38, 0.006}, {1, -33, 0.2}, {1.2, -36, 0.2}, {1.4, -48, 0.2}}

// Narrow returns a terminal's limits scaled to a channel of any width: 30 dB of ACLR, a mask that is
// relative to the carrier, and the occupied bandwidth. They are lowcrest's own, and no regulator's.
func Narrow(channelHz float64) Limits {
	l := Limits{ACLRDB: 30, Neighbours: 1, PowerDBm: TerminalPowerDBm, Standard: NarrowChannel, MaskRelative: true}
	fromHz := 0.0
	for _, step := range narrowMask {
		l.Mask = append(l.Mask, MaskStep{fromHz, step.to * channelHz, TerminalPowerDBm + step.dBc, step.width * channelHz})
		fromHz = step.to * channelHz
	}
	return l
}

// WithPower returns l for a carrier of another power.
func (l Limits) WithPower(dBm float64) Limits {
	if l.Mask = slices.Clone(l.Mask); l.MaskRelative {
		for i := range l.Mask {
			l.Mask[i].LimitDBm += dBm - l.PowerDBm
		}
	}
	l.PowerDBm = dBm
	return l
}

// HasMask reports whether there is a mask of either kind.
func (l Limits) HasMask() bool { return len(l.Mask)+len(l.Breakpoints) > 0 }

// IsLTE reports whether c has one of LTE's widths.
func (c Channel) IsLTE() bool { return terminalMasks[math.Round(c.WidthHz)] != nil }

// Validate reports why the limits cannot be used, if they cannot.
func (l Limits) Validate() error {
	switch c := l.Channel; {
	case !(l.ACLRDB >= 0 && l.ACLRDB <= maxLevelDB):
		return fmt.Errorf("an ACLR limit of %g dB is out of range: use 0 (none) to %d", l.ACLRDB, maxLevelDB)
	case l.Neighbours < 0 || l.Neighbours > 2:
		return fmt.Errorf("ACLR is taken in 1 or 2 neighbours a side, not %d", l.Neighbours)
	case !(math.Abs(l.PowerDBm) <= 100):
		return fmt.Errorf("a carrier power of %g dBm is out of range: use -100 to 100", l.PowerDBm)
	case l.Standard != "" && l.Standard != LTETerminal && l.Standard != LTEBaseStation && l.Standard != NarrowChannel:
		return fmt.Errorf("there are no limits for a %q: use %q, %q, %q or none", l.Standard, LTETerminal, LTEBaseStation, NarrowChannel)
	case !(l.CarrierHz >= 0 && l.CarrierHz <= maxCarrierHz):
		return fmt.Errorf("a carrier at %g Hz is out of range: use up to %g Hz, or 0 if it is not known", l.CarrierHz, maxCarrierHz)
	case c != Channel{} && !(c.OccupiedHz >= minChannelHz && c.OccupiedHz <= c.WidthHz && c.WidthHz <= maxOffsetHz):
		return fmt.Errorf("a channel %g Hz wide cannot have %g Hz occupied: use %g Hz to 1 GHz for both, and occupy no more than the width", c.WidthHz, c.OccupiedHz, minChannelHz)
	}
	leastHz := minWidthHz
	if l.Standard == NarrowChannel {
		leastHz = 1
	}
	return cmp.Or(
		checkMask(l.Mask, leastHz, func(i int) string { return fmt.Sprintf("mask step %d", i+1) }),
		checkBreakpoints(l.Breakpoints, func(i int) string { return fmt.Sprintf("breakpoint %d", i+1) }),
	)
}
