package receive

import (
	"errors"
	"fmt"
	"io"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/modem"
)

// packetUnpacker reads blocks that carry packets.
type packetUnpacker struct {
	assembler *frame.Assembler
	watch     patternWatch

	packets, patterns, missed, ignored int64
	refusal                            error // of the last packet ignored

	next   frame.Packet // the stream and the offset that should follow
	failed int64        // blocks since the last good one
}

func newPacketUnpacker(out io.Writer) *packetUnpacker {
	if file, ok := out.(io.WriterAt); ok && scatters(file) {
		return &packetUnpacker{assembler: frame.NewAssembler(file)}
	}
	return &packetUnpacker{assembler: frame.NewPipeAssembler(out)}
}

// scatters reports whether each byte can go straight to its offset, with zeros left between.
// An os.File may be a pipe, hold something already, or be open only for appending.
func scatters(file io.WriterAt) bool {
	seeker, seeks := file.(io.Seeker)
	if !seeks {
		return true
	}
	start, size, err := input.Span(seeker)
	_, writeErr := file.WriteAt(nil, 0)
	return err == nil && writeErr == nil && start == 0 && size == 0
}

func (u *packetUnpacker) counts() (missed, ignored int64) { return u.missed, u.ignored }

func (u *packetUnpacker) add(s modem.Subframe, lost int64) error {
	body := s.Block[min(frame.HeaderBytes, len(s.Block)):]
	if !s.OK {
		if u.failed++; u.patterns == u.packets {
			u.watch.check(body, false, lost)
		}
		return nil
	}
	p, err := frame.ParsePacket(s.Block)
	if err == nil {
		u.packets++
		err = u.assembler.Add(p)
	}
	if errors.Is(err, frame.ErrNotPacket) || errors.Is(err, frame.ErrOtherStream) || errors.Is(err, frame.ErrGapTooLong) {
		u.ignored, u.refusal = u.ignored+1, err
		return nil
	}

	if u.next.Offset > 0 && p.Stream == u.next.Stream {
		u.missed += max(0, (p.Offset-u.next.Offset+int64(len(body))-1)/int64(len(body))-u.failed)
	}
	u.next, u.failed = frame.Packet{Stream: p.Stream, Offset: p.Offset + int64(len(p.Data))}, 0
	if p.Kind == frame.PatternPacket {
		u.patterns++
		u.watch.mismatches = 0
		u.watch.check(body, true, lost)
	}
	if err == nil && u.assembler.Done() {
		return errEnough
	}
	return err
}

func (u *packetUnpacker) close(r *Result) error {
	outcome, err := u.assembler.Close()
	if err != nil {
		return err
	}
	if !outcome.Started {
		if r.Pattern = u.watch.pattern(); u.patterns > 0 {
			r.Pattern = &BitCount{u.watch.Bits, u.watch.BitErrors}
		}
	}
	if r.Pattern != nil {
		return nil
	}
	r.Payload, r.Verified = &outcome, outcome.Whole
	switch {
	case u.ignored > u.packets:
		return ErrRaw
	case !outcome.Started && u.refusal != nil:
		return fmt.Errorf("%w: %w", outcome.Err(), u.refusal)
	}
	return nil
}

// rawUnpacker writes blocks as they are, and zeros in place of those lost.
type rawUnpacker struct {
	out      io.Writer
	outcome  frame.Outcome
	watch    patternWatch
	missed   int64
	gapBytes int64 // zeros not yet written
}

func (u *rawUnpacker) counts() (missed, ignored int64) { return u.missed, 0 }

func (u *rawUnpacker) add(s modem.Subframe, lost int64) error {
	size := int64(len(s.Block))
	if lost > frame.MaxGapBytes/size {
		return fmt.Errorf("%d blocks are missing at byte %d, and a gap may be %d bytes at most", lost, u.outcome.Bytes, frame.MaxGapBytes)
	}
	u.watch.check(s.Block, s.OK, lost)
	u.missed += lost
	u.lose(lost * size)
	if !s.OK {
		u.lose(size)
		return nil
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
	r.Payload = o
	return u.writeGap()
}
