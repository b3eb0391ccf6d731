package pa

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/pa/internal/sheet"
)

// TerminalPowerDBm is the nominal power of an LTE terminal of power class 3.
const TerminalPowerDBm = 23

const (
	maxMaskSteps = 256
	maxOffsetHz  = 1e9
	minWidthHz   = 1e3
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

// Limits is what a transmitter's spectrum must keep to.
type Limits struct {
	// ACLRDB is the least ACLR, or 0 for no limit. It holds for Neighbours channels on each side: 1 or 2.
	ACLRDB     float64 `json:"aclr_db,omitempty"`
	Neighbours int     `json:"neighbours,omitempty"`
	// Mask is the emission mask, if there is one.
	Mask []MaskStep `json:"mask,omitempty"`
	// PowerDBm is the carrier's power, which sets it against the mask.
	PowerDBm float64 `json:"power_dbm"`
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

// Terminal returns an LTE terminal's limits: 30 dB of ACLR and the general emission mask,
// at 23 dBm. A channel width that LTE does not have gets no mask.
func Terminal(channelHz float64) Limits {
	l := Limits{ACLRDB: 30, Neighbours: 1, PowerDBm: TerminalPowerDBm}
	from, width := 0.0, 30e3
	for _, step := range terminalMasks[math.Round(channelHz)] {
		l.Mask = append(l.Mask, MaskStep{from, step[0] * 1e6, step[1], width})
		from, width = step[0]*1e6, 1e6
	}
	return l
}

// BaseStation returns an LTE base station's ACLR limit, 45 dB in two neighbours on each
// side, with no mask.
func BaseStation() Limits { return Limits{ACLRDB: 45, Neighbours: 2, PowerDBm: TerminalPowerDBm} }

// Validate reports why the limits cannot be used, if they cannot.
func (l Limits) Validate() error {
	switch {
	case !(l.ACLRDB >= 0 && l.ACLRDB <= maxLevelDB):
		return fmt.Errorf("an ACLR limit of %g dB is out of range: use 0 (none) to %d", l.ACLRDB, maxLevelDB)
	case l.Neighbours < 0 || l.Neighbours > 2:
		return fmt.Errorf("ACLR is taken in 1 or 2 neighbours a side, not %d", l.Neighbours)
	case !(math.Abs(l.PowerDBm) <= 100):
		return fmt.Errorf("a carrier power of %g dBm is out of range: use -100 to 100", l.PowerDBm)
	}
	return checkMask(l.Mask, func(i int) string { return fmt.Sprintf("mask step %d", i+1) })
}

var maskColumns = []sheet.Column{
	{Name: "from", Words: []string{"from", "start", "inner"}, Units: sheet.Hertz},
	{Name: "to", Words: []string{"to", "stop", "end", "outer"}, Units: sheet.Hertz},
	{Name: "limit dBm", Words: []string{"limit", "level", "dbm"}, Units: sheet.DBm},
	{Name: "bandwidth", Words: []string{"bandwidth", "width", "rbw", "bw", "mbw"}, Units: sheet.Hertz},
}

// ReadMask reads a CSV with one step a row: from, to, limit in dBm and measurement
// bandwidth. Offsets count from the channel's edge. Frequencies are in Hz unless the header
// or the cell has another unit. An error names the row at fault.
func ReadMask(r io.Reader) ([]MaskStep, error) {
	rows, err := sheet.Read(r, maskColumns)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(rows, func(a, b sheet.Row) int { return cmp.Compare(a.Values[0], b.Values[0]) })
	mask := make([]MaskStep, len(rows))
	for i, row := range rows {
		mask[i] = MaskStep{row.Values[0], row.Values[1], row.Values[2], row.Values[3]}
	}
	if err := checkMask(mask, func(i int) string { return fmt.Sprintf("row %d", rows[i].Line) }); err != nil {
		return nil, err
	}
	return mask, nil
}

func checkMask(mask []MaskStep, name func(int) string) error {
	if len(mask) > maxMaskSteps {
		return fmt.Errorf("a mask has at most %d steps, not %d", maxMaskSteps, len(mask))
	}
	for i, s := range mask {
		var fault string
		switch {
		case !(s.FromHz >= 0 && s.ToHz > s.FromHz && s.ToHz <= maxOffsetHz):
			fault = fmt.Sprintf("%g to %g Hz is not a rising range of offsets from the channel's edge, within 1 GHz", s.FromHz, s.ToHz)
		case s.ToHz < minWidthHz || !(s.WidthHz >= minWidthHz && s.WidthHz <= maxOffsetHz):
			fault = fmt.Sprintf("the outer offset (%g Hz) and the bandwidth (%g Hz) must be 1 kHz to 1 GHz; "+
				"if they are in kHz or MHz, say so in the header", s.ToHz, s.WidthHz)
		case !(math.Abs(s.LimitDBm) <= maxLevelDB):
			fault = fmt.Sprintf("a limit of %g is not within ±%d dBm", s.LimitDBm, maxLevelDB)
		}
		if fault != "" {
			return errors.New(name(i) + ": " + fault)
		}
	}
	return nil
}
