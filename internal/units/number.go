// Package units reads numbers and names as people type them, and writes
// quantities as people read them.
//
// A parser's error gives the cause and a spelling that works, and leaves it to
// the caller to say which setting was being read. No parser returns NaN or an
// infinity.
package units

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// maxNumberBytes bounds the text of one number with its unit.
const maxNumberBytes = 100

var (
	numberPattern  = regexp.MustCompile(`^([+-]?)([.,]?[0-9](?:[0-9.,_' ]*[0-9])?\.?)(?:[eE]([+-]?[0-9]{1,4}))? *(.*)$`)
	plainPattern   = regexp.MustCompile(`^[0-9]*\.?[0-9]*$`)
	commaPattern   = regexp.MustCompile(`^[0-9]*,[0-9]+$`)
	eitherPattern  = regexp.MustCompile(`^[1-9][0-9]{0,2},[0-9]{3}$`)
	groupedPattern = regexp.MustCompile(`^[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+|(?:_[0-9]{3})+|(?:'[0-9]{3})+|(?: [0-9]{3})+)(?:\.[0-9]*)?$`)

	errTooLarge = errors.New("the number is too large")
)

// decimal is a number kept as text, so that scaling by a prefix is exact:
// 7.68M is 7680000, not 7.68 times a million.
type decimal struct {
	mantissa string
	exponent int
}

func (d decimal) scaled(powerOfTen int) (float64, error) {
	x, err := strconv.ParseFloat(d.mantissa+"e"+strconv.Itoa(d.exponent+powerOfTen), 64)
	if err != nil {
		return 0, errTooLarge
	}
	if x == 0 {
		return 0, nil // not -0
	}
	return x, nil
}

// tidy undoes what word processors and web pages do to a pasted number.
func tidy(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case r == '−' || r == '–':
			return '-'
		case r == 'µ' || r == 'μ':
			return 'u'
		case unicode.IsSpace(r):
			return ' '
		}
		return r
	}, text))
}

// split divides text into its number and whatever follows.
func split(text string) (d decimal, unit string, err error) {
	if len(text) > maxNumberBytes {
		return d, "", fmt.Errorf("a number may have at most %d characters", maxNumberBytes)
	}
	parts := numberPattern.FindStringSubmatch(tidy(text))
	if parts == nil {
		return d, "", errors.New("not a number")
	}
	digits := parts[2]
	switch {
	case plainPattern.MatchString(digits):
	case eitherPattern.MatchString(digits):
		return d, "", fmt.Errorf("the comma is ambiguous: write %s or %s",
			strings.Replace(digits, ",", ".", 1), strings.Replace(digits, ",", "", 1))
	case commaPattern.MatchString(digits):
		digits = strings.Replace(digits, ",", ".", 1)
	case groupedPattern.MatchString(digits):
		digits = strings.NewReplacer(",", "", "_", "", "'", "", " ", "").Replace(digits)
	default:
		return d, "", errors.New("not one number: write digits with at most one decimal point")
	}
	d.mantissa = parts[1] + digits
	if parts[3] != "" {
		d.exponent, err = strconv.Atoi(parts[3])
	}
	return d, parts[4], err
}

// ParseNumber reads a plain number, which may be followed by one of the given
// units in any letter case: ParseNumber("-12 dBFS", "dBFS", "dB").
func ParseNumber(text string, units ...string) (float64, error) {
	d, unit, err := split(text)
	if err != nil {
		return 0, err
	}
	if !isUnit(unit, units) {
		return 0, wrongUnit(unit, units)
	}
	return d.scaled(0)
}

// ParseInt reads a whole number: 61, 0x3D, 1e6 or 10k, or one followed by one
// of the given units. A leading zero does not mean octal.
func ParseInt(text string, units ...string) (int64, error) {
	text = tidy(text)
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n, nil
	}
	if len(text) > 2 && strings.EqualFold(text[:2], "0x") {
		n, err := strconv.ParseInt(text, 0, 64)
		if err != nil {
			return 0, errors.New("not a hexadecimal number of at most 63 bits")
		}
		return n, nil
	}
	d, unit, err := split(text)
	if err != nil {
		return 0, err
	}
	power, prefixed := map[string]int{"k": 3, "K": 3, "M": 6, "G": 9}[unit]
	if !prefixed && !isUnit(unit, units) {
		return 0, wrongUnit(unit, units)
	}
	x, err := d.scaled(power)
	switch {
	case err != nil || math.Abs(x) >= 1<<53:
		return 0, errTooLarge
	case x != math.Trunc(x):
		return 0, errors.New("not a whole number")
	}
	return int64(x), nil
}

func isUnit(unit string, units []string) bool {
	for _, known := range units {
		if strings.EqualFold(unit, known) {
			return true
		}
	}
	return unit == ""
}

func wrongUnit(unit string, units []string) error {
	if len(units) == 0 || units[0] == "" {
		return fmt.Errorf("unexpected %q after the number", unit)
	}
	return fmt.Errorf("the unit is %s, not %q", units[0], unit)
}
