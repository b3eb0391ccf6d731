package sheet

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Point is one measurement of an amplifier.
type Point struct {
	InputDB, OutputDB, PhaseDeg float64
	Line                        int

	cells []string
}

// Sweep is an amplifier's curve at one frequency, supply or temperature.
type Sweep struct {
	Label  string // what sets it apart in its table, if anything is written
	Points []Point
	DBm    bool     // both levels are
	Notes  []string // what a user should know of how it was read
}

// leastPoints make a sweep, where only the numbers show that there are several.
const leastPoints = 3

// maxSweepColumns bounds the width of an amplifier's table.
const maxSweepColumns = 256

// A block is the rows under one header and one title.
type block struct {
	*layout
	rows []record
}

// Sweeps reads an amplifier's table: two of input, output and gain, and perhaps phase. Its sweeps
// may stand side by side, in blocks, or in rows that a column tells apart.
func (t Table) Sweeps() ([]Sweep, error) {
	blocks, err := t.blocks()
	if err != nil {
		return nil, err
	}
	var sweeps []Sweep
	for _, b := range blocks {
		for _, g := range b.groups {
			points, dBm, err := b.read(g, b.rows)
			if err != nil {
				return nil, err
			}
			keys := b.keys(points)
			for _, part := range partition(points, keys) {
				for _, run := range runs(part) {
					var labels []string
					if title := t.titleOver(run[0].Line); len(b.groups) == 1 || len(blocks) > 1 {
						labels = append(labels, title)
					}
					for _, i := range keys {
						labels = append(labels, record{cells: run[0].cells}.cell(i)+" "+b.headings[i])
					}
					label := strings.Join(slices.DeleteFunc(append(labels, g.label), func(s string) bool { return s == "" }), ", ")
					sweeps = append(sweeps, Sweep{label, run, dBm, b.notes})
				}
			}
		}
	}
	// A table that was pasted twice is still one sweep.
	return slices.CompactFunc(sweeps, func(a, b Sweep) bool {
		return (a.Label == b.Label || a.Label == "" || b.Label == "") && slices.EqualFunc(a.Points, b.Points, Point.Equal)
	}), nil
}

// Equal reports whether two rows hold the same measurement.
func (p Point) Equal(q Point) bool {
	return p.InputDB == q.InputDB && p.OutputDB == q.OutputDB && p.PhaseDeg == q.PhaseDeg
}

func (t Table) blocks() (blocks []block, err error) {
	records, err := t.body(curveColumns)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(records, func(r record) bool { return len(r.cells) > maxSweepColumns }); i >= 0 {
		return nil, fmt.Errorf("row %d has over %d columns: keep only the sweep that you need", records[i].line, maxSweepColumns)
	}
	at := func(i int) record {
		if i < 0 || i >= len(records) {
			return record{}
		}
		return records[i]
	}
	unitsUnder := func(i int) record {
		if r := at(i + 1); !slices.ContainsFunc(r.cells, looksNumeric) && len(r.cells) > 1 {
			return r
		}
		return record{}
	}
	// A header outranks an instrument's preamble, which may hold numbers too.
	var l *layout
	first := slices.IndexFunc(records, record.namesLevels)
	if first < 0 {
		header, units := record{}, record{}
		if first = firstData(records); first+1 < len(records) && records[first].namesSettings() {
			first++
		}
		if len(at(first-1).cells) > 1 {
			header = at(first - 1)
		}
		if header.isUnits() && len(at(first-2).cells) == len(header.cells) {
			header, units = at(first-2), header
		}
		l = newLayout(record{}, header, units)
		if err := l.inOrder(records[first:]); err != nil {
			return nil, err
		}
	}
	for i, fresh := first, true; i < len(records); i++ {
		switch r := records[i]; {
		case l != nil && slices.Equal(r.cells, l.header.cells): // repeated at each page
			if unitsUnder(i).isUnits() {
				i++
			}
		case r.namesLevels():
			if l, fresh = newLayout(at(i-1), r, unitsUnder(i)), true; l.groups == nil {
				return nil, fmt.Errorf("row %d: with the units under them, these columns are not two of input, output and gain in dB", r.line)
			}
		case l.isTitle(r):
			fresh = true
		case fresh, setting.MatchString(strings.Join(t.lines[at(i-1).line:r.line-1], "")): // a comment may be the title
			blocks, fresh = append(blocks, block{l, []record{r}}), false
		default:
			b := &blocks[len(blocks)-1]
			b.rows = append(b.rows, r)
		}
	}
	if blocks == nil {
		return nil, fmt.Errorf("row %d: no numbers follow this header", l.header.line)
	}
	return blocks, nil
}

// isUnits reports whether r is a row of units under a header.
func (r record) isUnits() bool {
	return slices.ContainsFunc(r.cells, func(cell string) bool { return Decibels.scales[strings.ToLower(strings.Trim(cell, "()[]"))] != 0 })
}

