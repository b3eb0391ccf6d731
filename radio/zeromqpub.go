package radio

import (
	"context"
	"slices"
	"time"

	"github.com/lowcrest/lowcrest/internal/pace"
	"github.com/lowcrest/lowcrest/radio/internal/zmtp"
)

const (
	// pubMessage is the most signal in one message, so that a slow stream is still smooth.
	pubMessage = 10 * time.Millisecond

	// pubGrace lets a subscriber that is already trying to connect hear the stream's start.
	pubGrace = 500 * time.Millisecond
)

// pubSink publishes samples in real time, whether or not anyone listens.
type pubSink struct {
	encoder
	ctx          context.Context
	name         string
	options      Options
	publisher    *zmtp.Publisher
	clock        *pace.Clock
	messageBytes int
	begun, ended bool
	released     bool // so the pause that follows is no underrun
}

func newPubSink(ctx context.Context, e Endpoint, socket *zmtp.Socket, rateHz float64, o Options) *pubSink {
	s := &pubSink{ctx: ctx, name: e.Name, options: o, publisher: zmtp.Publish(ctx, socket), clock: pace.NewClock(rateHz)}
	s.encoder = newEncoder(writerFunc(s.send), e.Format)
	s.messageBytes = s.size * int(min(max(rateHz*pubMessage.Seconds(), 1), float64(zmtp.SendBytes/s.size)))
	return s
}

func (s *pubSink) Queued() time.Duration { return s.clock.Queued() }

func (s *pubSink) Release() error {
	s.released = true
	return s.clock.Wait(s.ctx, 0)
}

func (s *pubSink) send(data []byte) (n int, err error) {
	if !s.begun {
		select {
		case <-time.After(pubGrace):
		case <-s.publisher.Joined:
		case <-s.ctx.Done():
		}
		s.begun = true
	}
	for message := range slices.Chunk(data, s.messageBytes) {
		if err := s.clock.Wait(s.ctx, pace.Lead); err != nil {
			return n, err
		}
		if s.clock.Advance(int64(len(message)/s.size)) && !s.released {
			s.stats.Underruns++
		}
		s.publisher.Send(message)
		n, s.released = n+len(message), false
	}
	return n, nil
}

func (s *pubSink) Close() error {
	if s.ended {
		return nil
	}
	s.ended = true
	_ = s.clock.Wait(s.ctx, 0) // an interruption only shortens the wait
	dropped, refused := s.publisher.Close(linger)
	if refused != nil {
		s.options.warnf("%s: %v", s.name, refused)
	}
	if dropped > 0 {
		s.options.warnf("%s: %d messages were dropped for a subscriber that did not keep up; lower the rate, or use PUSH, which waits", s.name, dropped)
	}
	select {
	case <-s.publisher.Joined:
	default:
		s.options.warnf("nothing subscribed to %s, so the signal went nowhere", s.name)
	}
	return nil
}

func (s *pubSink) Abort() {
	if !s.ended {
		s.ended = true
		_, _ = s.publisher.Close(0)
	}
}
