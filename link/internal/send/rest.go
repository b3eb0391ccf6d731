package send

import (
	"io"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/radio"
)

const (
	// tailSubframes of silence follow a burst, since a receiver looks that far ahead to acquire.
	tailSubframes = 6
	// hangTime is the pause after which a radio is released. It is longer than the gaps between a video's frames.
	hangTime = 250 * time.Millisecond
	// hangStep is the silence that a radio is given at a time until then.
	hangStep = 5 * time.Millisecond
	// gatherTime lets datagrams that were sent together start a burst together.
	gatherTime = 2 * time.Millisecond
	// queueTime of datagrams may wait, or the latency if that is longer. A video's key frame comes all at once.
	queueTime = time.Second
)

// rest is the silence between the bursts of a payload that pauses.
type rest struct {
	begun bool
	radio radio.Releaser // nil for a sink that needs no samples in a pause
	hang  int64          // samples of silence until it is released
}

// follow makes the signal keep up with a piped payload, if the options or the sink need that. sink is nil if it is not known.
func (s *Signal) follow(sink radio.Sink) {
	b, o := s.blocks, s.options
	paced, isPaced := sink.(radio.Paced)
	prompt := (o.Prompt || o.Datagrams) && !o.Loop && o.Gap == 0
	if b.live != nil || !b.piped || b.packer == nil || !isPaced && !prompt && !o.PushToTalk {
		return
	}
	live := liveOptions{datagrams: o.Datagrams}
	if isPaced {
		live.queued = paced.Queued
	}
	if o.Datagrams {
		live.queueBytes, live.duration = int(math.Ceil(s.BitRate()/8*max(queueTime, o.Latency).Seconds())), o.Duration
	}
	b.live, b.rests = newLiveInput(b.ctx, b.payload.Reader, live), o.PushToTalk || !isPaced
	b.payload.Reader = b.live
	s.rest.begun = b.rests
	s.rest.radio, _ = sink.(radio.Releaser)
}

func (s *Signal) samplesIn(d time.Duration) int64 {
	return int64(math.Ceil(d.Seconds() * s.info.RateHz))
}

func (s *Signal) beginRest() {
	s.silence = s.samplesIn(tailSubframes * subframeLength(s.plan))
	s.rest.begun, s.rest.hang, s.blocks.resting = true, s.samplesIn(hangTime), false
}

// wait ends the rest when there is input. Until a radio is released, it may instead make some silence due.
func (s *Signal) wait() error {
	r, limit := &s.rest, time.Duration(math.MaxInt64)
	switch {
	case r.radio == nil:
	case r.hang > 0:
		limit = r.radio.Queued() - liveReserve
	case s.position == 0: // input that is on its way should not cost the radio's opening twice
		limit = hangTime
	default:
		limit = 0
	}
	ready, err := s.blocks.live.await(limit)
	switch {
	case err != nil:
		return err
	case !ready && r.hang > 0:
		s.silence = s.samplesIn(hangStep)
		r.hang -= s.silence
		return nil
	case !ready:
		if err := r.radio.Release(); err != nil {
			return err
		}
		if _, err := s.blocks.live.await(math.MaxInt64); err != nil {
			return err
		}
	}
	if s.options.Datagrams {
		if s.blocks.live.exhausted() { // datagrams have no end packet to send
			return io.EOF
		}
		time.Sleep(gatherTime)
	}
	r.begun = false
	s.tx.Resume()
	return nil
}
