// Package sheet reads a table of numbers as spreadsheets and instruments save it: in any
// common encoding, with any separator and decimal mark, under titles, comments and a
// header, and with units in the header or the cells.
package sheet

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// Column describes one column that the caller wants.
type Column struct {
	Name     string
	Words    []string // lower-case words, any of which marks the column in a header
	Units    Units
	Optional bool // reads as 0 where the table lacks it
}

// Row is one row of data, with a value for each wanted column.
type Row struct {
	Line   int
	Values []float64
}

// Table is a text cut into cells.
type Table struct {
	records []record
	lines   []string // as they were written, comments too
}

// Open reads a table whose columns are not yet known.
func Open(r io.Reader) (Table, error) {
	text, err := readText(r)
	if err != nil {
		return Table{}, err
	}
	lines := slices.Collect(strings.Lines(text))
	return Table{split(lines), lines}, nil
}

// Read is Open and then Rows.
func Read(r io.Reader, columns []Column) ([]Row, error) {
	table, err := Open(r)
	if err != nil {
		return nil, err
	}
	return table.Rows(columns)
}

// Mentions reports whether a row of several cells has one of some lower-case words.
func (t Table) Mentions(anyOf ...string) bool {
	return slices.ContainsFunc(t.records, func(r record) bool {
		return len(r.cells) > 1 && slices.ContainsFunc(r.cells, Column{Words: anyOf}.named)
	})
}

// Width is the most numbers in a row.
func (t Table) Width() (width int) {
	for _, r := range t.records {
		if r.isData() {
			width = max(width, len(slices.DeleteFunc(slices.Clone(r.cells), func(cell string) bool { return !looksNumeric(cell) })))
		}
	}
	return width
}

// Rows returns the data. Columns are found by the header's words, or taken in order if no header names them.
func (t Table) Rows(columns []Column) ([]Row, error) {
	records, err := t.body(names(columns))
	if err != nil {
		return nil, err
	}
	// A header outranks an instrument's preamble, which may hold numbers too.
	for i, header := range records {
		if places := namedPlaces(header, columns); places != nil {
			return readRows(header, records[i+1:], columns, places)
		}
	}
	first := firstData(records)
	var header record
	if first > 0 && len(records[first-1].cells) > 1 {
		header = records[first-1]
	}
	places, err := orderedPlaces(header, records[first:], columns)
	if err != nil {
		return nil, err
	}
	return readRows(header, records[first:], columns, places)
}

// body returns the records without any footer.
func (t Table) body(columns string) ([]record, error) {
	end := len(t.records)
	for end > 0 && !t.records[end-1].isData() {
		end--
	}
	if end == 0 {
		return nil, fmt.Errorf("no row of numbers found; the columns are %s", columns)
	}
	for end < len(t.records) && t.records[end].startsWithNumber() {
		end++ // a row cut short is a fault, not a footer
	}
	return t.records[:end], nil
}

// firstData returns where the numbers start, in a table whose header is not known.
func firstData(records []record) int {
	first := slices.IndexFunc(records, record.isData)
	for first > 0 && len(records[first-1].cells) > 1 && records[first-1].startsWithNumber() {
		first--
	}
	return first
}

func names(columns []Column) string {
	var list []string
	for _, c := range columns {
		list = append(list, c.Name)
	}
	return strings.Join(list, ", ")
}

// words splits a heading such as "Pout (dBm)" or "inputDb" into lower-case words.
func words(heading string) []string {
	heading = strings.ToLower(heading)
	list := strings.FieldsFunc(heading, func(r rune) bool { return !unicode.IsLetter(r) })
	for i, word := range list {
		if word == "in" && i > 0 && i+1 < len(list) && !slices.Contains([]string{"p", "power", "level", "rf"}, list[i-1]) {
			list[i] = "" // as in "gain in dB"
		}
		for _, unit := range []string{"dbm", "db", "deg", "mhz", "khz", "hz", "power"} {
			if stem, ok := strings.CutSuffix(word, unit); ok && stem != "" && !slices.Contains([]string{"m", "k", "g"}, stem) {
				list = append(list, stem, unit)
				break
			}
		}
	}
	return list
}

func (c Column) named(heading string) bool {
	return slices.ContainsFunc(words(heading), func(w string) bool { return slices.Contains(c.Words, w) })
}

// namedPlaces returns each column's cell, -1 for one left out, or nil if r is no header.
func namedPlaces(r record, columns []Column) []int {
	places := make([]int, len(columns))
	// Last first: "output phase" is a phase, and "phase in degrees" no input.
	for k, c := range slices.Backward(columns) {
		places[k] = -1
		for i, cell := range r.cells {
			if c.named(cell) && !slices.Contains(places[k+1:], i) {
				places[k] = i
				break
			}
		}
		if places[k] < 0 && !c.Optional {
			return nil
		}
	}
	return places
}

// orderedPlaces takes the columns from left to right, after any empty ones.
func orderedPlaces(header record, data []record, columns []Column) ([]int, error) {
	start := slices.IndexFunc(data[0].cells, func(cell string) bool { return cell != "" })
	width := 0
	for _, r := range data {
		if r.isData() {
			width = max(width, len(r.cells)-start)
		}
		if width > len(columns) {
			return nil, fmt.Errorf("row %d has %d columns: keep only %s, or name them in a header "+
				"(with decimal commas, separate by semicolons)", r.line, width, names(columns))
		}
	}
	places := make([]int, len(columns))
	for k, c := range columns {
		places[k] = start + k
		if c.Optional && k >= width {
			places[k] = -1
		}
		heading := header.cell(places[k])
		other := slices.ContainsFunc(columns, func(o Column) bool { return o.named(heading) })
		if !c.named(heading) && (other || slices.Contains(words(heading), "gain")) {
			return nil, fmt.Errorf("row %d: %q stands where %s is expected; the columns are %s",
				header.line, heading, c.Name, names(columns))
		}
	}
	return places, nil
}

func readRows(header record, data []record, columns []Column, places []int) ([]Row, error) {
	var unitRow record
	if len(data) > 0 && !slices.ContainsFunc(data[0].cells, looksNumeric) {
		unitRow, data = data[0], data[1:]
	}
	scales, marks := make([]float64, len(columns)), marksOf(data)
	for k, c := range columns {
		if c.Optional && !slices.ContainsFunc(data, func(r record) bool { return r.cell(places[k]) != "" }) {
			places[k] = -1
		}
		var err error
		if scales[k], err = c.Units.inHeading(header.cell(places[k]) + " " + unitRow.cell(places[k])); err != nil {
			return nil, fmt.Errorf("row %d: %s: %w", header.line, c.Name, err)
		}
	}
	var rows []Row
	for _, r := range data {
		if slices.Equal(r.cells, header.cells) {
			continue // repeated at each page
		}
		if header.cells != nil && len(r.cells) > len(header.cells) {
			return nil, fmt.Errorf("row %d has %d cells under a header of %d (with decimal commas, separate by semicolons)",
				r.line, len(r.cells), len(header.cells))
		}
		row := Row{r.line, make([]float64, len(columns))}
		for k, c := range columns {
			if places[k] < 0 {
				continue
			}
			var err error
			if row.Values[k], err = c.Units.parse(r.cell(places[k]), scales[k], marks); err != nil {
				return nil, fmt.Errorf("row %d: %s: %w", r.line, c.Name, err)
			}
		}
		rows = append(rows, row)
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("row %d: no numbers follow this header", header.line)
	}
	return rows, nil
}
