package modem

import (
	"fmt"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// BenchmarkReceiver times one subframe of 20 MHz at MCS 20 and 15 dB.
func BenchmarkReceiver(b *testing.B) {
	const subframes = 20
	oversampled := unshaped()
	oversampled.Oversample = 4
	for _, c := range []struct {
		name   string
		method Method
		snrDB  float64
	}{{"1x", unshaped(), 15}, {"4x", oversampled, 15}, {"searching", unshaped(), -60}} {
		a := transmit(b, uplink(20, 20), c.method, TransmitOptions{}, subframes, 1).through(channel.Config{SNRDB: &c.snrDB})
		pieces := slices.Collect(slices.Chunk(a.samples, len(a.samples)/subframes))
		for _, path := range simd.All() {
			b.Run(fmt.Sprint(c.name, "/", path), func(b *testing.B) {
				r := must(newReceiver(a.params, a.method, a.options, func(s Subframe) error {
					if !s.OK {
						b.Error("a bad block")
					}
					return nil
				}, path))
				for i := 0; b.Loop(); i++ {
					_ = r.Write(pieces[i%subframes])
				}
			})
		}
	}
}
