package crest

import (
	"fmt"
	"math"
)

// Band is where a signal lies in its samples.
type Band struct {
	RateHz float64
	// LowHz and HighHz are the signal's edges.
	LowHz, HighHz float64
	// GuardHz is the gap between each edge and the next signal. With 0, nothing is filtered.
	GuardHz float64
}

// The filter is flat over the signal and flatShare of the guard band, where clipping noise
// costs no EVM. It is half down near the guard's middle, and has fallen to nothing at stopShare.
const (
	flatShare = 0.15
	stopShare = 0.95
)

// leastGuardShare of the sample rate bounds a filter's length, and so its memory.
const leastGuardShare = 1e-5

// FlatHz is how far past each edge the band's filter is flat.
func (b Band) FlatHz() float64 { return flatShare * b.GuardHz }

// StopHz is how far past each edge the band's filter is 44 dB down.
func (b Band) StopHz() float64 { return stopShare * b.GuardHz }

// GuardFor is the widest guard band whose filter stops within roomHz of an edge.
func GuardFor(roomHz float64) float64 { return roomHz / stopShare }

func (b Band) validate() error {
	switch {
	case !(b.RateHz > 0) || math.IsInf(b.RateHz, 1):
		return fmt.Errorf("a band needs a positive sample rate, not %g", b.RateHz)
	case !(b.LowHz < b.HighHz && b.edgeHz() <= b.RateHz):
		return fmt.Errorf("%g to %g Hz is not a band of samples at %g S/s: give its lower edge first, and count from the samples' centre", b.LowHz, b.HighHz, b.RateHz)
	case b.GuardHz != 0 && !(b.GuardHz >= leastGuardShare*b.RateHz && b.GuardHz <= b.RateHz):
		return fmt.Errorf("a guard band of %g Hz is out of range: use %g to %g, or 0 for no filter", b.GuardHz, leastGuardShare*b.RateHz, b.RateHz)
	}
	return nil
}

// edgeHz is the signal's reach from 0 Hz.
func (b Band) edgeHz() float64 { return max(-b.LowHz, b.HighHz) }

// Filter returns the channel filter: linear in phase, with its delay taken out.
func (b Band) Filter() (Stage, error) { return b.bands().Filter() }

func (b Band) passband() passband {
	return passband{
		low:   (b.LowHz - b.FlatHz()) / b.RateHz,
		high:  (b.HighHz + b.FlatHz()) / b.RateHz,
		skirt: (stopShare - flatShare) * b.GuardHz / b.RateHz,
	}
}
