package link

import (
	"context"
	"io"
	"time"

	"github.com/lowcrest/lowcrest/link/internal/send"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/radio"
)

// SignalOptions say how long a Signal goes on. The zero value sends the payload once.
type SignalOptions struct {
	// Duration is the length of the test pattern, by default PatternDuration.
	// It also ends a payload or its repeats early.
	Duration time.Duration
	// Repeat sends the payload again and again, with Gap of silence between.
	Repeat bool
	Gap    time.Duration
	// Burst is the length of the test pattern between gaps, by default PatternBurst.
	Burst time.Duration
	// Loop makes whole frames whose end joins their start.
	Loop bool

	Threads int // zero means one for each core
}

// The test pattern's default lengths: 100 ms and 10 ms.
const (
	PatternDuration = send.PatternDuration
	PatternBurst    = send.PatternBurst
)

// Signal is a payload as samples. It is a radio.Source.
type Signal struct {
	samples *send.Signal
	plan    *Plan
	info    radio.Info
	fit     *FitReport
	live    bool
}

// NewSignal prepares to send payload, or the test pattern if that is nil. It
// reads no payload before the first samples are taken. If c asks for a fit to an
// amplifier, the search runs here and Config has the result.
func NewSignal(ctx context.Context, c Config, payload io.Reader, o SignalOptions) (*Signal, error) {
	p, err := c.Plan()
	if err != nil {
		return nil, err
	}
	return p.Signal(ctx, payload, o)
}

// Signal is [NewSignal] for a plan.
func (p *Plan) Signal(ctx context.Context, payload io.Reader, o SignalOptions) (*Signal, error) {
	err := send.Options(o).Validate(payload == nil)
	if err != nil {
		return nil, err
	}
	s := &Signal{plan: &Plan{config: p.config.Amplified(), signal: p.signal, driver: p.driver}}
	var dpd *crest.DPD
	if p.config.Peak != modem.PeakFit {
		s.plan.config.Fit = nil
	} else if dpd, s.fit, err = s.plan.searchFit(ctx, o.Threads); err != nil {
		return nil, err
	}
	if s.samples, err = send.New(ctx, p.signal, dpd, payload, send.Options(o)); err != nil {
		return nil, err
	}
	s.info = s.samples.Info()
	s.info.Settings, s.live = s.plan.config.Settings(), payload != nil && s.info.Samples == 0 && !o.Repeat
	return s, nil
}

// Config is the configuration as sent.
func (s *Signal) Config() Config { return s.plan.Config() }

// Plan is the plan of that configuration.
func (s *Signal) Plan() *Plan { return s.plan }

// Fit is what the search for a fit found, or nil if there was none.
func (s *Signal) Fit() *FitReport { return s.fit }

// Info has 0 samples if the length cannot be known ahead.
func (s *Signal) Info() radio.Info { return s.info }

// Live reports whether the signal follows its payload as that comes, so that a radio should keep a short queue.
func (s *Signal) Live() bool { return s.live }

// BitRate is the payload's, in bits a second.
func (s *Signal) BitRate() float64 { return s.samples.BitRate() }

// Read implements radio.Source.
func (s *Signal) Read(dst []complex64) (int, error) { return s.samples.Read(dst) }

// Next implements radio.Lender.
func (s *Signal) Next() ([]complex64, error) { return s.samples.Next() }

// Close ends the signal's goroutines. It does not close the payload.
func (s *Signal) Close() error { return s.samples.Close() }

// Send pumps the signal into sink and ends that, as radio.Pump does. While a piped payload
// pauses, a radio.Paced sink gets idle subframes. It makes no check: see [Signal.Preflight].
func (s *Signal) Send(sink radio.Sink, progress func(samples int64)) (TransmitReport, error) {
	totals, err := s.samples.Pump(sink, progress)
	stats := sink.Stats()
	return TransmitReport{
		Samples: stats.Samples, RateHz: s.info.RateHz, SaturatedSamples: stats.Saturated, Underruns: stats.Underruns,
		PayloadBytes: totals.PayloadBytes, Cut: totals.Cut, RMSDBFS: totals.RMSDBFS, PeakDBFS: totals.PeakDBFS,
	}, err
}
