package send

import (
	"context"
	"io"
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

	liveChunkBytes = 64 << 10
)

// liveInput reads a payload for a sink that cannot wait for it.
type liveInput struct {
	queued    func() time.Duration
	leastWait time.Duration
	timer     *time.Timer

	chunks  chan liveChunk
	current liveChunk
}

type liveChunk struct {
	data []byte
	err  error
}

func newLiveInput(ctx context.Context, payload io.Reader, queued func() time.Duration) *liveInput {
	l := &liveInput{queued: queued, leastWait: firstWait, timer: time.NewTimer(0), chunks: make(chan liveChunk)}
	go func() {
		// One is being filled while the other is used.
		buffers := [2][]byte{make([]byte, liveChunkBytes), make([]byte, liveChunkBytes)}
		for i, err := 0, error(nil); err == nil; i = 1 - i {
			var n int
			n, err = payload.Read(buffers[i])
			select {
			case l.chunks <- liveChunk{buffers[i][:n], err}:
			case <-ctx.Done():
				return
			}
		}
	}()
	return l
}

// Read fills room, or returns frame.ErrPaused with what has arrived when the sink runs low.
func (l *liveInput) Read(room []byte) (n int, err error) {
	l.timer.Reset(max(l.leastWait, l.queued()-liveReserve))
	for {
		taken := copy(room[n:], l.current.data)
		n, l.current.data = n+taken, l.current.data[taken:]
		if n == len(room) {
			l.leastWait = laterWait
			return n, nil
		} else if l.current.err != nil {
			return n, l.current.err
		}
		select {
		case l.current = <-l.chunks:
			continue
		default:
		}
		select {
		case l.current = <-l.chunks:
		case <-l.timer.C:
			l.leastWait = 0
			return n, frame.ErrPaused
		}
	}
}
