package send

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/lowcrest/lowcrest/frame"
)

const (
	// liveReserve is the signal kept queued while input is awaited. It delays a
	// typed line by as much, and is all that the host may stall for.
	liveReserve = 30 * time.Millisecond

	// The least that input is awaited before it counts as paused, so that a
	// pipe that keeps up gives the same signal as a file.
	firstWait = 100 * time.Millisecond
	laterWait = 15 * time.Millisecond
	// With no sink to keep fed, firstWait is shared by so many blocks, which is more than the transmitter holds back.
	sharingBlocks = 16

	liveChunkBytes = frame.MaxDatagramBytes + 1
)

// liveInput reads a payload on a goroutine of its own, for a signal that cannot wait for it.
type liveInput struct {
	liveOptions
	ctx    context.Context
	cancel context.CancelFunc
	timer  *time.Timer

	leastWait time.Duration
	blocks    int           // filled since leastWait was renewed
	paused    bool          // the last Read said so
	stalled   time.Duration // spent in long waits with no signal queued, for the caller to take

	arrived, taken chan struct{}

	mu       sync.Mutex
	queue    bytes.Buffer // each datagram has its length before it
	err      error
	came     int64 // datagrams
	withdrew int64
}

type liveOptions struct {
	// queued is the signal that the sink has in hand, or nil if it needs none.
	queued func() time.Duration
	// datagrams are dropped while queueBytes are waiting. Other input just waits.
	datagrams  bool
	queueBytes int
	// duration, if not 0, ends the input by the clock.
	duration time.Duration
}

func newLiveInput(ctx context.Context, payload io.Reader, o liveOptions) *liveInput {
	l := &liveInput{liveOptions: o, timer: time.NewTimer(0), leastWait: firstWait, arrived: make(chan struct{}, 1), taken: make(chan struct{}, 1)}
	l.ctx, l.cancel = context.WithCancel(ctx)
	if o.duration > 0 {
		timer := time.AfterFunc(o.duration, func() { l.put(nil, io.EOF) })
		context.AfterFunc(l.ctx, func() { timer.Stop() })
	}
	go func() {
		for buffer := make([]byte, liveChunkBytes); l.ctx.Err() == nil; {
			n, err := payload.Read(buffer)
			if !l.put(buffer[:n], err) {
				return
			}
			for !l.datagrams && l.waiting() >= liveChunkBytes && l.ctx.Err() == nil {
				select {
				case <-l.taken:
				case <-l.ctx.Done():
				}
			}
		}
	}()
	return l
}

func notify(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// put queues what a Read gave, and reports whether the input goes on.
func (l *liveInput) put(data []byte, err error) bool {
	defer notify(l.arrived)
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.err != nil:
		return false
	case !l.datagrams:
		l.queue.Write(data)
	case len(data) > 0 || err == nil:
		if l.came++; l.queue.Len() < l.queueBytes {
			l.queue.Write(binary.BigEndian.AppendUint32(l.queue.AvailableBuffer(), uint32(len(data))))
			l.queue.Write(data)
		}
	}
	l.err = err
	return err == nil
}

func (l *liveInput) waiting() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.queue.Len()
}

// exhausted reports whether the input has ended well, and all of it has been taken.
func (l *liveInput) exhausted() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.queue.Len() == 0 && errors.Is(l.err, io.EOF)
}

// take moves a datagram or some bytes to room, and reports whether the Read is then complete.
func (l *liveInput) take(room []byte) (n int, complete bool, err error) {
	defer notify(l.taken)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.datagrams && l.queue.Len() > 0 {
		l.withdrew++
		return copy(room, l.queue.Next(int(binary.BigEndian.Uint32(l.queue.Next(4))))), true, nil
	}
	if n = copy(room, l.queue.Next(len(room))); n == len(room) {
		return n, true, nil
	}
	return n, l.err != nil, l.err
}

// Read fills room or gives one datagram. If it can wait no longer, it returns frame.ErrPaused with what has arrived.
func (l *liveInput) Read(room []byte) (n int, err error) {
	wait, start := l.leastWait, time.Now()
	if l.datagrams { // many may share a block, and each would wait anew
		wait = 0
	}
	if l.queued != nil {
		wait = max(wait, l.queued()-liveReserve)
	}
	defer func() {
		if waited := time.Since(start); l.queued == nil && waited > laterWait {
			l.stalled += waited
		}
	}()
	for l.timer.Reset(wait); ; {
		more, complete, err := l.take(room[n:])
		if n += more; complete {
			l.renew(time.Since(start))
			return n, err
		}
		select {
		case <-l.arrived:
			continue
		default:
		}
		select {
		case <-l.arrived:
		case <-l.ctx.Done():
			return n, l.ctx.Err()
		case <-l.timer.C:
			l.leastWait, l.paused = 0, true
			return n, frame.ErrPaused
		}
	}
}

// renew sets the wait for the next block, after one that took so long to fill.
func (l *liveInput) renew(waited time.Duration) {
	l.paused = false
	if l.queued != nil {
		l.leastWait = laterWait
	} else if l.leastWait, l.blocks = l.leastWait-waited, l.blocks+1; l.blocks == sharingBlocks {
		l.leastWait, l.blocks = firstWait, 0
	}
}

// await reports whether there is input, or its end, within a time. It ends a pause.
func (l *liveInput) await(limit time.Duration) (bool, error) {
	for l.timer.Reset(limit); ; {
		l.mu.Lock()
		ready := l.queue.Len() > 0 || l.err != nil
		l.mu.Unlock()
		if ready {
			l.paused, l.blocks = false, 0
			if l.leastWait = laterWait; l.queued == nil {
				l.leastWait = firstWait
			}
			return true, nil
		}
		select {
		case <-l.arrived:
		case <-l.ctx.Done():
			return false, l.ctx.Err()
		case <-l.timer.C:
			return false, nil
		}
	}
}

// stop ends the reading, and counts the datagrams that were taken and those that never will be.
func (l *liveInput) stop() (taken, dropped int64) {
	l.cancel()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.queue.Reset()
	l.err = context.Canceled
	return l.withdrew, l.came - l.withdrew
}
