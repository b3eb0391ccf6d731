// Package send turns a payload into a signal: it schedules blocks, repeats, gaps and loops, feeds
// a sink that cannot wait, and measures the signal before a radio is keyed.
package send

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

// Signal is a payload as samples. It is a radio.Source.
type Signal struct {
	plan    plan.Signal
	options Options
	info    radio.Info
	tx      *modem.Transmitter
	blocks  *blockStream

	frameSamples int64 // of a loop; otherwise 0
	gapSamples   int64
	limit        int64 // of samples, where there are gaps

	position int64 // samples made, a loop's lead-in included
	silence  int64 // samples of it still due
	zeros    []complex64
	unread   []complex64
	meter    levelMeter
	loopback *loopback // nil unless the samples are decoded as they are made

	lentWhole bool // Next last returned just what the transmitter did

	rest rest

	// Set by Render.
	folder    string
	rendered  radio.Source
	saturated int64
}

// New prepares to send payload, or the test pattern if that is nil. o has been validated.
func New(ctx context.Context, p plan.Signal, payload io.Reader, o Options) (s *Signal, err error) {
	s = &Signal{plan: p, options: o, blocks: &blockStream{ctx: ctx}, meter: levelMeter{vec: vec.On(simd.Best())}}
	if s.tx, err = modem.NewTransmitter(p.Params, p.Method, s.blocks, p.TransmitOptions(o.Threads)); err != nil {
		return nil, err
	}
	s.info, s.meter.left = radio.Info{RateHz: s.tx.RateHz(), Format: radio.CF32}, s.tx.Samples(meteredSubframes)
	if p.Schedule != nil {
		s.meter.gate = p.NewGate(int(s.info.RateHz/p.Grid.SpacingHz), &s.meter)
	}
	if err := s.schedule(payload, o); err != nil {
		s.tx.Close()
		return nil, err
	}
	return s, nil
}

// LeadSeconds is the time before the first subframe.
func (s *Signal) LeadSeconds() float64 { return s.tx.LeadSamples() / s.tx.RateHz() }

func (s *Signal) subframeSeconds() float64 {
	return float64(s.plan.Grid.SubframeSamples()) / s.plan.Grid.RateHz()
}

func subframeLength(p plan.Signal) time.Duration {
	return time.Duration(math.Round(float64(p.Grid.SubframeSamples()) / p.Grid.RateHz() * float64(time.Second)))
}

// subframes is the least number that lasts d.
func (s *Signal) subframes(d time.Duration) int64 {
	return max(1, int64(math.Ceil(d.Seconds()/s.subframeSeconds()-1e-6)))
}

// schedule sets up the blocks and works out the length, if it can be known.
func (s *Signal) schedule(payload io.Reader, o Options) error {
	b := s.blocks
	if payload != nil && !s.plan.Params.HasBlocks() {
		return fmt.Errorf("%s carries no payload: leave that out, and give a duration", s.plan.Params.PhysicalChannel)
	}
	if err := b.open(s.plan, payload, o); err != nil {
		return err
	}
	if payload == nil && !o.Repeat && o.Duration == 0 {
		o.Duration = PatternDuration
	}
	subframes := b.passBlocks
	if o.Duration > 0 && o.Gap == 0 {
		b.allowed = s.wholePreambles(s.subframes(o.Duration))
		if payload == nil || o.Repeat || subframes > b.allowed {
			subframes = b.allowed
		}
	} else if o.Repeat {
		subframes = 0
	}
	switch {
	case o.Loop:
		return s.scheduleLoop(subframes)
	case o.Gap > 0:
		return s.scheduleBursts(o)
	case subframes > 0:
		s.info.Samples = s.tx.Samples(subframes)
		return s.checkSounds(subframes, "duration")
	}
	return nil
}

func (s *Signal) scheduleBursts(o Options) error {
	// The filters' tails lie in the gap, so that the period is as asked.
	s.gapSamples = max(0, int64(math.Round(o.Gap.Seconds()*s.info.RateHz))-s.tx.Samples(0))
	s.blocks.bursts = true
	if o.Burst == 0 {
		o.Burst = PatternBurst
	}
	s.blocks.patternBlocks = s.wholePreambles(s.subframes(o.Burst))
	if err := s.checkSounds(s.blocks.patternBlocks, "burst"); err != nil {
		return err
	}
	s.limit = int64(math.Round(o.Duration.Seconds() * s.info.RateHz))
	s.info.Samples = s.limit
	if o.Duration > 0 && !s.allowBurst() {
		return fmt.Errorf("a duration of %s does not hold one subframe and its filters' tails: make it longer", units.Duration(o.Duration))
	}
	return nil
}

