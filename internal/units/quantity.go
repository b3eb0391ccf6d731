package units

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

// ParseHz reads a frequency or a sample rate: 915M, 915MHz, 915e6, 2.4 GHz,
// 7.68Msps, 20 MS/s or -21k. A bare number is in hertz.
func ParseHz(text string) (float64, error) {
	d, unit, err := split(text)
	if err != nil {
		return 0, fmt.Errorf("%w (examples: 915M, 2.4GHz, 7.68e6)", err)
	}
	// "mhz" is how people type MHz without the shift key; "m" and "mHz" are correct SI for milli.
	if unit == "m" || unit == "mHz" {
		return 0, fmt.Errorf("a small m is ambiguous (milli or mega): write %sM for megahertz", d.mantissa)
	}
	prefix := strings.ToLower(unit)
	for _, base := range []string{"hz", "sps", "s/s", "sa/s"} {
		if rest, found := strings.CutSuffix(prefix, base); found {
			prefix = strings.TrimSpace(rest)
			break
		}
	}
	power, known := map[string]int{"": 0, "k": 3, "m": 6, "g": 9}[prefix]
	if !known {
		return 0, fmt.Errorf("unknown unit %q: use Hz, kHz, MHz or GHz, or just k, M or G", unit)
	}
	return d.scaled(power)
}

// ParseMHz reads a channel's width and returns it in megahertz. A bare number
// under 1000 is in megahertz already; anything else is read as by ParseHz.
func ParseMHz(text string) (float64, error) {
	if mhz, err := ParseNumber(text); err == nil && math.Abs(mhz) < 1000 {
		return mhz, nil
	}
	hz, err := ParseHz(text)
	return hz / 1e6, err
}

var (
	// A digit after a letter starts the next part of 1m30s, unless it is an exponent's.
	durationPart  = regexp.MustCompile(`^[^a-zA-Z]*(?:[eE][+-]?[0-9]+)? *[a-zA-Z]*`)
	durationUnits = map[string]time.Duration{
		"ns": time.Nanosecond, "us": time.Microsecond, "usec": time.Microsecond,
		"ms": time.Millisecond, "msec": time.Millisecond,
		"s": time.Second, "sec": time.Second, "secs": time.Second, "second": time.Second, "seconds": time.Second,
		"m": time.Minute, "min": time.Minute, "mins": time.Minute, "minute": time.Minute, "minutes": time.Minute,
		"h": time.Hour, "hr": time.Hour, "hour": time.Hour, "hours": time.Hour,
	}
)

// ParseDuration reads a length of time that is not negative: 500ms, 2 s, 5µs,
// 10min or 1m30s. A bare number is in seconds.
func ParseDuration(text string) (time.Duration, error) {
	var nanoseconds float64
	for rest, first := tidy(text), true; first || rest != ""; first = false {
		part := durationPart.FindString(rest)
		rest = rest[len(part):]
		d, unit, err := split(part)
		if err != nil {
			return 0, fmt.Errorf("%w (examples: 500ms, 2s, 10min)", err)
		}
		scale, known := durationUnits[strings.ToLower(unit)]
		switch {
		case unit == "" && first:
			scale = time.Second
		case unit == "":
			return 0, errors.New("the last number has no unit: write it as in 1m30s")
		case !known || unit == "M":
			return 0, fmt.Errorf("unknown unit %q: use us, ms, s, min or h", unit)
		}
		x, err := d.scaled(0)
		if err != nil {
			return 0, err
		}
		if x < 0 {
			return 0, errors.New("a length of time cannot be negative")
		}
		nanoseconds += x * float64(scale)
	}
	switch {
	case nanoseconds >= math.MaxInt64:
		return 0, errTooLarge
	case nanoseconds > 0 && nanoseconds < 0.5:
		return 0, errors.New("shorter than a nanosecond")
	}
	return time.Duration(math.Round(nanoseconds)), nil
}
