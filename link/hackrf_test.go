package link

import (
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv/virtualhackrf"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

func TestAFitForAHackRFIsConfinedAtEveryBandwidth(t *testing.T) {
	for mhz, rateHz := range map[float64]float64{1.4: 15.36e6, 3: 15.36e6, 5: 15.36e6, 10: 15.36e6, 15: 19.2e6, 20: 19.2e6} {
		c := DefaultConfig()
		// The results are those of an earlier fit that filled its rate, as saved settings may hold.
		c.BandwidthMHz, c.Peak, c.Fit = mhz, modem.PeakFit, &Fit{Amplifier: pa.Model{Smoothness: 3}, OBODB: 1}
		if c = c.ForHackRF(); c.RateHz != rateHz || c.fitBandHz() != rateHz/3 {
			t.Errorf("%g MHz: %g samples a second, confined to %g Hz", mhz, c.RateHz, c.fitBandHz())
		}
	}
}

func TestTransmitGivesAHackRFAFilterThatHoldsTheSignal(t *testing.T) {
	bus := virtualhackrf.Inside(t, "UNPACED=1")
	if bus == nil {
		return
	}
	c := DefaultConfig()
	c.BandwidthMHz = 20
	if _, err := Transmit(t.Context(), c, nil, "hackrf", radio.Options{FrequencyHz: 915e6}); err != nil {
		t.Fatal(err)
	}
	if r := bus.Idle(); r.RateHz != 19.2e6 || r.FilterHz != 20e6 {
		t.Errorf("the radio was set to %+v", r)
	}
}