// allowBurst limits the next burst to the time that is left, and reports whether there is any.
func (s *Signal) allowBurst() bool {
	if s.limit > 0 {
		left := float64(s.limit - s.position - s.silence - s.tx.Samples(0) - 1)
		s.blocks.allowed = s.withoutCutPreamble(int64(left / s.info.RateHz / s.subframeSeconds()))
	}
	return s.blocks.allowed > 0
}

func (s *Signal) scheduleLoop(subframes int64) error {
	period := int64(s.plan.Period())
	seconds := float64(period) * s.subframeSeconds()
	whole := func(x float64) bool { return math.Abs(x-math.Round(x)) < 1e-4 }
	if period > longestLoopPeriod {
		return fmt.Errorf("the control bits and the SRS repeat together only after %d subframes, too many for a loop: give the lists a length that divides 20", period)
	}
	if !whole(seconds*s.info.RateHz) || !whole(seconds*s.plan.LOOffsetHz) {
		return fmt.Errorf("a loop's ends join only if its rate and offset are multiples of %s, the frame rate: change them or leave them out", units.Hz(1/seconds))
	}
	s.frameSamples = int64(math.Round(seconds * s.info.RateHz))
	s.info.Samples = s.blocks.makeLoop(period, subframes) / period * s.frameSamples
	return nil
}

// Info has 0 samples if the length cannot be known ahead.
func (s *Signal) Info() radio.Info { return s.info }

// Plan is the signal as it is made, with any DPD.
func (s *Signal) Plan() plan.Signal { return s.plan }

// BitRate is the payload's, in bits a second.
func (s *Signal) BitRate() float64 {
	if !s.plan.Params.HasBlocks() {
		return 0
	}
	return 8 * s.blocks.capacity / s.subframeSeconds()
}

// Group is zero for a signal with no redundancy.
func (s *Signal) Group() frame.Group {
	if s.blocks.packer == nil {
		return frame.Group{}
	}
	return s.blocks.packer.Group()
}

// Read implements radio.Source.
func (s *Signal) Read(dst []complex64) (n int, err error) {
	if len(s.unread) == 0 {
		s.unread, err = s.Next()
	}
	n = copy(dst, s.unread)
	s.unread = s.unread[n:]
	return n, err
}

// Next implements radio.Lender.
func (s *Signal) Next() ([]complex64, error) {
	s.lentWhole = false
	if samples := s.unread; len(samples) > 0 {
		s.unread = nil
		return samples, nil
	}
	if s.position == 0 {
		s.follow(nil)
	}
	for s.silence == 0 {
		if s.rest.begun {
			if err := s.wait(); err != nil {
				return nil, err
			}
			continue
		}
		samples, err := s.tx.Next()
		if errors.Is(err, io.EOF) {
			s.loopback.endBurst(s.wholeBlocks())
		}
		switch {
		case errors.Is(err, io.EOF) && s.blocks.resting:
			s.beginRest()
		case errors.Is(err, io.EOF) && s.blocks.bursts:
			s.pause()
		case err != nil:
			return nil, err
		case s.blocks.sent.Load() > 0: // or else it is only the filters' flush, which must not pass for a recording
			if kept := s.trim(samples); len(kept) > 0 {
				s.meter.write(kept)
				s.loopback.hear(kept)
				s.lentWhole = len(kept) == len(samples)
				return kept, nil
			}
		}
	}
	if s.zeros == nil {
		s.zeros = make([]complex64, 1<<14)
	}
	n := min(s.silence, int64(len(s.zeros)))
	s.silence, s.position = s.silence-n, s.position+n
	s.loopback.hearSilence(s.zeros[:n])
	return s.zeros[:n], nil
}

// pause starts a gap, or the silence that fills the time left.
func (s *Signal) pause() {
	if s.silence = s.gapSamples; s.allowBurst() {
		s.tx.Resume()
	} else {
		s.silence, s.blocks.bursts = s.limit-s.position, false
	}
}

// trim counts samples, and takes a loop's lead-in and its tail off them.
func (s *Signal) trim(samples []complex64) []complex64 {
	start, n := s.position, int64(len(samples))
	s.position += n
	if s.frameSamples == 0 {
		return samples
	}
	// The blocks run ahead of the samples, so their frames are all there are or enough.
	period := int64(s.plan.Period())
	end := (s.blocks.sent.Load() + period - 1) / period * s.frameSamples
	return samples[min(max(s.frameSamples-start, 0), n):min(max(end-start, 0), n)]
}

// Close ends the signal's goroutines. It does not close the payload.
func (s *Signal) Close() error {
	if s.blocks.live != nil {
		s.blocks.live.stop()
	}
	if s.tx.Close(); s.rendered != nil {
		_ = s.rendered.Close() // it was only read
	}
	return os.RemoveAll(s.folder)
}
