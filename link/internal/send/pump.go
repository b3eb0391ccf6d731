package send

import (
	"cmp"
	"context"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/encoded"
	"github.com/lowcrest/lowcrest/internal/pace"
	"github.com/lowcrest/lowcrest/radio"
)

// Totals are what a Signal has sent.
type Totals struct {
	PayloadBytes                int64
	Datagrams, DroppedDatagrams int64
	Cut                         bool // the payload's end was never sent
	RMSDBFS, PeakDBFS           float64
	Saturated                   int64 // in rendering, before the sink
}

// Pump runs the signal into sink and ends that.
func (s *Signal) Pump(sink radio.Sink, progress func(samples int64)) (Totals, error) {
	b := s.blocks
	ctx, cancel := context.WithCancel(b.ctx)
	defer cancel()
	if _, paced := sink.(radio.Paced); !paced && s.options.Datagrams {
		sink = &clockedSink{sink, ctx, pace.NewClock(s.info.RateHz)}
	}
	if s.position == 0 {
		s.follow(sink)
		sink = s.encodeFor(sink)
	}
	err := radio.Pump(ctx, sink, cmp.Or[radio.Source](s.rendered, s), progress)
	if err == nil {
		s.loopback.end()
	}
	cut := b.pattern == nil && !s.options.Datagrams && (!b.whole.Load() || s.rendered != nil && err != nil)
	var datagrams, dropped int64
	if b.live != nil {
		datagrams, dropped = b.live.stop()
	}
	return Totals{
		Datagrams: datagrams, DroppedDatagrams: dropped,
		PayloadBytes: b.payload.bytes.Load(), Cut: cut, Saturated: s.saturated,
		RMSDBFS: decibel.FromPower(s.meter.power()), PeakDBFS: decibel.FromPower(float64(s.meter.peak)),
	}, err
}

// encodeFor has the workers do sink's conversion, if it allows, and returns what Pump should write to.
func (s *Signal) encodeFor(sink radio.Sink) radio.Sink {
	bytes, ok := sink.(encoded.Sink)
	if !ok {
		return sink
	}
	sampleBytes, encode := bytes.Encoding()
	if encode == nil {
		return sink
	}
	return &encodedSink{sink, bytes, s, s.tx.Encode(sampleBytes, encode)}
}

// encodedSink is written what signal's Next returns. Where the workers made just that, it takes their bytes.
type encodedSink struct {
	radio.Sink
	bytes  encoded.Sink
	signal *Signal
	last   func() (data []byte, saturated int)
}

func (e *encodedSink) Write(samples []complex64) error {
	if e.signal.lentWhole {
		return e.bytes.WriteEncoded(e.last())
	}
	return e.Sink.Write(samples)
}

// clockedSink gives a real-time signal to a sink that would take it at any speed.
type clockedSink struct {
	radio.Sink
	ctx   context.Context
	clock *pace.Clock
}

func (c *clockedSink) Queued() time.Duration { return c.clock.Queued() }

func (c *clockedSink) Write(samples []complex64) error {
	if err := c.clock.Wait(c.ctx, pace.Lead); err != nil {
		return err
	}
	c.clock.Advance(int64(len(samples)))
	return c.Sink.Write(samples)
}

// meteredSubframes is how much of a signal its levels are measured on, since they do not change.
const meteredSubframes = 100

type levelMeter struct {
	vec           vec.Kernels
	gate          *burst.Gate // finds when a scheduled signal is on; otherwise nil
	left, samples int64
	energy        float64
	peak          float32
}

func (m *levelMeter) write(samples []complex64) {
	if m.left <= 0 {
		return
	}
	if m.peak = max(m.peak, m.vec.PeakPower(samples)); m.gate == nil {
		m.Signal(samples)
	} else {
		m.gate.Write(samples)
	}
	if m.peak > 0 { // the first SRS may be long in coming
		m.left -= int64(len(samples))
	}
}

// power is the mean while the signal is on. Nothing is measured after it.
func (m *levelMeter) power() float64 {
	if m.left = 0; m.gate != nil {
		m.gate.Close()
		m.gate = nil
	}
	return m.energy / float64(m.samples)
}

func (m *levelMeter) Signal(samples []complex64) {
	m.samples, m.energy = m.samples+int64(len(samples)), m.energy+m.vec.Energy(samples)
}
func (m *levelMeter) Restart()          { m.samples, m.energy = 0, 0 }
func (*levelMeter) Silence([]complex64) {}
func (*levelMeter) End()                {}
