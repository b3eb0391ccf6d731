package link

import (
	"context"
)

// Loopback has [Signal.Send] decode the samples as it writes them, rounded to SignalOptions.Format, with no
// noise and no channel. At the first block that does not come back it calls lost, with the number that did.
// It stops there, or once the distortion has proved far below what the code corrects. LTE's own waveform and code
// with the default distortion are not decoded at all. It must come before the first samples are taken.
func (s *Signal) Loopback(lost func(goodBlocks int64)) error {
	return s.samples.Listen(s.plan.roundedBits(s.format), lost)
}

// Rehearse is [Signal.Loopback] for a signal that is sent in real time, or not at all. It decodes a short
// stretch of the test pattern now, and so may miss a rare loss.
func (s *Signal) Rehearse(ctx context.Context, lost func(goodBlocks int64)) error {
	return s.samples.Rehearse(ctx, s.plan.roundedBits(s.format), lost)
}

// GapsPassForLoss reports whether the gaps between raw bursts are such that a receiver must take them for lost blocks.
func (s *Signal) GapsPassForLoss() bool { return s.samples.GapsPassForLoss() }

// HasShortGaps reports whether bursts are under a subframe apart, which may be why a receiver misses some.
func (s *Signal) HasShortGaps() bool { return s.samples.HasShortGaps() }
