package sheet

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// A layout is what a header says of the rows under it.
type layout struct {
	header   record // has no cells if there is none
	headings []string
	roles    []role
	groups   []group // one for each sweep that stands side by side
	notes    []string
}

// A group is the columns of one sweep: two of input, output and gain, and a phase or -1.
type group struct {
	label              string
	first, last, phase int
}

// newLayout takes the rows around a header: above may name groups of columns, and below may hold units.
func newLayout(above, header, below record) *layout {
	l := &layout{header: header}
	for i, cell := range header.cells {
		heading := strings.TrimSpace(cell + " " + below.cell(i))
		l.headings, l.roles = append(l.headings, heading), append(l.roles, roleOf(heading))
	}
	// A level that is given in watts too is read from its column in dB.
	for _, r := range []role{input, output, gain} {
		columns := l.columns(r)
		linear := slices.DeleteFunc(slices.Clone(columns), func(i int) bool { _, err := Decibels.inHeading(bare(l.headings[i])); return err == nil })
		for _, i := range linear {
			if len(linear) < len(columns) {
				l.roles[i] = other
			}
		}
	}
	if header.namesLevels() {
		l.group(above)
	}
	return l
}

func (l *layout) columns(r role) (list []int) {
	for i, role := range l.roles {
		if role == r {
			list = append(list, i)
		}
	}
	return list
}

// group pairs the columns.
func (l *layout) group(above record) {
	firsts, lasts, phases := l.columns(input), l.columns(output), l.columns(phase)
	if gains := l.columns(gain); firsts == nil {
		firsts, lasts = lasts, gains
	} else if lasts == nil || len(gains) > len(lasts) {
		lasts = gains
	}
	if firsts == nil { // a row of units has shown the column to hold something else
		return
	}
	for k, last := range lasts {
		g := group{first: l.partner(firsts, lasts, k), last: last, phase: -1}
		if len(phases) >= len(lasts) {
			g.phase = l.partner(phases, lasts, k)
		}
		if len(lasts) > 1 {
			g.label = l.header.cell(last)
			for i := last; i >= 0 && len(above.cells) > 1; i-- {
				if above.cell(i) != "" {
					g.label = above.cell(i) + " " + g.label
					break
				}
			}
		}
		l.groups = append(l.groups, g)
	}
	if len(phases) > 0 && len(phases) < len(lasts) {
		l.notes = append(l.notes, fmt.Sprintf("the table's column %q was left out, since not every sweep has a phase", l.headings[phases[0]]))
	}
	unread := slices.DeleteFunc(l.columns(other), func(i int) bool { return !slices.Contains(words(l.headings[i]), "phase") })
	for _, i := range append(unread, l.columns(unknown)...) {
		if phases == nil && l.headings[i] != "" {
			l.notes = append(l.notes, fmt.Sprintf("the table's column %.40q is not known, and was left out: if it is the AM/PM, head it Phase", l.headings[i]))
			break
		}
	}
}

// partner returns the one of candidates that goes with the k-th of lasts.
func (l *layout) partner(candidates, lasts []int, k int) int {
	switch {
	case len(candidates) == len(lasts):
		return candidates[k]
	case len(lasts) == 1:
		l.notes = append(l.notes, fmt.Sprintf("the table's column %.40q was read, and not %.40q: remove the one that is not meant", l.headings[candidates[0]], l.headings[candidates[1]]))
		return candidates[0]
	}
	before, _ := slices.BinarySearch(candidates, lasts[k])
	return candidates[max(before-1, 0)]
}

const curveColumns = "input dB, output dB, phase"

