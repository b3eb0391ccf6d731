package frame

import (
	"errors"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/units"
)

// Profile names a numerology.
type Profile string

// The profiles.
const (
	LTE       Profile = "lte"       // the LTE uplink
	CAZAC1024 Profile = "cazac1024" // 1024 subcarriers, symbols of 57 + 5 µs
	WLAN56    Profile = "wlan56"    // 56 of 64 subcarriers at 20 MS/s
	Custom    Profile = "custom"    // Subcarriers, SpacingHz and PrefixSeconds
	Narrow    Profile = "narrow"    // 24 subcarriers, scaled to a BandwidthMHz under LTE's least
)

// MinNarrowHz is the narrowest channel of the Narrow profile.
const MinNarrowHz = 10e3

// ProfileFor is the profile that has a channel of this width, if any has: Narrow under 1.4 MHz, else LTE.
func ProfileFor(bandwidthMHz float64) Profile {
	if bandwidthMHz > 0 && bandwidthMHz < lteChannels[0].mhz {
		return Narrow
	}
	return LTE
}

var profiles = []struct {
	name Profile
	grid func(Params) (Grid, error)
}{
	{LTE, Params.lteGrid},
	{CAZAC1024, numerology{fftSize: 1024, prefix: 90, carriers: 1024, band: 1024, spacingHz: 1e6 / 57, channelBins: 1140}.grid},
	{WLAN56, numerology{fftSize: 64, prefix: 16, carriers: 56, band: 57, spacingHz: 312.5e3, channelBins: 64}.grid},
	{Custom, Params.customGrid},
	{Narrow, Params.narrowGrid},
}

// Profiles lists the profiles, the default first.
func Profiles() []Profile {
	names := make([]Profile, len(profiles))
	for i, row := range profiles {
		names[i] = row.name
	}
	return names
}

// numerology is in bins and samples, and scales in time with its subcarrier spacing.
type numerology struct {
	fftSize, prefix, carriers, band int
	spacingHz, channelBins          float64
	slots                           int // 0 for as many as hold leastPoints
	halfShift                       bool
}

func (p Params) customGrid() (Grid, error) {
	n := p.Subcarriers
	if n < MinSubcarriers || n > MaxSubcarriers {
		return Grid{}, fmt.Errorf("the custom profile cannot have %d subcarriers: use %d to %d", n, MinSubcarriers, MaxSubcarriers)
	}
	// An odd band leaves room to step over the DC bin.
	s := numerology{fftSize: 16, carriers: n, band: n | 1, spacingHz: 15e3, channelBins: max(float64(n)/0.9, float64(n+4))}
	for float64(s.fftSize) < s.channelBins {
		s.fftSize *= 2
	}
	s.prefix = max(s.fftSize/8, min(s.fftSize/4, 16))
	return s.grid(p)
}

// narrowGrid makes the nominal rate the channel's width. Its subcarriers are few, and so wide: 24 is the
// most for which LTE tabulates reference sequences, in which a carrier offset does not look like a delay.
// Four empty bins a side let the channel filter fall within the channel, and the half shift centres the rest.
// Six slots are the fewest pairs that carry a packet at MCS 0.
func (p Params) narrowGrid() (Grid, error) {
	const bins = 32
	widthHz := math.Round(p.BandwidthMHz * 1e6)
	switch {
	case ProfileFor(p.BandwidthMHz) != Narrow || widthHz < MinNarrowHz:
		return Grid{}, fmt.Errorf("a narrow channel cannot be %s wide: use a bandwidth from %s to under %g MHz, such as 200k",
			units.Hz(widthHz), units.Hz(MinNarrowHz), lteChannels[0].mhz)
	case p.SpacingHz != 0:
		return Grid{}, errors.New("a narrow channel's width fixes its subcarrier spacing: use the custom profile to set it")
	}
	return numerology{fftSize: bins, prefix: 4, carriers: 24, band: 24, spacingHz: widthHz / bins, channelBins: bins, slots: 6, halfShift: true}.grid(p)
}
