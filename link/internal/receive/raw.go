package receive

import (
	"fmt"
	"io"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
)

// rawUnpacker writes blocks as they are and, unless it is live, zeros in place of those lost.
type rawUnpacker struct {
	out      io.Writer
	outcome  frame.Outcome
	watch    patternWatch
	missed   int64
	gapBytes int64 // zeros not yet written
	live     *frame.LiveOutcome
}

func (u *rawUnpacker) count(r *Result) {
	if r.Missed = u.missed; u.live != nil {
		r.Live = new(*u.live)
	}
}

func (u *rawUnpacker) isLive() bool { return u.live != nil }

func (u *rawUnpacker) advance(time.Duration) error { return nil }

func (u *rawUnpacker) add(s modem.Subframe, lost int64, _ time.Duration) error {
	size := int64(len(s.Block))
	if u.live == nil && lost > frame.MaxGapBytes/size {
		return fmt.Errorf("%d blocks are missing at byte %d, and a gap may be %d bytes at most", lost, u.outcome.Bytes, frame.MaxGapBytes)
	}
	u.watch.check(s.Block, s.OK, lost)
	u.missed += lost
	u.lose(lost * size)
	if !s.OK {
		u.lose(size)
		return nil
	}
	if u.live != nil {
		u.skipGap()
		u.live.Streams, u.live.Bytes = 1, u.live.Bytes+size
	}
	u.outcome.Started = true
	u.outcome.Bytes += size
	if err := u.writeGap(); err != nil {
		return err
	}
	_, err := u.out.Write(s.Block)
	return err
}

func (u *rawUnpacker) lose(bytes int64) {
	if bytes == 0 {
		return
	}
	o := &u.outcome
	if last := len(o.Missing) - 1; last >= 0 && (o.Missing[last].End == o.Bytes || len(o.Missing) == frame.MaxGaps) {
		o.Missing[last].End = o.Bytes + bytes
	} else {
		o.Missing = append(o.Missing, frame.Range{Start: o.Bytes, End: o.Bytes + bytes})
	}
	o.Bytes, o.MissingBytes, u.gapBytes = o.Bytes+bytes, o.MissingBytes+bytes, u.gapBytes+bytes
}

// skipGap counts the blocks lost since the last good one.
func (u *rawUnpacker) skipGap() {
	if u.outcome.Started && u.gapBytes > 0 {
		u.live.Gaps, u.live.LostBytes = u.live.Gaps+1, u.live.LostBytes+u.gapBytes
	}
	u.gapBytes = 0
}

// writeGap writes the zeros that stand for lost blocks. They wait for a good block, so that a signal that
// never decodes writes nothing.
func (u *rawUnpacker) writeGap() error {
	for u.gapBytes > 0 {
		zeros := make([]byte, min(u.gapBytes, 1<<16))
		if _, err := u.out.Write(zeros); err != nil {
			return err
		}
		u.gapBytes -= int64(len(zeros))
	}
	return nil
}

func (u *rawUnpacker) close(r *Result) error {
	o := &u.outcome
	o.Ended, o.Whole = o.Started, o.Started && o.MissingBytes == 0
	if r.Pattern = u.watch.pattern(); !o.Started {
		if r.Pattern == nil {
			r.Payload = o
		}
		return nil
	}
	if u.live != nil {
		u.skipGap()
		return nil
	}
	r.Payload = o
	return u.writeGap()
}
