package send

import (
	"errors"
	"fmt"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/units"
)

// Options are link.SignalOptions.
type Options struct {
	Duration   time.Duration
	Repeat     bool
	Gap, Burst time.Duration
	Loop       bool
	Threads    int

	RedundancyPercent             float64
	Latency                       time.Duration
	Datagrams, PushToTalk, Prompt bool
}

// The test pattern's default lengths.
const (
	PatternDuration = 100 * time.Millisecond
	PatternBurst    = 10 * time.Millisecond
)

// maxLatency bounds the queue of datagrams.
const maxLatency = time.Minute

// Validate refuses options that make no sense for a payload, or for the test pattern, in packets or raw.
func (o Options) Validate(pattern, raw bool) error {
	switch {
	case o.Duration < 0 || o.Gap < 0 || o.Burst < 0 || o.Latency < 0:
		return errors.New("a length of time cannot be negative")
	case o.Gap > 0 && !o.Repeat:
		return errors.New("a gap goes between repeats: repeat the signal, or leave the gap out")
	case o.Burst > 0 && (o.Gap == 0 || !pattern):
		return errors.New("a burst length is for the test pattern between gaps: give a gap and no payload, or leave it out")
	case o.Loop && o.Repeat:
		return errors.New("a loop is one pass, for its player to repeat: choose a loop or repeats")
	case !(o.RedundancyPercent >= 0 && o.RedundancyPercent <= frame.MaxRedundancyPercent):
		return fmt.Errorf("a redundancy of %g %% is out of range: use 0 to %d", o.RedundancyPercent, frame.MaxRedundancyPercent)
	case o.Latency > maxLatency:
		return fmt.Errorf("a latency of %s is too long: use %s or less", units.Duration(o.Latency), units.Duration(maxLatency))
	}
	for _, option := range []struct {
		name      string
		set, live bool
	}{{"redundancy", o.RedundancyPercent > 0, false}, {"a payload of datagrams", o.Datagrams, true}, {"push-to-talk", o.PushToTalk, true}} {
		switch {
		case !option.set:
		case pattern:
			return fmt.Errorf("%s is not for the test pattern: give a payload, or leave it out", option.name)
		case raw:
			return fmt.Errorf("%s needs packets, and raw blocks have none: leave one of them out", option.name)
		case option.live && (o.Repeat || o.Loop):
			return fmt.Errorf("%s is live, and cannot be repeated or looped: leave one of them out", option.name)
		}
	}
	return nil
}
