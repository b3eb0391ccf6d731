package hackrf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

const (
	sampleBytes = 2
	// The library keeps queueDepth transfers of up to fullTransfer bytes in flight.
	fullTransfer = 256 << 10
	queueDepth   = 4
	usbPacket    = 512 // a transfer of any other multiple is padded

	tick         = 50 * time.Millisecond
	pollInterval = 250 * time.Millisecond // between readings of the device's counter
	openLimit    = 2 * time.Second
	// A dead radio ends the run after silenceLimit plus stopLimit at most.
	silenceLimit = 1400 * time.Millisecond
	stopLimit    = 1000 * time.Millisecond
)

// Config describes a stream.
type Config struct {
	Settings
	Serial   string // or its end; empty for the first radio
	Transmit bool
	// Live keeps a transmitter's queues short.
	Live bool
	// Warn is told of underruns and overruns, and Lost that the stream has failed.
	// Both are called from the stream's own goroutine.
	Warn func(message string)
	Lost func()
}

// Stream is an open radio, to write cs8 samples to or read them from. The radio
// starts with the first Read, or once enough is written. One goroutine owns the
// device and always ends by leaving it idle and closed.
type Stream struct {
	config Config
	device *device
	ring   *ring
	pump   pump

	transferBytes, startBytes int

	start    chan struct{}
	started  atomic.Bool
	finished atomic.Bool // nothing more will be written
	drained  chan bool   // the last sample is out, or cannot get out
	stop     func()      // ends the stream at once
	stopping <-chan struct{}
	done     chan struct{} // the radio is closed, and failure and cause are set
	failure  error         // the radio's own
	cause    error         // the context's

	counted    atomic.Int64 // the device's shortfalls, or −1 if it does not count them
	falseStart chan bool    // whether a receiver overran before the library asked for samples
	excused    atomic.Int64 // 1 if that overrun was cut off
	polls      sync.WaitGroup
	polling    atomic.Bool
	advised    bool
	advising   sync.WaitGroup
}

// Open opens and sets up a radio. It stops when ctx ends.
func Open(ctx context.Context, c Config) (*Stream, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	d, err := openDevice(c.Serial, c.Settings, c.Transmit, c.Warn)
	if err != nil {
		return nil, err
	}
	stopping, stop := context.WithCancel(ctx)
	s := &Stream{
		config: c, device: d, transferBytes: fullTransfer,
		start: make(chan struct{}, 1), drained: make(chan bool, 1), done: make(chan struct{}),
		falseStart: make(chan bool, 1), stop: stop, stopping: stopping.Done(),
	}
	s.counted.Store(-1)
	s.size()
	s.pump.timer = time.NewTimer(longestWait)
	streams.Store(d.handle, s)
	go s.run(ctx)
	return s, nil
}

// size chooses the ring and the transfers. The ring also holds the library's
// whole queue, which is filled from it at the start.
func (s *Stream) size() {
	const ahead, liveAhead, liveTransfer = 400 * time.Millisecond, 50 * time.Millisecond, 17 * time.Millisecond
	span, first := ahead, ahead/2
	if s.config.Live && s.config.Transmit {
		span, first = liveAhead, liveAhead
		if s.device.lib.enableFlush != nil {
			s.transferBytes = min(fullTransfer, s.bytesIn(liveTransfer))
		}
	}
	s.startBytes = queueDepth*s.transferBytes + s.bytesIn(first)
	s.ring = newRing(queueDepth*s.transferBytes + s.bytesIn(span))
}

func (s *Stream) bytesIn(d time.Duration) int {
	return int(d.Seconds()*s.config.RateHz*sampleBytes) / usbPacket * usbPacket
}

func (s *Stream) timeFor(bytes int) time.Duration {
	return time.Duration(float64(bytes) / sampleBytes / s.config.RateHz * float64(time.Second))
}

// Write queues p, waiting for room.
func (s *Stream) Write(p []byte) (n int, err error) {
	for !s.ended() {
		n += s.ring.write(p[n:])
		if s.ring.held() >= s.startBytes {
			s.begin()
		}
		if n == len(p) {
			return n, nil
		}
		select {
		case <-s.ring.emptied:
		case <-s.stopping:
		}
	}
	return n, s.wait(io.ErrClosedPipe)
}

// Margin is how long the writer may pause before the library's queue begins to
// run down. It is zero until the radio has started.
func (s *Stream) Margin() time.Duration {
	if !s.started.Load() {
		return 0
	}
	return s.timeFor(max(0, s.ring.held()-s.transferBytes))
}

// Unsent is the number of samples written that the library has not taken.
func (s *Stream) Unsent() int64 { return int64(s.ring.held() / sampleBytes) }

// Finish sends all that was written, then stops. Like Stop, it returns only the radio's own failure.
func (s *Stream) Finish() error {
	if s.ring.put.Load() == 0 {
		return s.Stop()
	}
	s.finished.Store(true)
	signal(s.ring.filled)
	s.begin()
	<-s.done
	return s.failure
}

