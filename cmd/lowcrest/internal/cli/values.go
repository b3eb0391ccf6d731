package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lowcrest/lowcrest/internal/units"
)

// Each function here declares a flag that is stored in *p. What *p holds
// beforehand is the default, which help shows unless it is zero.

// Value declares a flag that parse reads.
func Value[T any](f *FlagSet, p *T, name, placeholder, usage string, parse func(string) (T, error)) *Flag {
	return f.add(name, placeholder, usage, func(text string) (func(), error) {
		v, err := parse(text)
		return func() { *p = v }, err
	})
}

// List declares a flag that takes values between commas, and may be repeated.
func List[T any](f *FlagSet, p *[]T, name, placeholder, usage string, parse func(string) (T, error)) *Flag {
	var values []T
	return Value(f, p, name, placeholder, usage, func(text string) ([]T, error) {
		for item := range strings.SplitSeq(text, ",") {
			v, err := parse(strings.TrimSpace(item))
			if err != nil {
				return nil, err
			}
			values = append(values, v)
		}
		return values, nil
	})
}

// Choice declares a flag that takes one of names, in any letter case and with
// or without hyphens. Help lists the names after the usage.
func Choice[S ~string](f *FlagSet, p *S, name, usage string, names []S) *Flag {
	fl := Value(f, p, name, "NAME", usage, func(text string) (S, error) { return units.Match(text, names) })
	for _, choice := range names {
		fl.Choices = append(fl.Choices, string(choice))
	}
	fl.Usage += ": " + strings.Join(fl.Choices, ", ")
	return fl.ByDefault(string(*p))
}

// Toggle declares a switch; "--name=off" clears one that saved settings have set.
func (f *FlagSet) Toggle(p *bool, name, usage string) *Flag {
	return Value(f, p, name, "", usage, func(text string) (bool, error) {
		switch word := strings.ToLower(text); {
		case slices.Contains([]string{"true", "on", "yes", "1"}, word):
			return true, nil
		case slices.Contains([]string{"false", "off", "no", "0"}, word):
			return false, nil
		}
		return false, errors.New("use on or off, or give no value")
	})
}

// Path declares a flag that names a file, a source or a destination.
func (f *FlagSet) Path(p *string, name, placeholder, usage string) *Flag {
	fl := Value(f, p, name, placeholder, usage, func(text string) (string, error) {
		if text == "" {
			return "", errors.New("the name is empty")
		}
		return text, nil
	})
	fl.IsPath = true
	return fl.ByDefault(*p)
}

// Output declares -o, --output. When it is "-", --json goes to stderr.
func (f *FlagSet) Output(p *string, placeholder, usage string) *Flag {
	return f.Path(p, "output", placeholder, usage).short("o").MistakenFor("out", "dest", "to")
}

// bounded declares a flag whose value is a number that Within can limit.
// size gives the value on Within's scale, and show writes a number on that scale.
func bounded[T comparable](f *FlagSet, p *T, name, placeholder, usage string,
	parse func(string) (T, error), size func(T) float64, show func(float64) string,
) *Flag {
	var fl *Flag
	fl = Value(f, p, name, placeholder, usage, func(text string) (T, error) {
		v, err := parse(text)
		if x := size(v); err == nil && fl.bounded && (x < fl.low || x > fl.high) {
			err = fmt.Errorf("out of range: use %s to %s%s", show(fl.low), show(fl.high), fl.missingPrefix(text))
		}
		return v, err
	})
	var zero T
	if *p != zero {
		fl.defaultText = show(size(*p))
	}
	return fl
}

// missingPrefix suggests 915M for a frequency of 915 that is out of range.
func (fl *Flag) missingPrefix(text string) string {
	if _, err := units.ParseNumber(text); err != nil || fl.Placeholder != "HZ" {
		return ""
	}
	for _, prefix := range []string{"M", "G", "k"} {
		if hz, err := units.ParseHz(text + prefix); err == nil && hz >= fl.low && hz <= fl.high {
			return "; a bare number is in hertz: did you mean " + text + prefix + "?"
		}
	}
	return ""
}

func itself(x float64) float64 { return x }

// Decimal writes x in full, with no exponent.
func Decimal(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// Frequency declares a flag in hertz or samples per second: 915M, 7.68Msps, -21k.
func (f *FlagSet) Frequency(p *float64, name, usage string) *Flag {
	return bounded(f, p, name, "HZ", usage, units.ParseHz, itself, units.Hz)
}

// Duration declares a flag that takes a length of time, never negative.
func (f *FlagSet) Duration(p *time.Duration, name, usage string) *Flag {
	return bounded(f, p, name, "TIME", usage, units.ParseDuration, time.Duration.Seconds, func(seconds float64) string {
		return units.Duration(time.Duration(seconds * float64(time.Second)))
	})
}

// Length declares --duration. Zero is refused, since leaving it out is how to ask for no limit.
func (f *FlagSet) Length(p *time.Duration, usage string) *Flag {
	return Value(f, p, "duration", "TIME", usage, func(text string) (time.Duration, error) {
		d, err := units.ParseDuration(text)
		if err == nil && d == 0 {
			err = errors.New("that would be nothing at all: give a length, such as 100ms, or leave it out")
		}
		return d, err
	}).MistakenFor("time", "length", "seconds")
}

// Number declares a flag that takes a finite number. The unit, such as "dB",
// "dBFS", "%" or "ppm", may be typed after it; "" means it has none.
func (f *FlagSet) Number(p *float64, name, unit, usage string) *Flag {
	placeholder, accepted := strings.ToUpper(unit), []string{unit}
	switch {
	case unit == "":
		placeholder = "X"
	case unit == "%":
		placeholder = "PERCENT"
	case strings.HasPrefix(unit, "dB"):
		accepted = append(accepted, "dB")
	}
	parse := func(text string) (float64, error) { return units.ParseNumber(text, accepted...) }
	return bounded(f, p, name, placeholder, usage, parse, itself, Decimal)
}

// OptionalNumber is Number for a setting that is nil until it is given.
func (f *FlagSet) OptionalNumber(p **float64, name, unit, usage string) *Flag {
	var x float64
	fl := f.Number(&x, name, unit, usage)
	read := fl.Read
	fl.Read = func(text string) (func(), error) {
		store, err := read(text)
		return func() { store(); *p = new(x) }, err
	}
	return fl
}

// Integer declares a flag that takes a whole number, which one of suffixes may follow.
func Integer[N ~int | ~int64 | ~uint64 | ~uint32 | ~uint16](f *FlagSet, p *N, name, usage string, suffixes ...string) *Flag {
	parse := func(text string) (N, error) {
		n, err := units.ParseInt(text, suffixes...)
		if err == nil && (int64(N(n)) != n || (N(n) < 0) != (n < 0)) {
			err = errors.New("out of range")
		}
		return N(n), err
	}
	return bounded(f, p, name, "N", usage, parse, func(n N) float64 { return float64(n) }, Decimal)
}

// maxThreads bounds --threads.
const maxThreads = 256

// Threads declares --threads, for which 0 means every core.
func (f *FlagSet) Threads(p *int) *Flag {
	return Integer(f, p, "threads", "threads to use; the result is the same for any").
		Within(0, maxThreads).ByDefault("all cores").MistakenFor("j", "jobs", "cores")
}
