package modem

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem/crest"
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

func TestTheOlderFormOfADPDGivesTheSameSamples(t *testing.T) {
	p, m := frame.Default(), Method{Peak: PeakFit}
	p.BandwidthMHz = 1.4
	pass, flat := func(dst, src []complex64) { copy(dst, src) }, func(hz float64) float64 { return 1 + math.Abs(hz)/1e6 }
	var made [2][]complex64
	for i, o := range []TransmitOptions{
		{Fit: &Fit{Amplify: pass, Predistort: pass, Weight: flat, Ceiling: 0.9, Level: 0.8, BandHz: 1e6, Gain: 0.5}},
		{DPD: &crest.DPD{Amplifier: crest.Amplifier{Amplify: pass, Predistort: pass}, Weight: flat, Ceiling: 0.9, Level: 0.8, LimitHz: 1e6, Gain: 0.5}},
	} {
		tx, err := NewTransmitter(p, m, strings.NewReader("a block"), o)
		if err != nil {
			t.Fatal(err)
		}
		made[i], _ = tx.Next()
		tx.Close()
	}
	if len(made[0]) == 0 || !slices.Equal(made[0], made[1]) {
		t.Error("the samples differ")
	}
}
