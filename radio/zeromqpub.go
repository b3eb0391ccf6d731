package radio

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/lowcrest/lowcrest/radio/internal/zmtp"
)

const (
	// pubLead is how far the stream may run ahead of the clock, to ride out a late writer.
	pubLead = 50 * time.Millisecond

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
	rateHz       float64
	messageBytes int
	timer        *time.Timer
	ended        bool

	mu    sync.Mutex // guards the clock, which Queued reads
	start time.Time  // when the first of sent samples was due
	sent  int64
}

func newPubSink(ctx context.Context, e Endpoint, socket *zmtp.Socket, rateHz float64, o Options) *pubSink {
	s := &pubSink{ctx: ctx, name: e.Name, options: o, publisher: zmtp.Publish(ctx, socket), rateHz: rateHz, timer: time.NewTimer(0)}
	s.encoder = newEncoder(writerFunc(s.send), e.Format)
	s.messageBytes = s.size * int(min(max(rateHz*pubMessage.Seconds(), 1), float64(zmtp.SendBytes/s.size)))
	return s
}

func (s *pubSink) Queued() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return max(s.ahead(), 0)
}

// ahead is the time until the next sample is due.
func (s *pubSink) ahead() time.Duration {
	return time.Until(s.start.Add(time.Duration(float64(s.sent) / s.rateHz * float64(time.Second))))
}

func (s *pubSink) send(data []byte) (n int, err error) {
	if s.start.IsZero() {
		if err := s.wait(pubGrace, s.publisher.Joined); err != nil {
			return 0, err
		}
	}
	for message := range slices.Chunk(data, s.messageBytes) {
		if err := s.wait(s.Queued()-pubLead, nil); err != nil {
			return n, err
		}
		s.advance(len(message) / s.size)
		s.publisher.Send(message)
		n += len(message)
	}
	return n, nil
}

// advance moves the clock on. A writer that is a little late catches up; after
// a longer pause the clock starts again, so that no burst follows.
func (s *pubSink) advance(samples int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.start.IsZero() || s.ahead() < -pubLead {
		if !s.start.IsZero() {
			s.stats.Underruns++
		}
		s.start, s.sent = time.Now(), 0
	}
	s.sent += int64(samples)
}

// wait sleeps for d, or until early is closed.
func (s *pubSink) wait(d time.Duration, early <-chan struct{}) error {
	if d > 0 {
		s.timer.Reset(d)
		select {
		case <-s.timer.C:
		case <-early:
		case <-s.ctx.Done():
		}
	}
	return s.ctx.Err()
}

func (s *pubSink) Close() error {
	if s.ended {
		return nil
	}
	s.ended = true
	_ = s.wait(s.Queued(), nil) // an interruption only shortens the wait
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
