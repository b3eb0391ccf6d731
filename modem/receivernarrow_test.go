package modem

import (
	"fmt"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

// checkFewSubcarriers loops back every count of subcarriers up to most, at a multiple of its nominal rate.
func checkFewSubcarriers(t *testing.T, most int, spacingHz, oversample float64) {
	t.Helper()
	p := frame.Default()
	p.Profile, p.SpacingHz, p.MCS = frame.Custom, spacingHz, 10
	for p.Subcarriers = frame.MinSubcarriers; p.Subcarriers <= most; p.Subcarriers++ {
		t.Run(fmt.Sprintf("%d of %g Hz at %gx", p.Subcarriers, spacingHz, oversample), func(t *testing.T) {
			transmit(t, p, unshaped(), TransmitOptions{RateHz: oversample * must(p.Grid()).RateHz()}, 2, 1).wantAll()
		})
	}
}

func TestReceiverOnFewSubcarriers(t *testing.T) {
	checkFewSubcarriers(t, 12, 15e3, 4)
	checkFewSubcarriers(t, 7, 1e3, 4)
}

func TestSweepReceiverFewSubcarriers(t *testing.T) {
	testenv.Sweep(t)
	for _, spacingHz := range []float64{1e3, 3750, 15e3, 120e3} {
		for _, oversample := range []float64{1, 1.5, 4} {
			checkFewSubcarriers(t, 40, spacingHz, oversample)
		}
	}
}
