// Package clean says which signal EVM is measured against.
package clean

import (
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
)

// Twin is m as it applies to p, with no window, filter or treatment of the stream.
func Twin(m modem.Method, p frame.Params) modem.Method {
	m = m.Resolve(p)
	if m.Peak == modem.PeakClip || m.Peak == modem.PeakRing || m.Peak == modem.PeakFit {
		m.Peak = modem.PeakNone
	}
	if m.Shaping == modem.ShapingAuto {
		m.Shaping = modem.ShapingNone
	}
	return m
}