// inOrder takes input and output from the left, where no header names them.
func (l *layout) inOrder(data []record) error {
	start := slices.IndexFunc(data[0].cells, func(cell string) bool { return cell != "" })
	widest := data[0]
	for _, r := range data {
		if r.isData() && len(r.cells) > len(widest.cells) {
			widest = r
		}
	}
	for len(l.roles) < max(len(widest.cells), start+2) {
		l.roles, l.headings = append(l.roles, unknown), append(l.headings, "")
	}
	for k, want := range []role{input, output} {
		if r := l.roles[start+k]; r != unknown && r != want {
			return fmt.Errorf("row %d: %.40q stands where %s is expected; head two of the columns Pin, Pout or Gain", l.header.line, l.headings[start+k], roleNames[want])
		}
		l.roles[start+k] = want
	}
	for i := start + 2; i < len(widest.cells); i++ {
		switch {
		case l.roles[i] != unknown:
		case setting.MatchString(l.headings[i]), looksNumeric(l.headings[i]):
			l.roles[i] = output
		case len(widest.cells) > start+3:
			return fmt.Errorf("row %d has %d columns: keep only %s, or name them in a header (with decimal commas, separate by semicolons)",
				widest.line, len(widest.cells)-start, curveColumns)
		case roleOf(data[0].cell(i)) == phase || strings.HasSuffix(data[0].cell(i), "°"):
			l.roles[i] = phase
		case l.header.cells == nil && !isGain(data, start):
			l.roles[i] = phase
			l.notes = append(l.notes, "the table has no header, so its third column is read as phase in degrees: head the columns to say what they hold")
		}
	}
	l.group(record{})
	return nil
}

// isGain reports whether the third of three columns is the second less the first.
func isGain(data []record, start int) bool {
	const roundingDB = 0.11
	return !slices.ContainsFunc(data, func(r record) bool {
		var dB [3]float64
		for i := range dB {
			dB[i], _ = Decibels.parse(r.cell(start+i), 1, marks{})
		}
		return math.Abs(dB[1]-dB[0]-dB[2]) > roundingDB
	})
}

// isTitle tells a line between blocks from a row of data with a fault.
func (l *layout) isTitle(r record) bool {
	g, levels := l.groups[0], 0
	for _, g := range l.groups {
		for _, i := range []int{g.first, g.last} {
			if _, err := Decibels.parse(r.cell(i), 1, marks{}); err == nil {
				levels++
			}
		}
	}
	lead := r.cells[slices.IndexFunc(r.cells, func(cell string) bool { return cell != "" })]
	switch role := roleOf(lead); {
	case looksNumeric(lead):
		return levels == 0 && setting.MatchString(lead) && !looksNumeric(r.cell(g.last))
	case lostNumber.MatchString(lead):
		return false
	case role == frequency || role == condition:
		return levels < 2
	}
	return levels == 0
}

// read returns one group's points in rows, and whether their levels are in dBm.
func (l *layout) read(g group, rows []record) (points []Point, dBm bool, err error) {
	if !slices.ContainsFunc(rows, func(r record) bool { return r.cell(g.phase) != "" }) {
		g.phase = -1
	}
	dBm = true
	columns := []int{g.first, g.last, g.phase}
	var scales [3]float64
	units := [3]Units{Decibels, Decibels, Degrees}
	for k, i := range columns {
		if i < 0 {
			continue
		}
		if scales[k], err = units[k].inHeading(bare(l.headings[i])); err != nil {
			return nil, false, fmt.Errorf("row %d: %s: %w", l.header.line, roleNames[l.roles[i]], err)
		}
	}
	for _, r := range rows {
		if l.header.cells != nil && len(r.cells) > len(l.header.cells) {
			return nil, false, fmt.Errorf("row %d has %d cells under a header of %d (with decimal commas, separate by semicolons)", r.line, len(r.cells), len(l.header.cells))
		}
		if len(l.groups) > 1 && r.cell(g.last) == "" {
			continue // this sweep is shorter than its neighbour
		}
		var values [phase + 1]float64
		for k, i := range columns {
			if i < 0 {
				continue
			}
			role := l.roles[i]
			if values[role], err = units[k].parse(r.cell(i), scales[k], marks{}); err != nil {
				return nil, false, fmt.Errorf("row %d: %s: %w", r.line, roleNames[role], err)
			}
			if role == input || role == output {
				addDB, absolute := dBmOffset(l.headings[i], r.cell(i))
				values[role], dBm = values[role]+addDB, dBm && absolute
			}
		}
		if l.roles[g.first] == output {
			values[input] = values[output] - values[gain]
		} else if l.roles[g.last] == gain {
			values[output] = values[input] + values[gain]
		}
		points = append(points, Point{values[input], values[output], values[phase], r.line, r.cells})
	}
	return points, dBm, nil
}
