// Package pace keeps a stream of samples to real time.
package pace

import (
	"context"
	"sync"
	"time"
)

// Lead is how far a stream may run ahead of the clock, to ride out a late writer.
const Lead = 50 * time.Millisecond

// Clock says when samples are due. Any goroutine may call Queued.
type Clock struct {
	rateHz float64
	timer  *time.Timer

	mu    sync.Mutex
	start time.Time // when the first of sent samples was due
	sent  int64
}

// NewClock starts with the first Advance.
func NewClock(rateHz float64) *Clock { return &Clock{rateHz: rateHz, timer: time.NewTimer(0)} }

// Queued is the time until the next sample is due.
func (c *Clock) Queued() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return max(c.ahead(), 0)
}

func (c *Clock) ahead() time.Duration {
	return time.Until(c.start.Add(time.Duration(float64(c.sent) / c.rateHz * float64(time.Second))))
}

// Advance counts samples. A writer that is a little late catches up; after a longer pause
// the clock starts again, so that no burst follows, and Advance reports that.
func (c *Clock) Advance(samples int64) (restarted bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.start.IsZero() || c.ahead() < -Lead {
		restarted, c.start, c.sent = !c.start.IsZero(), time.Now(), 0
	}
	c.sent += samples
	return restarted
}

// Wait sleeps until no more than lead is queued, and returns ctx's error.
func (c *Clock) Wait(ctx context.Context, lead time.Duration) error {
	if d := c.Queued() - lead; d > 0 {
		c.timer.Reset(d)
		select {
		case <-c.timer.C:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
