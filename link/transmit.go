package link

import (
	"context"
	"io"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/radio"
)

// TransmitReport is what a transmission did.
type TransmitReport struct {
	Samples          int64   `json:"samples"`
	RateHz           float64 `json:"sample_rate_hz"`
	SaturatedSamples int64   `json:"saturated_samples"`
	Underruns        int64   `json:"underruns"`

	// PayloadBytes counts every repeat. Cut is set if the payload's end was never sent.
	PayloadBytes int64 `json:"payload_bytes"`
	Cut          bool  `json:"payload_cut"`

	// The levels are those of the first 100 subframes.
	RMSDBFS  float64 `json:"rms_dbfs"`
	PeakDBFS float64 `json:"peak_dbfs"`
}

// Transmit sends payload, or the test pattern if that is nil, once to the
// destination that radio.Create makes of dest and o. A HackRF gets the rate and the
// filter that suit the signal, unless c and o give them, and needs the same LOOffsetHz in
// both. It is keyed with no check of the signal's limits: [Signal.Preview] makes one.
func Transmit(ctx context.Context, c Config, payload io.Reader, dest string, o radio.Options) (TransmitReport, error) {
	if e, _ := radio.Identify(dest); e.Kind == radio.HackRF {
		if err := c.planHackRF(&o); err != nil {
			return TransmitReport{}, err
		}
	}
	signal, err := NewSignal(ctx, c, payload, SignalOptions{})
	if err != nil {
		return TransmitReport{}, err
	}
	defer signal.Close()
	info := signal.Info()
	info.FrequencyHz = o.FrequencyHz
	sink, err := radio.Create(ctx, dest, info, o)
	if err != nil {
		return TransmitReport{}, err
	}
	return signal.Send(sink, nil)
}

// Send pumps the signal into sink and ends that, as radio.Pump does. While a
// piped payload pauses, a radio.Paced sink gets idle subframes.
func (s *Signal) Send(sink radio.Sink, progress func(samples int64)) (TransmitReport, error) {
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	b := s.blocks
	if paced, ok := sink.(radio.Paced); ok && b.piped && b.packer != nil && s.position == 0 {
		b.live = newLiveInput(ctx, b.payload, paced.Queued)
	}
	err := radio.Pump(ctx, sink, s, progress)
	stats := sink.Stats()
	return TransmitReport{
		Samples: stats.Samples, RateHz: s.info.RateHz, SaturatedSamples: stats.Saturated, Underruns: stats.Underruns,
		PayloadBytes: b.payloadBytes.Load(), Cut: b.pattern == nil && !b.whole.Load(),
		RMSDBFS:  decibel.FromPower(s.meter.energy / float64(s.meter.samples)),
		PeakDBFS: decibel.FromPower(float64(s.meter.peak)),
	}, err
}
