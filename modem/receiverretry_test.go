package modem

import (
	"testing"

	"github.com/lowcrest/lowcrest/frame"
)

// The weakest code that LTE has, at a rate of 0.9, must outlast clipping on a clean channel.
func TestAWeakCodeSurvivesClipping(t *testing.T) {
	if testing.Short() {
		t.Skip("a loss shows only in many blocks")
	}
	t.Run("the receiver, at half the EVM limit", func(t *testing.T) {
		p, m := uplink(20, 27), DefaultMethod()
		p.CyclicPrefix, m.EVMBudgetPercent = frame.ExtendedPrefix, 4
		transmit(t, p, m, TransmitOptions{RateHz: 30.72e6}, 150, 1).wantAll()
	})
	t.Run("the default budget, on one resource block", func(t *testing.T) {
		p := uplink(1.4, 27)
		p.CyclicPrefix, p.RBCount = frame.ExtendedPrefix, 1
		transmit(t, p, DefaultMethod(), TransmitOptions{RateHz: 1.92e6}, 800, 1).wantAll()
	})
}
