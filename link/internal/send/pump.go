package send

import (
	"cmp"
	"context"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/radio"
)

// Totals are what a Signal has sent.
type Totals struct {
	PayloadBytes      int64
	Cut               bool // the payload's end was never sent
	RMSDBFS, PeakDBFS float64
	Saturated         int64 // in rendering, before the sink
}

// Pump runs the signal into sink and ends that. While a piped payload pauses, a radio.Paced sink gets idle subframes.
func (s *Signal) Pump(sink radio.Sink, progress func(samples int64)) (Totals, error) {
	b := s.blocks
	ctx, cancel := context.WithCancel(b.ctx)
	defer cancel()
	if paced, ok := sink.(radio.Paced); ok && b.piped && b.packer != nil && s.position == 0 {
		b.payload.Reader = newLiveInput(ctx, b.payload.Reader, paced.Queued)
	}
	err := radio.Pump(ctx, sink, cmp.Or[radio.Source](s.rendered, s), progress)
	cut := b.pattern == nil && (!b.whole.Load() || s.rendered != nil && err != nil)
	return Totals{
		PayloadBytes: b.payload.bytes.Load(), Cut: cut, Saturated: s.saturated,
		RMSDBFS: decibel.FromPower(s.meter.energy / float64(s.meter.samples)), PeakDBFS: decibel.FromPower(float64(s.meter.peak)),
	}, err
}

// meteredSubframes is how much of a signal its levels are measured on, since they do not change.
const meteredSubframes = 100

type levelMeter struct {
	vec           vec.Kernels
	left, samples int64
	energy        float64
	peak          float32
}

func (m *levelMeter) write(samples []complex64) {
	if m.left -= int64(len(samples)); m.left+int64(len(samples)) > 0 {
		m.samples += int64(len(samples))
		m.energy += m.vec.Energy(samples)
		m.peak = max(m.peak, m.vec.PeakPower(samples))
	}
}
