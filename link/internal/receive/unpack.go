package receive

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/modem"
)

// packetUnpacker reads blocks that carry packets.
type packetUnpacker struct {
	out       io.Writer
	latency   time.Duration
	assembler *frame.Assembler
	live      *frame.LiveAssembler // takes its place if it is not nil
	watch     patternWatch

	packets, patterns, missed, ignored int64
	refusal                            error // why the last packet gave nothing

	last   frame.Packet // the last good one, with the offset that should follow
	failed int64        // blocks since then
}

func newPacketUnpacker(out io.Writer, o Options) *packetUnpacker {
	u := &packetUnpacker{out: out, latency: o.Latency}
	if o.Live {
		u.live = frame.NewLiveAssembler(out, o.Latency)
	} else if file, ok := out.(io.WriterAt); ok && scatters(file) {
		u.assembler = frame.NewAssembler(file)
	} else {
		u.assembler = frame.NewPipeAssembler(out)
	}
	return u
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

func (u *packetUnpacker) count(r *Result) {
	if r.Missed, r.Ignored = u.missed, u.ignored; u.live == nil {
		r.Repaired = u.assembler.Repaired()
		return
	}
	r.Live = new(u.live.Outcome())
	r.Repaired = r.Live.Repaired
}

func (u *packetUnpacker) isLive() bool { return u.live != nil }

func (u *packetUnpacker) advance(now time.Duration) error { return u.live.Advance(now) }

var errOnlyParity = errors.New("only parity came, and too little to rebuild the payload: listen for longer")

func (u *packetUnpacker) add(s modem.Subframe, lost int64, now time.Duration) error {
	body := s.Block[min(frame.HeaderBytes, len(s.Block)):]
	if u.last.Protected() || u.last.Kind == frame.DatagramPacket {
		u.missed += lost // their offsets do not count blocks
	}
	if !s.OK {
		if u.failed++; u.patterns == u.packets {
			u.watch.check(body, false, lost)
		}
		return nil
	}
	p, err := frame.ParsePacket(s.Block)
	if err == nil {
		u.packets++
		err = u.assemble(p, now)
	}
	if errors.Is(err, frame.ErrNotPacket) || errors.Is(err, frame.ErrOtherStream) || errors.Is(err, frame.ErrGapTooLong) {
		u.ignored, u.refusal = u.ignored+1, err
		return nil
	}

	if last := u.last; last.Offset > 0 && p.Stream == last.Stream && !last.Protected() && last.Kind != frame.DatagramPacket {
		u.missed += max(0, (p.Offset-last.Offset+int64(len(body))-1)/int64(len(body))-u.failed)
	}
	u.last, u.failed = p, 0
	u.last.Offset, u.last.Data = p.Offset+int64(len(p.Data)), nil
	switch p.Kind {
	case frame.PatternPacket:
		u.patterns++
		u.watch.mismatches = 0
		u.watch.check(body, true, lost)
	case frame.ParityPacket:
		u.refusal = errOnlyParity
	}
	if err == nil && u.live == nil && u.assembler.Done() {
		return errEnough
	}
	return err
}

func (u *packetUnpacker) assemble(p frame.Packet, now time.Duration) error {
	if u.live == nil {
		if err := u.assembler.Add(p); !errors.Is(err, frame.ErrDatagrams) {
			return err
		}
		u.live = frame.NewLiveAssembler(u.out, u.latency)
	}
	return u.live.Add(p, now)
}

func (u *packetUnpacker) close(r *Result) error {
	var outcome frame.Outcome
	var err error
	if u.live == nil {
		outcome, err = u.assembler.Close()
	} else {
		var live frame.LiveOutcome
		live, err = u.live.Close()
		outcome.Started = live.Streams > 0
	}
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
	if u.live == nil {
		r.Payload, r.Verified = &outcome, outcome.Whole
	}
	switch {
	case u.ignored > u.packets:
		return ErrRaw
	case !outcome.Started && u.refusal != nil:
		return fmt.Errorf("%w: %w", outcome.Err(), u.refusal)
	}
	return nil
}
