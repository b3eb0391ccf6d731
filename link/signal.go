package link

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/modem"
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

// The test pattern's default lengths.
const (
	PatternDuration = 100 * time.Millisecond
	PatternBurst    = 10 * time.Millisecond
)

// Signal is a payload as samples. It is a radio.Source.
type Signal struct {
	ctx     context.Context
	config  Config
	info    radio.Info
	grid    frame.Grid
	options modem.TransmitOptions
	fit     *FitReport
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
}

// NewSignal prepares to send payload, or the test pattern if that is nil. It
// reads no payload before the first samples are taken. If c asks for a fit to an
// amplifier, the search runs here and Config has the result.
func NewSignal(ctx context.Context, c Config, payload io.Reader, o SignalOptions) (*Signal, error) {
	if err := errors.Join(c.Validate(), o.validate(payload == nil)); err != nil {
		return nil, err
	}
	s := &Signal{ctx: ctx, blocks: &blockStream{ctx: ctx}, meter: levelMeter{vec: vec.On(simd.Best())}}
	s.grid, _ = c.Grid() // Validate has passed
	s.options = modem.TransmitOptions{RateHz: c.RateHz, OffsetHz: -c.LOOffsetHz, LevelDBFS: c.LevelDBFS, Threads: o.Threads}
	var err error
	if c.Peak != modem.PeakFit {
		c.Fit = nil
	} else if s.fit, err = c.fit(ctx, &s.options); err != nil {
		return nil, err
	}
	if s.tx, err = modem.NewTransmitter(c.Params, c.Method, s.blocks, s.options); err != nil {
		return nil, err
	}
	s.config, s.info = c, radio.Info{RateHz: s.tx.RateHz(), Format: radio.CF32, Settings: c.Settings()}
	s.meter.left = s.tx.Samples(meteredSubframes)
	if err := s.schedule(payload, o); err != nil {
		s.tx.Close()
		return nil, err
	}
	return s, nil
}

func (o SignalOptions) validate(pattern bool) error {
	switch {
	case o.Duration < 0 || o.Gap < 0 || o.Burst < 0:
		return errors.New("a length of time cannot be negative")
	case o.Gap > 0 && !o.Repeat:
		return errors.New("a gap goes between repeats: repeat the signal, or leave the gap out")
	case o.Burst > 0 && (o.Gap == 0 || !pattern):
		return errors.New("a burst length is for the test pattern between gaps: give a gap and no payload, or leave it out")
	case o.Loop && o.Repeat:
		return errors.New("a loop is one pass, for its player to repeat: choose a loop or repeats")
	}
	return nil
}

func (s *Signal) subframeSeconds() float64 {
	return float64(s.grid.SubframeSamples()) / s.grid.RateHz()
}

// subframes is the least number that lasts d.
func (s *Signal) subframes(d time.Duration) int64 {
	return max(1, int64(math.Ceil(d.Seconds()/s.subframeSeconds()-1e-6)))
}

// schedule sets up the blocks and works out the length, if it can be known.
func (s *Signal) schedule(payload io.Reader, o SignalOptions) error {
	b := s.blocks
	if err := b.open(s.config, s.tx.BlockBytes(), payload, o.Repeat); err != nil {
		return err
	}
	if payload == nil && !o.Repeat && o.Duration == 0 {
		o.Duration = PatternDuration
	}
	subframes := b.passBlocks
	if o.Duration > 0 && o.Gap == 0 {
		b.allowed = s.subframes(o.Duration)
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
	}
	return nil
}

func (s *Signal) scheduleBursts(o SignalOptions) error {
	// The filters' tails lie in the gap, so that the period is as asked.
	s.gapSamples = max(0, int64(math.Round(o.Gap.Seconds()*s.info.RateHz))-s.tx.Samples(0))
	s.zeros = make([]complex64, 1<<14)
	s.blocks.bursts = true
	if o.Burst == 0 {
		o.Burst = PatternBurst
	}
	s.blocks.patternBlocks = s.subframes(o.Burst)
	s.limit = int64(math.Round(o.Duration.Seconds() * s.info.RateHz))
	s.info.Samples = s.limit
	if o.Duration > 0 && !s.allowBurst() {
		return fmt.Errorf("a duration of %s does not hold one subframe and its fades: make it longer", units.Duration(o.Duration))
	}
	return nil
}

// allowBurst limits the next burst to the time that is left, and reports whether there is any.
func (s *Signal) allowBurst() bool {
	if s.limit > 0 {
		left := float64(s.limit - s.position - s.silence - s.tx.Samples(0) - 1)
		s.blocks.allowed = int64(left / s.info.RateHz / s.subframeSeconds())
	}
	return s.blocks.allowed > 0
}

func (s *Signal) scheduleLoop(subframes int64) error {
	period := int64(s.grid.Period)
	seconds := float64(period) * s.subframeSeconds()
	whole := func(x float64) bool { return math.Abs(x-math.Round(x)) < 1e-4 }
	if !whole(seconds*s.info.RateHz) || !whole(seconds*s.config.LOOffsetHz) {
		return fmt.Errorf("a loop's ends join only if its rate and offset are multiples of %s, the frame rate: change them or leave them out", units.Hz(1/seconds))
	}
	s.frameSamples = int64(math.Round(seconds * s.info.RateHz))
	s.info.Samples = s.blocks.makeLoop(period, subframes) / period * s.frameSamples
	return nil
}

// Config is the configuration as sent.
func (s *Signal) Config() Config { return s.config }

// Fit is what the search for a fit found, or nil if there was none.
func (s *Signal) Fit() *FitReport { return s.fit }

// Info has 0 samples if the length cannot be known ahead.
func (s *Signal) Info() radio.Info { return s.info }

// BitRate is the payload's, in bits a second.
func (s *Signal) BitRate() float64 { return 8 * float64(s.blocks.capacity) / s.subframeSeconds() }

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
	if samples := s.unread; len(samples) > 0 {
		s.unread = nil
		return samples, nil
	}
	for s.silence == 0 {
		samples, err := s.tx.Next()
		if errors.Is(err, io.EOF) && s.blocks.bursts {
			s.pause()
			continue
		} else if err != nil {
			return nil, err
		}
		if s.blocks.sent.Load() == 0 { // only the filters' flush, which must not pass for a recording
			continue
		}
		if samples = s.trim(samples); len(samples) > 0 {
			s.meter.write(samples)
			return samples, nil
		}
	}
	n := min(s.silence, int64(len(s.zeros)))
	s.silence, s.position = s.silence-n, s.position+n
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
	period := int64(s.grid.Period)
	end := (s.blocks.sent.Load() + period - 1) / period * s.frameSamples
	return samples[min(max(s.frameSamples-start, 0), n):min(max(end-start, 0), n)]
}

// Close ends the signal's goroutines. It does not close the payload.
func (s *Signal) Close() error {
	s.tx.Close()
	return nil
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
