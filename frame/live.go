package frame

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strings"
	"time"

	"github.com/lowcrest/lowcrest/frame/internal/erasure"
	"github.com/lowcrest/lowcrest/internal/units"
)

// DefaultLatency is short enough for a conversation, and outlasts a fade at walking pace.
const DefaultLatency = 200 * time.Millisecond

// LiveAssembler writes a stream as it comes. It starts where it joins, skips what is lost and counts it, and
// follows a sender that ends or starts again. Each datagram is written whole, in one Write, or not at all.
//
// It holds packets only behind a gap that parity may still fill, for no longer than the sender's latency,
// or [DefaultLatency] if that sent a file. Packets must come in the order in which they were sent.
type LiveAssembler struct {
	out     io.Writer
	latency time.Duration
	outcome LiveOutcome

	group    *group
	order    int           // of its latest shard
	written  int           // its members before this are written or given up
	deadline time.Duration // for those that are held
	heardAt  time.Duration // of its latest shard
	hasData  bool          // a data packet of it has come
	ofFile   bool          // it has no span of its own

	heard     bool // a sender has been heard before
	following bool // the stream has not ended
	cut       bool // packets after the last one written are known to be lost
	stream    uint16
	next      int64
	unbroken  bool // every byte so far has come, and checksum is theirs
	checksum  uint32
	joiner    joiner
}

// LiveOutcome is what a [LiveAssembler] has made of its packets. What was sent before it joined is in no count.
type LiveOutcome struct {
	Streams int64 `json:"streams"` // one, and another each time that the sender started again
	Bytes   int64 `json:"bytes"`   // written

	// Gaps and LostBytes are those of streams of bytes. WrongChecksums counts such streams that came whole, but damaged.
	Gaps           int64 `json:"gaps"`
	LostBytes      int64 `json:"lost_bytes"`
	WrongChecksums int64 `json:"wrong_checksums"`

	// LostEnds counts the streams, of either kind, whose last packets were lost, as their parity shows. Their length is not known.
	LostEnds int64 `json:"lost_ends"`

	Datagrams     int64 `json:"datagrams"`
	LostDatagrams int64 `json:"lost_datagrams"`

	Repaired int64 `json:"-"` // packets that parity rebuilt in time

	hurried bool // a gap was given up before a file's parity came
}

// Err is nil unless something was lost.
func (o LiveOutcome) Err() error {
	var faults []string
	if o.Gaps > 0 {
		faults = append(faults, fmt.Sprintf("skipped %s in %s", units.Count(o.LostBytes, "lost byte"), units.Count(o.Gaps, "gap")))
	}
	if o.LostDatagrams > 0 {
		faults = append(faults, fmt.Sprintf("lost %d of %s", o.LostDatagrams, units.Count(o.Datagrams+o.LostDatagrams, "datagram")))
	}
	if o.LostEnds > 0 {
		faults = append(faults, "lost the end of "+units.Count(o.LostEnds, "stream"))
	}
	if o.WrongChecksums > 0 {
		faults = append(faults, "the checksum is wrong in "+units.Count(o.WrongChecksums, "payload"))
	}
	if faults == nil {
		return nil
	}
	if o.hurried {
		faults = append(faults, "the sender's parity is a file's, and comes late: to use it, receive with a longer latency, or not live")
	}
	return errors.New(strings.Join(faults, "; "))
}

// NewLiveAssembler writes to out. A latency that is not 0 takes the place of the sender's.
func NewLiveAssembler(out io.Writer, latency time.Duration) *LiveAssembler {
	a := &LiveAssembler{latency: latency}
	a.out = countingWriter{out, &a.outcome.Bytes}
	return a
}

type countingWriter struct {
	io.Writer
	bytes *int64
}

func (w countingWriter) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	*w.bytes += int64(n)
	return n, err
}

// Add takes a packet that came at a time, on any clock that Advance shares. The error is the output's.
func (a *LiveAssembler) Add(p Packet, now time.Duration) error {
	if p.Kind == PatternPacket || p.Protected() && p.isIdle() {
		return a.Advance(now)
	}
	order := p.place.index
	if p.Kind == ParityPacket {
		order += erasure.MaxData
	}
	if a.group != nil && !a.continues(p, order, now) {
		if err := a.endGroup(); err != nil {
			return err
		}
	}
	if !p.Protected() {
		return a.write(p)
	}
	if a.group == nil {
		a.group, a.written, a.hasData, a.ofFile = newGroup(p), 0, false, false
	}
	if p.Kind != ParityPacket {
		a.hasData, a.ofFile = true, p.place.span == fileSpan
	}
	if !a.holding() {
		senders := leastSpan << p.place.span
		if a.ofFile {
			senders = DefaultLatency
		}
		a.deadline = now + cmp.Or(a.latency, senders)
	}
	a.order, a.heardAt = order, now
	a.group.add(p)
	return a.Advance(now)
}