// titleOver returns the titles and comments between a line and the numbers before it.
func (t Table) titleOver(line int) string {
	const mostLines = 6
	var titles []string
	for line, last := line-1, line-mostLines; line >= max(last, 1); line-- {
		text := t.lines[line-1]
		if i, found := slices.BinarySearchFunc(t.records, line, func(r record, line int) int { return cmp.Compare(r.line, line) }); found {
			r := t.records[i]
			if r.isData() && r.startsWithNumber() {
				break
			}
			if text = strings.Join(r.cells, " "); r.namesLevels() || r.isUnits() {
				continue
			}
		}
		if text = strings.Trim(text, " \t\n#!%/,;|"); text != "" {
			titles = append(titles, text)
		}
	}
	slices.Reverse(titles)
	return strings.Join(titles, " ")
}

// keys returns the columns whose values tell sweeps apart.
func (b block) keys(points []Point) (keys []int) {
	const driftShare = 0.03 // of a supply or a temperature that is read back
	inputs := map[float64]bool{}
	for _, p := range points {
		inputs[p.InputDB] = true
	}
	for i, role := range b.roles {
		if role >= input && role <= phase || role == other || role == unknown && len(inputs) == len(points) {
			continue
		}
		parts := partition(points, []int{i})
		least, most := math.Inf(1), math.Inf(-1)
		for _, part := range parts {
			value := numberIn(record{cells: part[0].cells}.cell(i))
			least, most = min(least, value), max(most, value)
		}
		switch {
		case len(parts) < 2:
		case role == frequency && !(most-least < 1e-5*most), // a counter's last digits are no change
			!(most-least < driftShare*math.Abs(most)) && areSweeps(parts, 0):
			keys = append(keys, i)
		}
	}
	return keys
}

// numberIn returns a cell's number, whatever its unit, or NaN.
func numberIn(cell string) float64 {
	if match := numberAndUnit.FindStringSubmatch(cell); match != nil {
		if value, err := Decibels.parse(match[1], 1, marks{}); err == nil {
			return value
		}
	}
	return math.NaN()
}

// partition sorts points by their cells in some columns. An empty cell repeats the one above, as a merged cell does.
func partition(points []Point, columns []int) (parts [][]Point) {
	places, cells := map[string]int{}, make([]string, len(columns))
	for _, p := range points {
		for k, i := range columns {
			cell := record{cells: p.cells}.cell(i)
			if value := numberIn(cell); !math.IsNaN(value) {
				cell = fmt.Sprint(value)
			}
			cells[k] = cmp.Or(cell, cells[k])
		}
		key := strings.Join(cells, "\n")
		if _, seen := places[key]; !seen {
			places[key], parts = len(parts), append(parts, nil)
		}
		parts[places[key]] = append(parts[places[key]], p)
	}
	return parts
}

// runs cuts points where the input starts again or turns back. Rows in no order are one sweep.
func runs(points []Point) [][]Point {
	const leastTurning = 5 // points in a sweep that runs the other way; fewer may be chance
	step := func(i int) float64 { return points[i].InputDB - points[i-1].InputDB }
	var parts [][]Point
	start := 0
	for i := 1; i < len(points); i++ {
		if i > start+1 && step(i)*step(start+1) <= 0 && !points[i].Equal(points[i-1]) {
			parts, start = append(parts, points[start:i]), i
		}
	}
	parts = append(parts, points[start:])
	// A sweep that was broken off, or a few points that were added to fill in the knee, span less than half.
	rises := func(part []Point) bool { return part[len(part)-1].InputDB > part[0].InputDB }
	longest := slices.MaxFunc(parts, func(a, b []Point) int { return cmp.Compare(len(a), len(b)) })
	ends := []Point{longest[0], longest[len(longest)/2], longest[len(longest)-1]}
	whole, counted := 0, 0
	for _, part := range parts {
		if areSweeps([][]Point{ends, part}, 0.5) && (rises(part) == rises(longest) || len(part) >= leastTurning) {
			whole, counted = whole+1, counted+len(part)
		}
	}
	if whole > 1 && 4*counted >= 3*len(points) {
		return parts
	}
	return [][]Point{points}
}

// areSweeps reports whether each part is long enough, and has more than a share of the first one's range of inputs in common with it.
func areSweeps(parts [][]Point, share float64) bool {
	span := func(part []Point) (low, high float64) {
		byInput := func(p, q Point) int { return cmp.Compare(p.InputDB, q.InputDB) }
		return slices.MinFunc(part, byInput).InputDB, slices.MaxFunc(part, byInput).InputDB
	}
	low, high := span(parts[0])
	return !slices.ContainsFunc(parts, func(part []Point) bool {
		from, to := span(part)
		return len(part) < leastPoints || min(high, to)-max(low, from) <= share*(high-low)
	})
}
