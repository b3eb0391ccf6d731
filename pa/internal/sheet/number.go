package sheet

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Units lists the units that a column takes, and those that show it to hold something else.
type Units struct {
	scales  map[string]float64 // by lower-case name
	refused []string
	wanted  string
	grouped bool // values are large enough to be written with thousands separators
}

// The quantities that columns hold.
var (
	Decibels = Units{
		scales:  map[string]float64{"db": 1, "dbm": 1, "dbw": 1, "dbfs": 1},
		refused: []string{"w", "mw", "watt", "watts", "v", "mv", "volts", "hz", "mhz", "ghz"}, wanted: "dB or dBm",
	}
	DBm = Units{
		scales:  map[string]float64{"dbm": 1},
		refused: []string{"dbc", "dbr", "dbw", "w", "mw", "hz", "khz", "mhz"}, wanted: "dBm",
	}
	DBc = Units{
		scales:  map[string]float64{"dbc": 1, "dbr": 1, "db": 1},
		refused: []string{"dbm", "dbw", "w", "mw", "hz", "khz", "mhz"}, wanted: "dBc",
	}
	Degrees = Units{
		scales: map[string]float64{"°": 1, "deg": 1, "degrees": 1, "rad": 180 / math.Pi, "radians": 180 / math.Pi},
		wanted: "degrees or radians",
	}
	Hertz = Units{
		scales: map[string]float64{"hz": 1, "k": 1e3, "khz": 1e3, "m": 1e6, "mhz": 1e6, "g": 1e9, "ghz": 1e9},
		wanted: "Hz, kHz, MHz or GHz", grouped: true,
	}
)

var (
	numberAndUnit = regexp.MustCompile(`^([-+]?(?:\d{1,3}(?:[ ']\d{3})+|\d|[.,]\d)[\d.,]*(?:[eE][-+]?\d+)?) *([\pL°]{0,7})$`)
	oneGroup      = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([.,])\d{3}$`)
	groups        = map[string]*regexp.Regexp{
		",": regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`),
		".": regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`),
	}
)

// marks are what a table's cells prove about its points and commas.
type marks struct {
	thousands string // from a cell such as 1,000,000
	decimal   string // from cells such as 2.5
}

func marksOf(data []record) (m marks) {
	for _, r := range data {
		for _, cell := range r.cells {
			number := numberAndUnit.FindStringSubmatch(cell)
			if number == nil {
				continue
			}
			for mark, pattern := range groups {
				switch grouped := pattern.MatchString(number[1]); {
				case grouped && strings.Count(cell, ",")+strings.Count(cell, ".") > 1:
					m.thousands = mark
				case !grouped && strings.Count(cell, mark) == 1 && !strings.Contains(m.decimal, mark):
					m.decimal += mark
				}
			}
		}
	}
	return m
}

func looksNumeric(cell string) bool { return numberAndUnit.MatchString(cell) }

// inHeading returns the scale of the unit that a heading names, or 1.
func (u Units) inHeading(heading string) (float64, error) {
	for _, word := range slices.Backward(words(heading)) {
		if scale, ok := u.scales[word]; ok && len(word) > 1 {
			return scale, nil
		}
		if slices.Contains(u.refused, word) {
			return 0, fmt.Errorf("%q is not in %s; convert the column", strings.TrimSpace(heading), u.wanted)
		}
	}
	return 1, nil
}

// parse reads a cell, whose own unit outranks the column's scale.
func (u Units) parse(cell string, scale float64, m marks) (float64, error) {
	if cell == "" {
		return 0, errors.New("the cell is empty; fill it or remove the row")
	}
	notNumber := fmt.Errorf("%.40q is not a number in %s", cell, u.wanted)
	match := numberAndUnit.FindStringSubmatch(cell)
	if match == nil {
		return 0, notNumber
	}
	if unit := strings.ToLower(match[2]); unit != "" {
		if scale = u.scales[unit]; scale == 0 {
			return 0, notNumber
		}
	}
	digits := strings.NewReplacer(" ", "", "'", "").Replace(match[1])
	switch group := oneGroup.FindStringSubmatch(digits); {
	case u.grouped && m.thousands != "" && groups[m.thousands].MatchString(digits):
		digits = strings.ReplaceAll(digits, m.thousands, "")
	case u.grouped && m.thousands == "" && scale < 1e6 && group != nil && m.decimal != group[1]:
		return 0, fmt.Errorf("the mark in %q may part decimals or thousands; write it without one", cell)
	}
	value, err := strconv.ParseFloat(strings.ReplaceAll(digits, ",", "."), 64)
	if err != nil {
		return 0, notNumber
	}
	return value * scale, nil
}
