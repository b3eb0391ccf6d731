package units

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode"
)

// ParseDBm reads a power: 37, 37dBm, 7dBW, 5W or 500mW. A bare number is in dBm.
func ParseDBm(text string) (float64, error) {
	d, unit, err := split(text)
	if err != nil {
		return 0, err
	}
	x, err := d.scaled(0)
	unit = strings.ToLower(unit)
	if addDB, ok := map[string]float64{"": 0, "dbm": 0, "dbw": 30}[unit]; ok || err != nil {
		return x + addDB, err
	}
	oneDBm, ok := map[string]float64{"kw": 60, "w": 30, "watt": 30, "watts": 30, "mw": 0, "uw": -30, "µw": -30, "μw": -30}[unit]
	switch {
	case !ok:
		return 0, errors.New("a power is in dBm, dBW, W or mW")
	case x <= 0:
		return 0, errors.New("a power in watts must be more than 0")
	}
	return 10*math.Log10(x) + oneDBm, nil
}

// Power writes a power in dBm and in watts: 37.00 dBm (5.01 W).
func Power(dBm float64) string {
	size, unit := math.Pow(10, dBm/10-6), "kW"
	for _, smaller := range []string{"W", "mW", "µW", "nW", "pW"} {
		if size < 0.9995 {
			size, unit = 1000*size, smaller
		}
	}
	return fmt.Sprintf("%.2f dBm (%.3g %s)", dBm, size, unit)
}

// maxListBytes bounds the text of a list.
const maxListBytes = 1000

// ParseList reads key=value,key=value, where each key is one of keys and comes at most once.
func ParseList(text string, keys []string, parse func(key, value string) (float64, error)) (map[string]float64, error) {
	if len(text) > maxListBytes {
		return nil, fmt.Errorf("the list is over %d characters", maxListBytes)
	}
	values := map[string]float64{}
	for _, item := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ';' }) {
		name, value, paired := strings.Cut(strings.TrimSpace(item), "=")
		if !paired && name != "" && unicode.IsDigit(rune(name[0])) {
			return nil, fmt.Errorf("%q has no name (commas part the values, so write decimals with a point)", name)
		} else if !paired {
			return nil, fmt.Errorf("%q is not NAME=VALUE", name)
		}
		key, err := Match(strings.TrimSpace(name), keys)
		if err != nil {
			return nil, fmt.Errorf("%q: %w", name, err)
		}
		if _, twice := values[key]; twice {
			return nil, fmt.Errorf("%s is given twice", key)
		}
		if values[key], err = parse(key, value); err != nil {
			return nil, fmt.Errorf("%s: %w", strings.TrimSpace(item), err)
		}
	}
	return values, nil
}
