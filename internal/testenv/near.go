package testenv

import (
	"math"
	"testing"
)

// Near fails the test unless got is within tolerance of want. NaN is near nothing.
func Near(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		tb.Errorf("%s is %.6g, want %.6g ± %g", what, got, want, tolerance)
	}
}
