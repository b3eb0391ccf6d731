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
	return stepsOf(rows)
}

var breakpointColumns = []sheet.Column{
	{Name: "offset", Words: []string{"offset", "frequency", "freq"}, Units: sheet.Hertz},
	{Name: "level dBc", Words: []string{"limit", "level", "dbc", "dbr"}, Units: sheet.DBc},
	{Name: "bandwidth", Words: maskColumns[3].Words, Units: sheet.Hertz, Optional: true},
}

// WithMask returns l with the mask in a CSV, in place of its own. The rows are steps as for [ReadMask],
// in dBm or, where the header or the cells say so, in dBc of l's power. Or they are [Breakpoint]s:
// offset, level and, optionally, measurement bandwidth.
func (l Limits) WithMask(r io.Reader) (Limits, error) {
	table, err := sheet.Open(r)
	if err != nil {
		return l, err
	}
	l.Mask, l.Breakpoints, l.MaskRelative = nil, nil, false
	columns := slices.Clone(maskColumns)
	relative := table.Mentions("dbc")
	if relative {
		columns[2].Name, columns[2].Words, columns[2].Units = "limit dBc", breakpointColumns[1].Words, sheet.DBc
	}
	rows, err := table.Rows(maskColumns)
	if err != nil && relative {
		rows, err = table.Rows(columns)
		l.MaskRelative = err == nil
		for _, row := range rows {
			if row.Values[2] > maxBreakpointDB {
				return l, fmt.Errorf("row %d: a level of %g dBc is over the carrier's: levels under it are negative", row.Line, row.Values[2])
			}
			row.Values[2] += l.PowerDBm
		}
	}
	if err == nil {
		l.Mask, err = stepsOf(rows)
		return l, err
	}
	// Three bare columns may as well be steps that lack their bandwidth.
	if width := table.Width(); width >= len(maskColumns) || width > 2 && !table.Mentions("offset", "frequency", "freq", "dbc", "dbr") || table.Mentions("from", "to") {
		if width < len(maskColumns) {
			err = fmt.Errorf("%w (a step has four columns: from, to, limit and measurement bandwidth)", err)
		}
		return l, err
	}
	if rows, err = table.Rows(breakpointColumns); err != nil && table.Mentions("dbm") {
		return l, fmt.Errorf("%w, or give a mask in dBm as steps: from, to, limit, bandwidth", err)
	} else if err != nil {
		return l, err
	}
	slices.SortStableFunc(rows, func(a, b sheet.Row) int { return cmp.Compare(a.Values[0], b.Values[0]) })
	for _, row := range rows {
		l.Breakpoints = append(l.Breakpoints, Breakpoint{row.Values[0], row.Values[1], row.Values[2]})
	}
	return l, checkBreakpoints(l.Breakpoints, func(i int) string { return fmt.Sprintf("row %d", rows[i].Line) })
}

func checkBreakpoints(points []Breakpoint, name func(int) string) error {
	if len(points) == 1 || len(points) > maxMaskSteps {
		return fmt.Errorf("a relative mask has 2 to %d breakpoints, not %d", maxMaskSteps, len(points))
	}
	for i, p := range points {
		var fault string
		switch {
		case !(math.Abs(p.OffsetHz) <= maxOffsetHz) || i > 0 && p.OffsetHz < points[i-1].OffsetHz:
			fault = fmt.Sprintf("an offset of %g Hz is out of order, or beyond 1 GHz", p.OffsetHz)
		case i == len(points)-1 && !(p.OffsetHz-points[0].OffsetHz >= minChannelHz):
			fault = fmt.Sprintf("the mask spans only %g Hz; if the offsets are in kHz or MHz, say so in the header", p.OffsetHz-points[0].OffsetHz)
		case !(p.LevelDB <= maxBreakpointDB && p.LevelDB >= -maxLevelDB):
			fault = fmt.Sprintf("a level of %g dBc is not within -%d to %d: levels under the carrier's are negative", p.LevelDB, maxLevelDB, maxBreakpointDB)
		case p.WidthHz != 0 && !(p.WidthHz >= 1 && p.WidthHz <= maxOffsetHz) || (p.WidthHz == 0) != (points[0].WidthHz == 0):
			fault = fmt.Sprintf("a bandwidth of %g Hz cannot be used: give every breakpoint one of 1 Hz to 1 GHz, or none", p.WidthHz)
		}
		if fault != "" {
			return errors.New(name(i) + ": " + fault)
		}
	}
	return nil
}

// maxBreakpointDB refuses a table of attenuations, which every signal would pass.
const maxBreakpointDB = 6

func stepsOf(rows []sheet.Row) ([]MaskStep, error) {
	slices.SortStableFunc(rows, func(a, b sheet.Row) int { return cmp.Compare(a.Values[0], b.Values[0]) })
	mask := make([]MaskStep, len(rows))
	for i, row := range rows {
		mask[i] = MaskStep{row.Values[0], row.Values[1], row.Values[2], row.Values[3]}
	}
	if err := checkMask(mask, minWidthHz, func(i int) string { return fmt.Sprintf("row %d", rows[i].Line) }); err != nil {
		return nil, err
	}
	return mask, nil
}

func checkMask(mask []MaskStep, leastHz float64, name func(int) string) error {
	if len(mask) > maxMaskSteps {
		return fmt.Errorf("a mask has at most %d steps, not %d", maxMaskSteps, len(mask))
	}
	for i, s := range mask {
		var fault string
		switch {
		case !(s.FromHz >= 0 && s.ToHz > s.FromHz && s.ToHz <= maxOffsetHz):
			fault = fmt.Sprintf("%g to %g Hz is not a rising range of offsets from the channel's edge, within 1 GHz", s.FromHz, s.ToHz)
		case s.ToHz < leastHz || !(s.WidthHz >= leastHz && s.WidthHz <= maxOffsetHz):
			fault = fmt.Sprintf("the outer offset (%g Hz) and the bandwidth (%g Hz) must be %g kHz to 1 GHz; "+
				"if they are in kHz or MHz, say so in the header", s.ToHz, s.WidthHz, leastHz/1e3)
		case !(math.Abs(s.LimitDBm) <= maxLevelDB):
			fault = fmt.Sprintf("a limit of %g is not within ±%d dBm", s.LimitDBm, maxLevelDB)
		}
		if fault != "" {
			return errors.New(name(i) + ": " + fault)
		}
	}
	return nil
}
