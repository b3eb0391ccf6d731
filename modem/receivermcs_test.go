package modem

import (
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// changingMCS is an unbroken run of subframes, one at each MCS of a list, for a receiver that is told p.
func changingMCS(t *testing.T, p frame.Params, o TransmitOptions, list ...int) *transmission {
	t.Helper()
	var a *transmission
	for i, mcs := range list {
		own := p
		own.MCS, own.FirstSubframe = mcs, i%10
		part := transmit(t, own, unshaped(), TransmitOptions{}, 1, byte(i))
		if i == 0 {
			a = part
		} else {
			a.samples, a.blocks = append(a.samples, part.samples...), append(a.blocks, part.blocks...)
		}
	}
	a.params, a.options.AutoMCS = p, true
	if o.RateHz != 0 {
		a = a.through(channel.Config{RateHz: o.RateHz})
		a.options.RateHz, a.options.OffsetHz = o.RateHz, o.OffsetHz
	}
	return a.shifted(o.OffsetHz)
}

// MCS 10 and 11 carry blocks of one size, as do 20 and 21, and differ only in the modulation.
func TestReceiverDetectsEveryMCS(t *testing.T) {
	t.Parallel()
	var list []int
	for i := range frame.MaxMCS + 1 {
		list = append(list, (28+i*11)%(frame.MaxMCS+1))
	}
	list = append(list, 10, 11, 10, 21, 20, 21)
	var found []int
	for _, s := range changingMCS(t, uplink(1.4, 10), TransmitOptions{}, list...).overAir(21e3).wantAll() {
		found = append(found, s.MCS)
	}
	if !slices.Equal(found, list) {
		t.Errorf("found %v, want %v", found, list)
	}
}

// The SNRs are those of TestReceiverSensitivity.
func TestReceiverDetectsTheMCSNearItsLimit(t *testing.T) {
	t.Parallel()
	for mcs, snrDB := range map[int]float64{5: -0.25, 20: 11.25, 28: 18.75} {
		a := changingMCS(t, uplink(5, 15), TransmitOptions{}, mcs, mcs-1, mcs-4, mcs)
		a.through(channel.Config{SNRDB: &snrDB, CFOHz: 21e3}).checkAll("sent at MCS %d and below", mcs)
	}
}

func TestReceiverKeepsToTheMCSGiven(t *testing.T) {
	a := changingMCS(t, uplink(1.4, 10), TransmitOptions{}, 10, 9, 10)
	a.options.AutoMCS = false
	if good := a.good(a.receive()); !slices.Equal(good, []int{0, 2}) {
		t.Errorf("good %v, want those at MCS 10", good)
	}
}

// Zeros are a codeword of every MCS, so a block that is nearly all zeros passes the CRC of a wrong one.
func TestReceiverDetectsTheMCSOfPadding(t *testing.T) {
	p := uplink(1.4, 8)
	size := must(newPlan(p, unshaped())).blockBytes
	payload := make([]byte, 3*size)
	payload[0], payload[2*size+1] = 1, 1
	a := transmitPayload(t, p, unshaped(), TransmitOptions{}, payload)
	a.params.MCS, a.options.AutoMCS = 2, true
	a.overAir(0).wantAll()
}
