package units

import (
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

// checkParser runs a parser over spellings it must read, and over spellings it
// must refuse with a message that has the given words.
func checkParser[T comparable](t *testing.T, parse func(string) (T, error), good map[string]T, bad map[string]string) {
	t.Helper()
	for text, want := range good {
		if got, err := parse(text); err != nil || got != want {
			t.Errorf("%q = %v, %v; want %v", text, got, err, want)
		}
	}
	for text, words := range bad {
		if got, err := parse(text); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%q = %v, %v; want an error with %q", text, got, err, words)
		}
	}
}

func TestParseHz(t *testing.T) {
	checkParser(t, ParseHz, map[string]float64{
		"915M": 915e6, "915MHz": 915e6, "915e6": 915e6, "915E+6": 915e6, "915mhz": 915e6, "915 MHZ": 915e6,
		"2.4 GHz": 2.4e9, "2,4 GHz": 2.4e9, "2.4\u00a0GHz": 2.4e9, "2.4g": 2.4e9, " 433.92M ": 433.92e6,
		"7.68Msps": 7680000, "15.36 MS/s": 15360000, "20 MSa/s": 20e6, "7680k": 7680000, "8.19M": 8190000,
		"-21k": -21e3, "−21 kHz": -21e3, "+.5K": 500, "5.": 5, "0": 0, "50Hz": 50,
		"915,000,000": 915e6, "915_000_000": 915e6, "915 000 000 Hz": 915e6, "1,500.5": 1500.5, "0,125k": 125,
	}, map[string]string{
		"915m": "ambiguous", "915mHz": "915M", "433,920M": "433.920 or 433920", "1.2.3M": "one decimal point",
		"": "not a number", "M": "not a number", "NaN": "not a number", "inf": "not a number", "--5": "not a number",
		"0x10": "unknown unit", "5 ms": "unknown unit", "5MM": "unknown unit", "1e": "unknown unit", "9 15M": "one number",
		"1e999": "too large", "1e308G": "too large", strings.Repeat("1", 101): "at most 100",
	})
}

func TestParseMHz(t *testing.T) {
	checkParser(t, ParseMHz,
		map[string]float64{"5": 5, "1.4": 1.4, "1,4": 1.4, "1.4M": 1.4, "1400k": 1.4, "20 MHz": 20, "5e6": 5, "5Hz": 5e-6},
		map[string]string{"5m": "ambiguous", "five": "not a number"})
}

func TestParseDuration(t *testing.T) {
	checkParser(t, ParseDuration, map[string]time.Duration{
		"500ms": 500 * time.Millisecond, "500 MS": 500 * time.Millisecond, "2": 2 * time.Second, "0": 0,
		"1e-3": time.Millisecond, "1e-3s": time.Millisecond, "5µs": 5000, "5us": 5000, "0.29s": 290 * time.Millisecond,
		"10m": 10 * time.Minute, "1m30s": 90 * time.Second, "1 h 30 min": 90 * time.Minute, "2 seconds": 2 * time.Second,
	}, map[string]string{
		"": "not a number", "-1s": "negative", "1m-30s": "negative", "1m30": "no unit", "1M": "unknown unit",
		"5Hz": "unknown unit", "1e30": "too large", "1e-12": "nanosecond", "1:30": "unknown unit", "s": "not a number",
	})
}

func TestParseNumber(t *testing.T) {
	checkParser(t, func(text string) (float64, error) { return ParseNumber(text, "dBFS", "dB") },
		map[string]float64{"-12": -12, "-12 dbfs": -12, "3dB": 3, "2,5": 2.5},
		map[string]string{"3dBm": "the unit is dBFS", "3%": "the unit is dBFS", "nan": "not a number"})
}

func TestParseInt(t *testing.T) {
	checkParser(t, func(text string) (int64, error) { return ParseInt(text, "x") },
		map[string]int64{"010": 10, "0x3D": 61, "-4": -4, "4x": 4, "1e6": 1e6, "1.5k": 1500, "6.0": 6, "9223372036854775807": math.MaxInt64},
		map[string]string{"2.5": "whole", "9223372036854775808": "too large", "0xZZ": "hexadecimal", "4y": "unit", "1,000": "ambiguous"})
}