// continues reports whether p, with that order among the shards, is of the group at hand. One out of order is from a sender
// that has started again with the same first bytes, unless a repeat has run from the end of the parity into the data.
func (a *LiveAssembler) continues(p Packet, order int, now time.Duration) bool {
	wraps := p.Kind != ParityPacket && !a.hasData && (!a.group.done || now-a.heardAt < DefaultLatency)
	return a.group.holds(p) && (order > a.order || wraps)
}

func (a *LiveAssembler) endGroup() error {
	err := a.release(true)
	if g := a.group; g.code.Data > 0 && !g.has(g.code.Data-1) && a.heard {
		a.cut = true
	}
	a.group = nil
	return err
}

func (a *LiveAssembler) holding() bool { return a.group != nil && a.written < len(a.group.members) }

// Advance tells the time, and gives up a gap that has been waited for long enough. The error is the output's.
func (a *LiveAssembler) Advance(now time.Duration) error { return a.release(now >= a.deadline) }

// release writes the group's packets up to its first gap, or with skip all that it has.
func (a *LiveAssembler) release(skip bool) error {
	for ; a.holding(); a.written++ {
		m := a.group.members[a.written]
		if m.shard == nil {
			if skip || a.group.done {
				a.outcome.hurried = a.outcome.hurried || a.ofFile && a.heard && a.group.code.Data == 0
				continue
			}
			return nil
		}
		if m.rebuilt {
			a.outcome.Repaired++
		}
		if err := a.write(m.Packet); err != nil {
			return err
		}
	}
	return nil
}

// write takes the next packet that there is to be had.
func (a *LiveAssembler) write(p Packet) error {
	if p.Kind == IdlePacket && p.Offset == 0 { // the sender has not begun
		a.endStream()
		a.following, a.heard = false, true
		return nil
	}
	if !a.following || p.Stream != a.stream || p.Offset < a.next {
		a.begin(p)
	}
	if a.cut = false; p.Offset > a.next {
		a.unbroken = false
		if a.joiner.abandon(); p.Kind != DatagramPacket {
			a.outcome.Gaps++
			a.outcome.LostBytes += p.Offset - a.next
		}
	}
	switch a.next = p.end(); {
	case p.Kind == DatagramPacket:
		return a.joiner.add(p.Data, a.out)
	case p.Kind == EndPacket:
		if a.following = false; a.unbroken && a.checksum != p.Checksum {
			a.outcome.WrongChecksums++
		}
	case len(p.Data) > 0:
		a.checksum = crc32.Update(a.checksum, crc32.IEEETable, p.Data)
		_, err := a.out.Write(p.Data)
		return err
	}
	return nil
}

// endStream counts what the stream that was followed is known to lack at its end.
func (a *LiveAssembler) endStream() {
	if a.joiner.abandon(); a.cut {
		a.outcome.LostEnds, a.cut = a.outcome.LostEnds+1, false
	}
}

// begin starts to follow p's stream. If the receiver was listening before that began, its start counts as lost.
func (a *LiveAssembler) begin(p Packet) {
	a.endStream()
	a.following, a.stream, a.next, a.unbroken, a.checksum = true, p.Stream, 0, p.Offset == 0, 0
	if a.joiner.counting, a.joiner.next = a.heard, 0; !a.heard {
		a.next = p.Offset
	}
	a.heard = true
	a.outcome.Streams++
}

// Outcome gives the counts so far.
func (a *LiveAssembler) Outcome() LiveOutcome {
	o := a.outcome
	o.Datagrams, o.LostDatagrams = a.joiner.whole, a.joiner.lost
	return o
}

// Close writes what was held. The error is the output's, which it does not close.
func (a *LiveAssembler) Close() (LiveOutcome, error) {
	var err error
	if a.group != nil && a.hasData { // parity alone may be the start of a repeat
		err = a.endGroup()
	} else {
		err = a.release(true)
	}
	a.endStream()
	return a.Outcome(), err
}
