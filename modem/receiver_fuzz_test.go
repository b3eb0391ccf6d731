package modem

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
)

// FuzzReceiver splices arbitrary floats into a signal, so that they reach a receiver in every state.
func FuzzReceiver(f *testing.F) {
	narrow, block, comb := uplink(1.4, 0), frame.Default(), unshaped()
	narrow.RBCount, block.Profile, block.Subcarriers, comb.Comb = 1, frame.Custom, 12, 4
	transmissions := []*transmission{
		transmit(f, uplink(1.4, 20), unshaped(), TransmitOptions{}, 4, 1), transmit(f, narrow, DefaultMethod(), TransmitOptions{RateHz: 2e6}, 4, 1),
		transmit(f, block, unshaped(), TransmitOptions{}, 4, 1), transmit(f, uplink(1.4, 5), comb, TransmitOptions{}, 4, 1),
	}
	for i, word := range []uint32{0, 1, 0x7f7fffff, 0x7fc00000, 0x70000000, 0x3f800000, 0x5f000000, 0x20000000} {
		f.Add(uint8(i), uint16(1500*i), uint16(700*i), uint16(i), binary.LittleEndian.AppendUint32([]byte{1, 2, 3, 0x3e}, word))
	}
	f.Fuzz(func(t *testing.T, mode uint8, at, length, drop uint16, data []byte) {
		a := transmissions[int(mode)%len(transmissions)]
		pattern := make([]complex64, len(data)/8, len(data)/8+1)
		must(binary.Decode(data, binary.LittleEndian, pattern))
		pattern = append(pattern, 0)[:max(len(pattern), 1)]
		cut := int(at) % len(a.samples)
		a = a.with(a.samples[:cut], slices.Repeat(pattern, int(length)/len(pattern)/4+1), a.samples[min(cut+int(drop), len(a.samples)):])
		a.tb = t
		before := math.Inf(-1)
		for _, s := range a.receive(5000) {
			if sum := s.StartSample + s.CFOHz + s.ClockPPM + s.SNRDB + s.EVMPercent; math.IsNaN(sum) || math.IsInf(sum, 0) || s.StartSample <= before {
				t.Fatalf("after a subframe at %g came %+v", before, s)
			}
			before = s.StartSample
		}
	})
}
