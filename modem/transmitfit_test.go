package modem

import (
	"math"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
)

func TestAnUnusableFitIsRefused(t *testing.T) {
	m := DefaultMethod()
	m.Peak = PeakFit
	pass, flat := func(dst, src []complex64) { copy(dst, src) }, func(float64) float64 { return 1 }
	for want, fit := range map[string]*Fit{
		"functions":  {Ceiling: 1, Level: 1, Gain: 1},
		"above zero": {Amplify: pass, Predistort: pass, Weight: flat, Ceiling: 1, Level: math.NaN(), Gain: 1},
	} {
		if _, err := NewTransmitter(frame.Default(), m, nil, TransmitOptions{Fit: fit}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
