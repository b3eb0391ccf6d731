package units

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

// Hz writes a frequency to ten digits, without trailing zeros: "433.92 MHz".
func Hz(hz float64) string { return prefixed(hz, 10, "Hz") }

// MHzOrKHz writes a frequency in a format, and turns to kHz where a narrow channel would lose its digits.
func MHzOrKHz(format string, hz float64) string {
	if math.Abs(hz) < 0.5e6 {
		return fmt.Sprintf(format+" kHz", hz/1e3)
	}
	return fmt.Sprintf(format+" MHz", hz/1e6)
}

// Rate writes a sample rate: "30.72 MS/s".
func Rate(hz float64) string { return prefixed(hz, 10, "S/s") }

// BitRate writes bits per second to four digits: "4.392 Mbit/s".
func BitRate(perSecond float64) string { return prefixed(perSecond, 4, "bit/s") }

// Bytes writes a size to three digits, with decimal prefixes: "246 MB".
func Bytes(n int64) string { return prefixed(float64(n), 3, "B") }

// Duration writes a length of time to four digits, or to the second from a
// minute up: "12.5 ms", "2 min 5 s".
func Duration(d time.Duration) string {
	switch size := d.Abs(); {
	case size >= time.Hour:
		d = d.Round(time.Minute)
		return fmt.Sprintf("%d h %d min", d/time.Hour, (d%time.Hour).Abs()/time.Minute)
	case size >= time.Minute:
		d = d.Round(time.Second)
		return fmt.Sprintf("%d min %d s", d/time.Minute, (d%time.Minute).Abs()/time.Second)
	case size >= time.Second || d == 0:
		return fmt.Sprintf("%.4g s", d.Seconds())
	case size >= time.Millisecond:
		return fmt.Sprintf("%.4g ms", d.Seconds()*1e3)
	default:
		return fmt.Sprintf("%.4g µs", d.Seconds()*1e6)
	}
}

// Count writes a number with its noun, adding an s unless the number is 1.
func Count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func prefixed(x float64, digits int, unit string) string {
	// Round first, so that 999.9 kB becomes 1 MB and not 1000 kB.
	if rounded, err := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64); err == nil {
		x = rounded
	}
	for i, prefix := range []string{"", "k", "M", "G", "T", "P"} {
		if scaled := x / math.Pow10(3*i); math.Abs(scaled) < 1000 {
			return fmt.Sprintf("%.*g %s%s", digits, scaled, prefix, unit)
		}
	}
	return fmt.Sprintf("%.*g %s", digits, x, unit)
}
