package frame

import (
	"math"
	"testing"
)

// Worked by hand from TS 36.101 table 6.5.2.3.1-1: 4 blocks of QPSK at the bottom of 25.
func TestInBandLimitsHaveAllTheirTerms(t *testing.T) {
	p := Default()
	p.RBCount = 4
	g, err := p.Grid()
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		what                string
		powerDBm, carrierHz float64
		rb                  int
		wantDB              float64
	}{
		{"beside the allocation", 23, 0, 4, -18.14},
		{"at the floor", 23, 0, 18, -30},
		{"the carrier: -28.14 and -21.98", 23, 0, 12, -21.04},
		{"the carrier under 1 GHz: -28.14 and -18.98", 23, 900e6, 12, -18.48},
		{"the image: -32.96 and -25", 23, 0, 24, -24.36},
		{"the image over 1 GHz: -32.96 and -28", 23, 2e9, 21, -26.80},
		{"at a low power: -57 dBm over -36.02", -30, 0, 18, -20.98},
		{"within the allocation", 23, 0, 3, math.Inf(1)},
	} {
		if got := g.InBandLimitsDB(c.powerDBm, c.carrierHz)[c.rb]; got != c.wantDB && !(math.Abs(got-c.wantDB) < 0.01) {
			t.Errorf("%s: %.2f dB, want %.2f", c.what, got, c.wantDB)
		}
	}
}
