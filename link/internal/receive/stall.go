package receive

import (
	"sync"
	"time"

	"github.com/lowcrest/lowcrest/modem"
)

const (
	// stallTime is well above the time between the reads of a source that is running.
	stallTime = 40 * time.Millisecond
	// peekedSubframes is more than a receiver looks ahead of the subframe that it reports.
	peekedSubframes = 8
)

// stallWatch keeps a live reception prompt when its source stops giving samples, as a pipe does between two senders.
// The receiver is then still waiting for what follows the last subframes, so another one decodes those.
type stallWatch struct {
	mu      sync.Mutex // held while the tally is in use
	tally   *tally
	open    func(report func(modem.Subframe) error) (*modem.Receiver, error)
	timer   *time.Timer
	recent  []complex64 // the last samples, until they have been decoded here
	stalled time.Duration
	ended   bool
	err     error
}

func newStallWatch(t *tally, open func(func(modem.Subframe) error) (*modem.Receiver, error)) *stallWatch {
	w := &stallWatch{tally: t, open: open}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.timer = time.AfterFunc(stallTime, w.onStall)
	return w
}

// pass runs write on the next samples, and returns its error or one that came during a stall.
func (w *stallWatch) pass(samples []complex64, write func([]complex64) error) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil {
		w.err = write(samples)
	}
	if w.err != nil || !w.tally.blocks.isLive() {
		return w.err
	}
	if kept := int(peekedSubframes * w.tally.subframeSamples); len(w.recent) > 2*kept {
		w.recent = append(w.recent[:0], w.recent[len(w.recent)-kept:]...)
	}
	w.recent, w.stalled = append(w.recent, samples...), 0
	w.timer.Reset(stallTime)
	w.err = w.tally.blocks.advance(w.tally.timeOf(float64(w.tally.samples)))
	return w.err
}

func (w *stallWatch) onStall() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ended || w.err != nil || !w.tally.blocks.isLive() {
		return
	}
	if w.stalled == 0 && len(w.recent) > 0 {
		w.err = w.peek()
	}
	if w.stalled += stallTime; w.err == nil {
		w.err = w.tally.blocks.advance(w.tally.timeOf(float64(w.tally.samples)) + w.stalled)
	}
	w.timer.Reset(stallTime)
}

func (w *stallWatch) peek() error {
	first := float64(w.tally.samples - int64(len(w.recent)))
	receiver, err := w.open(func(s modem.Subframe) error {
		if s.StartSample += first; !s.OK { // the rest of it may yet come
			return nil
		}
		return w.tally.addAhead(s)
	})
	if err != nil {
		return err
	}
	_ = receiver.Write(w.recent) // Close repeats its error
	return receiver.Close()
}

// stop leaves the tally to the caller.
func (w *stallWatch) stop() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ended = true
	w.timer.Stop()
	return w.err
}
