package frame

import "testing"

// TestNarrowFollowsItsRule holds the numerology, which is an on-air format, to docs/frames.md.
func TestNarrowFollowsItsRule(t *testing.T) {
	for _, widthHz := range []float64{10e3, 12.5e3, 33333, 200e3, 500e3, 1399999} {
		p := Default()
		p.Profile, p.BandwidthMHz = Narrow, widthHz/1e6
		g, err := p.Grid()
		if err != nil {
			t.Fatal(err)
		}
		if lowHz, highHz := g.EdgesHz(); g.RateHz() != widthHz || g.ChannelHz != widthHz || lowHz != -0.375*widthHz || highHz != -lowHz || g.SubframeSamples() != 1512 {
			t.Errorf("%g Hz: %+v", widthHz, g)
		}
		for mcs, want := range map[int]int{0: 18, 10: 125, 28: 557} {
			p.MCS = mcs
			if e, err := NewEncoder(p, 864); err != nil || e.BlockBytes() != want {
				t.Errorf("%g Hz at MCS %d: %d bytes, want %d (%v)", widthHz, mcs, e.BlockBytes(), want, err)
			}
		}
	}
}
