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
		refused: []string{"dbc", "dbr", "dbw", "w", "mw"}, wanted: "dBm",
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
	oneGroup      = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)
	groups        = map[string]*regexp.Regexp{
		",": regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`),
		".": regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`),
	}
)

// thousandsMark returns the mark that some cell, such as 1,000,000, shows to part thousands.
func thousandsMark(data []record) string {
	for _, r := range data {
		for _, cell := range r.cells {
			for mark, pattern := range groups {
				if strings.Count(cell, ",")+strings.Count(cell, ".") > 1 && pattern.MatchString(cell) {
					return mark
				}
			}
		}
	}
	return ""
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
func (u Units) parse(cell string, scale float64, thousands string) (float64, error) {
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
	switch {
	case u.grouped && thousands != "" && groups[thousands].MatchString(digits):
		digits = strings.ReplaceAll(digits, thousands, "")
	case u.grouped && thousands == "" && scale < 1e6 && oneGroup.MatchString(digits):
		return 0, fmt.Errorf("the comma in %q may mark decimals or thousands; write it without one", cell)
	}
	value, err := strconv.ParseFloat(strings.ReplaceAll(digits, ",", "."), 64)
	if err != nil {
		return 0, notNumber
	}
	return value * scale, nil
}