func TestMatch(t *testing.T) {
	names := []string{"scfdma", "ofdm", "16qam", "64qam", "pi2bpsk", "mulaw", "conv12", "base-station"}
	checkParser(t, func(text string) (string, error) { return Match(text, names) }, map[string]string{
		"SC-FDMA": "scfdma", "16-QAM": "16qam", "16 qam": "16qam", "π/2-BPSK": "pi2bpsk", "µ-law": "mulaw",
		"conv1/2": "conv12", "BaseStation": "base-station",
	}, map[string]string{
		"ofmd": "did you mean ofdm?", "scfmda": "did you mean scfdma?", "base": "did you mean base-station?",
		"zigbee": "use scfdma, ofdm, 16qam", "": "or base-station",
	})
}

func TestFormats(t *testing.T) {
	for _, c := range [][2]string{
		{Hz(433.92e6), "433.92 MHz"}, {Hz(-21e3), "-21 kHz"}, {Hz(0), "0 Hz"}, {Hz(2400000001), "2.400000001 GHz"},
		{Rate(30.72e6), "30.72 MS/s"}, {BitRate(4392000), "4.392 Mbit/s"},
		{Bytes(999), "999 B"}, {Bytes(999_900), "1 MB"}, {Bytes(245_760_000), "246 MB"},
		{Duration(12500 * time.Microsecond), "12.5 ms"}, {Duration(125 * time.Second), "2 min 5 s"},
		{Duration(90 * time.Minute), "1 h 30 min"}, {Duration(0), "0 s"}, {Duration(5200), "5.2 µs"},
		{Count(1, "block"), "1 block"}, {Count(0, "block"), "0 blocks"},
		{List([]string{"a"}, "or"), "a"}, {List([]string{"a", "b", "c"}, "or"), "a, b or c"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestWhatIsPrintedCanBeTyped(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		hz := float64(rapid.Int64Range(-9e9, 9e9).Draw(t, "hz"))
		for _, text := range []string{Hz(hz), Rate(hz)} {
			if got, err := ParseHz(text); err != nil || got != hz {
				t.Fatalf("ParseHz(%q) = %v, %v; want %v", text, got, err, hz)
			}
		}
		d := time.Duration(rapid.Int64Range(0, 1e14).Draw(t, "duration"))
		if got, err := ParseDuration(d.String()); err != nil || got != d {
			t.Fatalf("ParseDuration(%q) = %v, %v", d.String(), got, err)
		}
	})
}

// FuzzNumbers holds the parsers to the standard library's, wherever both accept the text.
func FuzzNumbers(f *testing.F) {
	for _, seed := range []string{"915M", "2,4 GHz", "-1e-3", "1h30m", "0x3D", "1,000,000.5", "5µs", "."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		hz, err := ParseHz(text)
		if math.IsNaN(hz) || math.IsInf(hz, 0) {
			t.Fatalf("ParseHz(%q) = %v", text, hz)
		}
		if want, plainErr := strconv.ParseFloat(text, 64); err == nil && plainErr == nil && hz != want {
			t.Fatalf("ParseHz(%q) = %v, want %v", text, hz, want)
		}
		d, err := ParseDuration(text)
		if d < 0 {
			t.Fatalf("ParseDuration(%q) = %v", text, d)
		}
		if want, plainErr := time.ParseDuration(text); err == nil && plainErr == nil && (d-want).Abs() > 100+want/1e12 {
			t.Fatalf("ParseDuration(%q) = %v, want %v", text, d, want)
		}
		n, err := ParseInt(text)
		if want, plainErr := ParseNumber(text); err == nil && plainErr == nil && float64(n) != want {
			t.Fatalf("ParseInt(%q) = %v, want %v", text, n, want)
		}
		if name, err := Match(text, []string{"ofdm", "16qam"}); err == nil && name != Fold(text) {
			t.Fatalf("Match(%q) = %q", text, name)
		}
	})
}
