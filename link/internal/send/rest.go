package send

import (
	"cmp"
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
	begun    bool
	radio    radio.Releaser // nil for a sink that needs no samples in a pause
	released bool
	hang     int64 // samples of silence until it is released

	since   time.Time
	from    int64         // the position then
	counted time.Duration // of the rest, as the packer has been told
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
	s.rest.begun, s.rest.since = b.rests, time.Now()
	s.rest.radio, _ = sink.(radio.Releaser)
}

func (s *Signal) samplesIn(d time.Duration) int64 {
	return int64(math.Ceil(d.Seconds() * s.info.RateHz))
}

func (s *Signal) beginRest() {
	r := &s.rest
	r.begun, r.released, r.since, r.from, r.counted = true, false, time.Now(), s.position, 0
	s.silence, s.blocks.resting = s.samplesIn(tailSubframes*subframeLength(s.plan)), false
}

// parityDue counts the rest so far, and gives the time until parity must be sent.
func (s *Signal) parityDue() (left time.Duration, owing bool, err error) {
	r := &s.rest
	// Silence that waits in a radio's queue has not passed by the clock yet.
	lasted := max(time.Since(r.since), time.Duration(float64(s.position-r.from)/s.info.RateHz*float64(time.Second)))
	left, owing, err = s.blocks.packer.Wait(lasted - r.counted)
	if r.counted = lasted; !owing {
		left = math.MaxInt64
	}
	return left, owing, err
}

// wait takes one step of a rest. It ends that if there is input or parity to send, and otherwise
// gives a radio some silence, or releases it.
func (s *Signal) wait() error {
	r, live := &s.rest, s.blocks.live
	limit, _, err := s.parityDue()
	if err != nil {
		return err
	}
	held := r.radio != nil && !r.released
	switch {
	case held && s.position == 0: // input that is on its way should not cost the radio's opening twice
		limit = hangTime
	case held && r.hang > 0:
		limit = min(limit, r.radio.Queued()-liveReserve)
	case held:
		limit = 0
	}
	ready, err := live.await(limit)
	left, owing, parityErr := s.parityDue()
	switch err = cmp.Or(err, parityErr); {
	case err != nil:
		return err
	case ready && s.options.Datagrams && !owing && live.exhausted(): // they have no end packet to send
		return io.EOF
	case ready:
		if r.hang = s.samplesIn(hangTime); s.options.Datagrams {
			time.Sleep(gatherTime)
		}
	case left == 0:
	case held && r.hang > 0:
		s.silence = s.samplesIn(hangStep)
		r.hang -= s.silence
		return nil
	case held:
		r.released = true
		return r.radio.Release()
	default:
		return nil
	}
	r.begun = false
	s.tx.Resume()
	return nil
}
