package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const maxBytes = 1 << 20

var plain = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\x1a", "", "\u200b", "",
	"\u2212", "-", "\u2013", "-", "\u00a0", " ", "\u202f", " ")

// readText returns the file as UTF-8 with plain line ends, spaces and minus signs.
func readText(r io.Reader) (string, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return "", err
	}
	if len(data) > maxBytes {
		return "", fmt.Errorf("the file is over %d MB, too large for such a table", maxBytes>>20)
	}
	from := unicode.UTF8
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return "", errors.New("this is a workbook; save the sheet as CSV")
	case bytes.HasPrefix(data, []byte("\xff\xfe")), bytes.IndexByte(data, 0) == 1:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(data, []byte("\xfe\xff")), bytes.IndexByte(data, 0) == 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case !utf8.Valid(data):
		from = charmap.Windows1252
	}
	data, err = from.NewDecoder().Bytes(data)
	return plain.Replace(string(data)), err
}

// record is the cells of one line, without the empty ones at its end.
type record struct {
	line  int
	cells []string
}

func (r record) cell(i int) string {
	if i < 0 || i >= len(r.cells) {
		return ""
	}
	return r.cells[i]
}

// isData tells a row of numbers from titles, headers and footers.
func (r record) isData() bool {
	i := slices.IndexFunc(r.cells, looksNumeric)
	return i >= 0 && slices.ContainsFunc(r.cells[i+1:], looksNumeric)
}

// lostNumber matches what programs write in place of a number.
var lostNumber = regexp.MustCompile(`^(?:#(?:DIV/0|N/A|NAME|NULL|NUM|REF|VALUE)|(?i:[-+]?(?:nan|inf|n/?a)\b))`)

func (r record) startsWithNumber() bool {
	return looksNumeric(r.cells[0]) || lostNumber.MatchString(r.cells[0])
}

func isComment(line string) bool {
	return strings.HasPrefix(line, "//") || strings.ContainsAny(line[:1], "#!%") && !lostNumber.MatchString(line)
}

// split cuts the text at the separator that gives the most rows of numbers.
func split(lines []string) []record {
	var best []record
	most := -1
	for _, separator := range "\t;|, " { // the comma comes late, as it may be the decimal mark
		var records []record
		rows := 0
		for line := 0; line < len(lines); {
			cells, taken := splitQuoted(lines[line:], separator)
			if taken == 0 {
				cells, taken = splitLine(lines[line], separator), 1
			}
			if r := (record{line + 1, cells}); len(r.cells) > 0 {
				records = append(records, r)
				if r.isData() {
					rows++
				}
			}
			line += taken
		}
		// Bad cells must not hand the choice to a comma that cuts decimals in two.
		if rows > most && (most <= 0 || rows > 2*most) || separator == ' ' && rows >= most && spacedDecimals(records) {
			best, most = records, rows
		}
	}
	return best
}

var bareNumber = regexp.MustCompile(`^[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?$`)

// spacedDecimals reports whether lines that were cut at spaces hold decimal commas and nothing but numbers.
func spacedDecimals(records []record) (found bool) {
	for _, r := range records {
		if !r.isData() {
			continue
		}
		for _, cell := range r.cells {
			if !bareNumber.MatchString(cell) {
				return false
			}
			found = found || strings.Contains(cell, ",")
		}
	}
	return found
}

// maxRecordLines bounds a record whose quoted cells span lines.
const maxRecordLines = 256

// splitQuoted reads a record whose quoted cells span lines, and returns how many: 0 if lines do not start with one.
func splitQuoted(lines []string, separator rune) (cells []string, taken int) {
	for quotes := 0; taken == 0 || quotes%2 == 1; taken++ {
		if taken == min(len(lines), maxRecordLines) {
			return nil, 0
		}
		quotes += strings.Count(lines[taken], `"`)
	}
	if taken == 1 {
		return nil, 0
	}
	r := csv.NewReader(strings.NewReader(strings.Join(lines[:taken], "")))
	r.Comma = separator
	cells, err := r.Read()
	if err != nil { // a stray mark, as for inches
		return nil, 0
	}
	for i, cell := range cells {
		// A circuit simulator lists a column's properties under its name.
		parts := strings.Split(cell, "\n")
		cells[i] = strings.Join(append(parts[:1], slices.DeleteFunc(parts[1:], func(part string) bool { return strings.Contains(part, " : ") })...), " ")
	}
	return trimmed(cells), taken
}

func splitLine(line string, separator rune) []string {
	text := strings.TrimSpace(line)
	if text == "" || isComment(text) && !strings.HasPrefix(text, "#,") && !strings.HasPrefix(text, "#;") { // "#" may head a column
		return nil
	}
	var cells []string
	switch {
	case separator == ' ':
		cells = strings.Fields(line)
	case strings.Contains(line, `"`):
		r := csv.NewReader(strings.NewReader(line))
		r.Comma, r.LazyQuotes, r.TrimLeadingSpace = separator, true, separator != '\t'
		cells, _ = r.Read() // with lazy quotes, one line always reads
	default:
		cells = strings.Split(line, string(separator))
	}
	return trimmed(cells)
}

func trimmed(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.Trim(cell, " \t\n\"'=")
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
