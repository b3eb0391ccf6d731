// Package receive decodes a source into a payload: it counts the subframes, reassembles their
// packets, and diagnoses a signal that does not decode.
package receive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

// The errors that package link promises.
var (
	ErrRate = errors.New("the sample rate does not suit")
	ErrRaw  = errors.New("the blocks are good but are not lowcrest's packets: receive them raw")
)

// errEnough stops the receiver once the payload is whole.
var errEnough = errors.New("nothing more is needed")

// endlessLatency leaves room to add a time to it.
const endlessLatency = time.Duration(math.MaxInt64 / 2)

// Options are link.ReceiveOptions.
type Options struct {
	Mirrored bool
	AutoMCS  bool
	Duration time.Duration
	Threads  int
	Progress func(Result)
	Live     bool
	Latency  time.Duration

	Detected              func(Detection) error
	MaxCFOHz, LeadSeconds float64
	KnowsSent             bool // the signal's control bits and preamble are those that were sent
}

// Result is what has been received. With no Bursts, no subframe was found, and the figures of the signal are not set.
type Result struct {
	Samples int64

	Good, Failed, Missed, Ignored int64 // blocks
	Repaired                      int64
	Live                          *frame.LiveOutcome // nil unless the reception is live
	Bursts                        int64
	First, Last                   modem.Subframe
	CFOHz, SNRDB, EVMPercent      float64 // means
	MCS                           *DetectedMCS
	Detections                    *DetectionCount // nil for PUSCH with no control bits; on another channel each is counted as Good too

	// These are set at the end.
	Verified  bool
	Payload   *frame.Outcome
	Pattern   *BitCount  // nil but for the test pattern
	Diagnosis *Diagnosis // nil if a block was good, or the source failed
}

// DetectedMCS is link.DetectedMCS.
type DetectedMCS struct {
	Lowest, Highest, Last int
	Changes               int64
}

// BitCount holds the bits of the test pattern that were compared, and those that were wrong.
type BitCount struct{ Bits, Errors int64 }

// Run is link.Receive, but that a reception with no good block has a Diagnosis in place of an error.
func Run(ctx context.Context, signal plan.Signal, src radio.Source, payload io.Writer, o Options) (Result, error) {
	info := src.Info()
	if info.RateHz == 0 {
		return Result{}, fmt.Errorf("%w: the source does not know it, so give it when opening the source", ErrRate)
	}
	if info.Samples > 0 { // a recording keeps no one waiting
		o.Latency = cmp.Or(o.Latency, endlessLatency)
	}
	t := newTally(signal, payload, info.RateHz, o)
	_, running := src.(radio.Overrunning) // a radio or a socket, which starts at any time
	reading := modem.ReceiveOptions{RateHz: info.RateHz, AutoMCS: o.AutoMCS, MaxCFOHz: o.MaxCFOHz, OriginSeconds: o.LeadSeconds, Untimed: running}
	open := func(report func(modem.Subframe) error) (*modem.Receiver, error) {
		return newReceiver(signal.Settings, reading, report)
	}
	receiver, err := open(t.add)
	if err != nil {
		return Result{}, fmt.Errorf("%w: %w", ErrRate, err)
	}
	t.subframeSamples = receiver.SubframeSamples()
	seen := newSurvey(signal, reading, receiver)

	write := func(samples []complex64) error {
		if t.samples += int64(len(samples)); o.Mirrored {
			mirror(samples)
		}
		if t.good == 0 {
			seen.add(samples)
		}
		err := receiver.Write(samples)
		if o.Progress != nil {
			o.Progress(t.result())
		}
		return err
	}
	var watch *stallWatch
	if info.Samples == 0 {
		watch = newStallWatch(t, open)
	}

	limit := cmp.Or(input.SamplesIn(o.Duration, src), math.MaxInt64)
	var stopped error
	use := func(samples []complex64) bool {
		if watch != nil {
			stopped = watch.pass(samples, write)
		} else {
			stopped = write(samples)
		}
		// A source finds a wrong hash only at its end, so a short rest is read through.
		short := info.Samples > 0 && info.Samples-t.samples < radio.HashedBytes/int64(max(info.Format.Size(), 1))
		return stopped == nil || errors.Is(stopped, errEnough) && short
	}
	var readErr error
	if o.Threads == 1 && watch == nil { // the watch reads the samples after the receiver
		readErr = input.ChunksInto(ctx, src, limit, receiver.AvailableBuffer, use)
	} else {
		readErr = input.Chunks(ctx, src, limit, watch == nil, use)
	}
	if watch != nil {
		stopped = watch.stop()
	}
	if stopped = cmp.Or(stopped, receiver.Close()); errors.Is(stopped, errEnough) {
		stopped = nil
		if ctx.Err() != nil {
			readErr = nil
		}
	}
	if stopped != nil {
		return t.result(), stopped
	}

	r, err := t.close()
	if (r.Live != nil || o.Live && !signal.Params.HasBlocks()) && r.Good > 0 && ctx.Err() != nil { // it has no other end
		readErr = nil
	}
	// A source that failed is cause enough.
	if r.Good == 0 && r.Pattern == nil && (readErr == nil || ctx.Err() != nil && r.Samples > 0) {
		r.Diagnosis, err = seen.diagnose(ctx, r, o), nil
	}
	return r, errors.Join(readErr, err)
}

func newReceiver(s plan.Settings, o modem.ReceiveOptions, report func(modem.Subframe) error) (*modem.Receiver, error) {
	o.OffsetHz = -s.LOOffsetHz
	return modem.NewReceiver(s.Params, s.Method, o, report)
}

func mirror(samples []complex64) {
	for i, sample := range samples {
		samples[i] = complex(real(sample), -imag(sample))
	}
}