// Stop leaves the radio idle and closed at once. It may be called again.
func (s *Stream) Stop() error {
	s.stop()
	<-s.done
	return s.failure
}

func (s *Stream) begin() {
	if !s.started.Swap(true) {
		signal(s.start)
	}
}

func (s *Stream) ended() bool {
	select {
	case <-s.stopping:
		return true
	default:
		return false
	}
}

// wait says why the stream has ended, once the radio is closed.
func (s *Stream) wait(otherwise error) error {
	<-s.done
	return cmp.Or(s.failure, s.cause, otherwise)
}

// The ways in which a running stream is lost.
var (
	errStalled   = errors.New("the HackRF's USB transfers failed: try another cable or port, with no hub")
	errSilent    = errors.New("the HackRF went silent: no samples have moved for over a second; press its reset button or plug it in again")
	errUnplugged = errors.New("the HackRF was unplugged, or lost power: check its cable, and use a port that supplies 500 mA")
)

func (s *Stream) run(ctx context.Context) {
	var failure error
	running := false
	select {
	case <-s.start:
		if !s.ended() {
			running, failure = true, s.stream()
		}
	case <-s.stopping:
	}
	s.cause = ctx.Err()
	s.stop() // frees a callback that is waiting with the lock that the library needs to stop
	s.failure = s.shutDown(running, failure)
	if running && s.failure == nil {
		s.reportShortfalls()
	}
	s.advising.Wait()
	close(s.done)
	if s.failure != nil && s.config.Lost != nil {
		s.config.Lost()
	}
}

// stream starts the radio and watches it until the stream is over.
func (s *Stream) stream() error {
	l, h := s.device.lib, s.device.handle
	if err := within(stopLimit, s.key); err != nil {
		return err
	}
	if !s.config.Transmit {
		s.polls.Go(func() {
			count, _ := s.device.shortfalls()
			s.falseStart <- count > 0
		})
	}
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var callbacks int64
	var silence, elapsed time.Duration
	for {
		select {
		case <-s.stopping:
			return nil
		case sent := <-s.drained:
			if !sent {
				return errStalled
			}
			return nil
		case <-ticker.C:
		}
		if now := s.pump.callbacks.Load(); now != callbacks {
			callbacks, silence = now, 0
			s.advise() // not during a hang, which is another fault
		} else if silence += tick; silence >= silenceLimit {
			return errSilent
		}
		// The library reports the same for a failure as for an end that was asked for.
		if l.isStreaming(h) != 1 && !s.pump.declined.Load() {
			return errStalled
		}
		if elapsed += tick; elapsed%pollInterval == 0 {
			s.poll()
		}
	}
}

func (s *Stream) key() error {
	l, h, c := s.device.lib, s.device.handle, callbacks()
	var result status
	if !s.config.Transmit {
		result = l.startRX(h, c.transfer, h)
	} else {
		if l.enableFlush != nil {
			result = cmp.Or(l.onCompletion(h, c.completion), l.enableFlush(h, c.flush, h))
		}
		if result == success {
			result = l.startTX(h, c.transfer, h)
		}
	}
	if err := l.check(result); err != nil {
		return fmt.Errorf("the HackRF would not start (%w): plug it in again", err)
	}
	return nil
}

// poll reads the device's counter aside, since the answer queues behind the callback.
func (s *Stream) poll() {
	if s.polling.Swap(true) {
		return
	}
	s.polls.Go(func() {
		defer s.polling.Store(false)
		// Until the stop, the idle end of a stream counts as an underrun.
		if count, known := s.device.shortfalls(); known && !s.pump.declined.Load() {
			s.count(count)
		}
	})
}

// shutDown leaves the radio idle and closed, and settles what went wrong, if anything did.
func (s *Stream) shutDown(running bool, failure error) error {
	d := s.device
	err := within(stopLimit, func() error {
		defer d.close()
		defer streams.Delete(d.handle)
		if !running { // only the end of a stream switches these off
			d.lib.setAmp(d.handle, 0)
			d.lib.setBiasTee(d.handle, 0)
			return nil
		}
		halt := d.lib.stopRX
		if s.config.Transmit {
			halt = d.lib.stopTX
		}
		halted := d.lib.check(halt(d.handle))
		s.polls.Wait()
		if count, known := d.shortfalls(); known {
			s.count(count)
		}
		switch {
		case failure == nil && halted == nil:
			return nil
		case !d.answers():
			return errUnplugged
		case failure == nil:
			return fmt.Errorf("the HackRF did not confirm that it stopped (%w): unplug it to be sure", halted)
		}
		return failure
	})
	if errors.Is(err, errNoAnswer) && running && s.config.Transmit {
		return fmt.Errorf("%w; until then it may still be transmitting", err)
	}
	return err
}
