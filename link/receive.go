package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

// ReceiveOptions adjust [Receive]. The zero value serves.
type ReceiveOptions struct {
	// Mirrored undoes a mirrored spectrum, as swapping I and Q makes.
	Mirrored bool
	// Duration is the most of the source to read; 0 is no limit.
	Duration time.Duration
	// Threads of 1 keeps all the work on the caller's goroutine. Otherwise a
	// recording is read while the last of it is decoded.
	Threads int
	// Progress, if not nil, is given the figures so far after each read.
	Progress func(Reception)
}

// Reception is what [Receive] got. The figures of the signal are means over the
// subframes found, and NaN if there were none.
type Reception struct {
	Samples int64 `json:"samples"`

	BlocksOK      int64 `json:"blocks_ok"`
	BlocksBad     int64 `json:"blocks_bad"`     // failed their CRC, or were missed
	BlocksMissed  int64 `json:"blocks_missed"`  // not found at all, though the blocks around them show that they were sent
	BlocksIgnored int64 `json:"blocks_ignored"` // good, but no part of this payload

	// Bursts counts the runs of subframes between breaks in timing or numbering.
	Bursts        int64   `json:"bursts"`
	StartSeconds  float64 `json:"start_seconds"`  // of the first subframe found
	FirstSubframe *int    `json:"first_subframe"` // its number; nil if there was none

	CFOHz      float64 `json:"cfo_hz"`
	ClockPPM   float64 `json:"clock_ppm"` // as last estimated
	SNRDB      float64 `json:"snr_db"`
	EVMPercent float64 `json:"evm_percent"`

	// Verified means that the whole payload came and its checksum holds, which raw blocks cannot show.
	Verified bool `json:"verified"`
	// Payload is nil for the test pattern in packets, and Pattern for anything but the test pattern.
	Payload *frame.Outcome `json:"payload"`
	Pattern *Pattern       `json:"-"`
}

// Pattern holds the error rates of the test pattern. The bits are those of the
// blocks found, good or bad, after decoding.
type Pattern struct {
	Bits           int64   `json:"bits"`
	BitErrors      int64   `json:"bit_errors"`
	BitErrorRate   float64 `json:"bit_error_rate"`
	BlockErrorRate float64 `json:"block_error_rate"`
}

// ErrRate is wrapped by the refusal of a source whose rate is unknown, or does not suit the signal.
var ErrRate = errors.New("the sample rate does not suit")

// errEnough stops the receiver once the payload is whole.
var errEnough = errors.New("nothing more is needed")

// Receive decodes the signal that cfg describes from src, which it does not
// close, and writes the payload, unless that is nil. It ends with src or ctx, or
// when the payload is whole.
//
// The error is nil only if nothing was lost. It is a [*NoSignalError] if no
// block was good. Otherwise the good bytes have been written at their offsets,
// with zeros for the others, and the error names those.
//
// An empty file, or another [io.WriterAt], gets each byte as it comes. Any other writer,
// and a file that is open for appending, gets them in order: see [frame.NewPipeAssembler].
func Receive(ctx context.Context, cfg Config, src radio.Source, payload io.Writer, o ReceiveOptions) (Reception, error) {
	info := src.Info()
	t := newTally(cfg, info.RateHz, payload)
	if err := cfg.Validate(); err != nil {
		return t.reception(), err
	}
	if info.RateHz == 0 {
		return t.reception(), fmt.Errorf("%w: the source does not know it, so give it when opening the source", ErrRate)
	}
	receiver, err := cfg.newReceiver(info.RateHz, t.add)
	if err != nil {
		return t.reception(), fmt.Errorf("%w: %w", ErrRate, err)
	}
	t.subframeSamples = receiver.SubframeSamples()
	seen := newSurvey(cfg, info.RateHz, receiver.SubframeSamples())

	limit := cmp.Or(samplesIn(o.Duration, src), math.MaxInt64)
	var stopped error
	readErr := readChunks(ctx, src, limit, o.Threads != 1 && info.Samples > 0, func(samples []complex64) bool {
		t.samples += int64(len(samples))
		if stopped == nil {
			if o.Mirrored {
				mirror(samples)
			}
			if t.good == 0 {
				seen.add(samples)
			}
			stopped = receiver.Write(samples)
		}
		if o.Progress != nil {
			o.Progress(t.reception())
		}
		// A source finds a wrong hash only at its end, so a short rest is read through.
		short := info.Samples > 0 && info.Samples-t.samples < radio.HashedBytes/int64(max(info.Format.Size(), 1))
		return stopped == nil || errors.Is(stopped, errEnough) && short
	})
	if stopped = receiver.Close(); errors.Is(stopped, errEnough) {
		stopped = nil
		if ctx.Err() != nil {
			readErr = nil
		}
	}
	if stopped != nil {
		return t.reception(), stopped
	}

	r, err := t.close()
	// A source that failed is cause enough.
	if r.BlocksOK == 0 && r.Pattern == nil && (readErr == nil || ctx.Err() != nil && r.Samples > 0) {
		err = seen.diagnose(ctx, r, o.Mirrored)
	}
	return r, errors.Join(readErr, err)
}

func (c Config) newReceiver(rateHz float64, report func(modem.Subframe) error) (*modem.Receiver, error) {
	return modem.NewReceiver(c.Params, c.Method, modem.ReceiveOptions{RateHz: rateHz, OffsetHz: -c.LOOffsetHz}, report)
}

func mirror(samples []complex64) {
	for i, sample := range samples {
		samples[i] = complex(real(sample), -imag(sample))
	}
}
