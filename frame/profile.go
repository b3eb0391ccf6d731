package frame

import "fmt"

// Profile names a numerology.
type Profile string

// The profiles.
const (
	LTE       Profile = "lte"       // the LTE uplink
	CAZAC1024 Profile = "cazac1024" // 1024 subcarriers, symbols of 57 + 5 µs
	WLAN56    Profile = "wlan56"    // 56 of 64 subcarriers at 20 MS/s
	Custom    Profile = "custom"    // Subcarriers, SpacingHz and PrefixSeconds
)

var profiles = []struct {
	name Profile
	grid func(Params) (Grid, error)
}{
	{LTE, Params.lteGrid},
	{CAZAC1024, numerology{fftSize: 1024, prefix: 90, carriers: 1024, band: 1024, spacingHz: 1e6 / 57, channelBins: 1140}.grid},
	{WLAN56, numerology{fftSize: 64, prefix: 16, carriers: 56, band: 57, spacingHz: 312.5e3, channelBins: 64}.grid},
	{Custom, Params.customGrid},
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
