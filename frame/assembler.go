package frame

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/lowcrest/lowcrest/frame/internal/spans"
)

// The limits of an [Assembler].
const (
	// MaxGapBytes is how far past all earlier bytes a packet may lie.
	MaxGapBytes = 1 << 30
	// MaxGaps is how many gaps stay open for a repeat to fill. Beyond it the first is given up.
	MaxGaps = 1 << 14
	// holdBytes is how far past an open gap bytes are held for a pipe.
	holdBytes = 32 << 20
)

// Errors of [Assembler.Add] that leave the Assembler as it was.
var (
	ErrOtherStream = errors.New("the packet belongs to another payload")
	ErrGapTooLong  = errors.New("the packet lies too far ahead")
	ErrDatagrams   = errors.New("the packet carries datagrams, which need a LiveAssembler")
)

// Range is the bytes from Start up to, and not including, End.
type Range struct {
	Start int64 `json:"start_byte"`
	End   int64 `json:"end_byte"`
}

// Assembler puts a payload together from packets in any order, in bounded memory.
// It follows the first stream that it sees. Bytes that never come are left as zeros,
// so that the others keep their offsets. Lost packets are rebuilt if parity allows.
type Assembler struct {
	out  output
	have spans.Set

	groups   openGroups
	repaired int64

	joined bool
	stream uint16
	end    *Packet
	// The stream is known to be this long at least.
	reached int64

	// Nothing below settled can change. Of those bytes, lostBytes in the ranges lost never came.
	settled, lostBytes int64
	lost               []Range
}

// NewAssembler writes each byte to its place in an empty file as it comes.
func NewAssembler(file io.WriterAt) *Assembler { return &Assembler{out: &fileOutput{file: file}} }

// NewPipeAssembler writes the bytes in order. It holds those after a gap until a repeat fills
// it, holdBytes have gathered, an idle packet shows that the stream is live, or Close.
func NewPipeAssembler(pipe io.Writer) *Assembler { return &Assembler{out: &pipeOutput{pipe: pipe}} }

// Add takes a packet. It passes over the test pattern, and bytes that it has already.
// Any error but ErrOtherStream, ErrGapTooLong and ErrDatagrams is the output's.
func (a *Assembler) Add(p Packet) error {
	if err := a.take(p); err != nil || !p.Protected() || p.isIdle() {
		return err
	}
	g := a.groups.find(p, a.settled)
	if !g.add(p) {
		return nil
	}
	defer g.release()
	for _, m := range g.members {
		if !m.rebuilt {
			continue
		}
		if start, _ := a.have.Gap(max(m.Offset, a.settled)); start < m.end() || m.Kind == EndPacket && a.end == nil {
			a.repaired++
		}
		if err := a.take(m.Packet); err != nil {
			return err
		}
	}
	return nil
}

// Repaired counts the packets that parity has rebuilt so far.
func (a *Assembler) Repaired() int64 { return a.repaired }

func (a *Assembler) take(p Packet) error {
	switch {
	case p.Kind == PatternPacket:
		return nil
	case p.Kind == IdlePacket && (!a.joined || p.Offset == 0 || p.Protected()):
		return nil // an idle sender may not know its stream's number yet, or may still owe parity
	case a.joined && (p.Stream != a.stream || p.Kind == DatagramPacket):
		return ErrOtherStream
	case p.Kind == DatagramPacket:
		return ErrDatagrams
	case p.Kind == ParityPacket:
		return nil
	}
	if p.Offset < 0 || p.Offset-a.reached > MaxGapBytes {
		return fmt.Errorf("%w: it is at byte %d, and a gap after byte %d may be %d bytes at most", ErrGapTooLong, p.Offset, a.reached, MaxGapBytes)
	}
	end := p.Offset + int64(len(p.Data))
	if a.foreign(p, end) {
		return ErrOtherStream
	}
	a.joined, a.stream, a.reached = true, p.Stream, max(a.reached, end)
	switch p.Kind {
	case EndPacket:
		a.end = &Packet{Offset: p.Offset, Checksum: p.Checksum}
		return nil
	case IdlePacket:
		return a.settle(a.reached - a.out.window(true))
	default:
		return a.store(p.Offset, p.Data)
	}
}

func (a *Assembler) foreign(p Packet, end int64) bool {
	if p.Kind == EndPacket {
		return end < a.reached || a.end != nil && (end != a.end.Offset || p.Checksum != a.end.Checksum)
	}
	return a.end != nil && end > a.end.Offset
}

func (a *Assembler) store(offset int64, data []byte) error {
	end := offset + int64(len(data))
	for at := offset; ; {
		start, stop := a.have.Gap(max(at, a.settled))
		if start >= end {
			return nil
		}
		at = min(stop, end, start+holdBytes)
		piece := data[start-offset : at-offset]
		if err := a.settle(at - a.out.window(false)); err != nil {
			return err
		}
		if err := a.out.write(piece, start); err != nil {
			return err
		}
		a.have.Add(start, piece)
		upTo := a.settled
		if a.have.Len() > MaxGaps {
			_, upTo = a.have.Gap(a.settled)
		}
		if err := a.settle(upTo); err != nil {
			return err
		}
	}
}

// settle gives up the gaps below limit, and passes on all that then has no gap before it.
func (a *Assembler) settle(limit int64) error {
	for {
		start, stop := a.have.Gap(a.settled)
		if err := a.out.release(start, true); err != nil {
			return err
		}
		if a.settled = start; start >= limit {
			a.have.Forget(start)
			return nil
		}
		a.settled = min(stop, limit)
		a.lostBytes += a.settled - start
		if last := len(a.lost) - 1; last >= 0 && (a.lost[last].End == start || len(a.lost) == MaxGaps) {
			a.lost[last].End = a.settled
		} else {
			a.lost = append(a.lost, Range{start, a.settled})
		}
		if err := a.out.release(a.settled, false); err != nil {
			return err
		}
	}
}

// Done reports that the end is known and that no later packet could add anything.
func (a *Assembler) Done() bool { return a.end != nil && a.settled == a.end.Offset }

// Close gives up the open gaps, writes what was held, and says what became of the
// payload. The error is the output's, which it does not close.
func (a *Assembler) Close() (Outcome, error) {
	err := a.settle(a.reached)
	o := Outcome{Started: a.joined, Ended: a.end != nil, Bytes: a.reached, MissingBytes: a.lostBytes, Missing: a.lost}
	o.Whole = o.Ended && a.lostBytes == 0 && a.have.Checksum() == a.end.Checksum
	return o, err
}

// Outcome is what an [Assembler] made of a stream.
type Outcome struct {
	Started bool `json:"started"` // some packet of a payload came
	Ended   bool `json:"ended"`   // its end came
	Whole   bool `json:"whole"`   // every byte came, and the checksum holds if there is one

	// Bytes is the payload's length if it Ended, and otherwise how far it is known to go.
	Bytes        int64 `json:"bytes"`
	MissingBytes int64 `json:"missing_bytes"`
	// Missing has at most MaxGaps ranges. The last of so many spans all further gaps.
	Missing []Range `json:"missing"`
}

// Err is nil for a whole payload, and otherwise names the bytes affected.
func (o Outcome) Err() error {
	const listed = 8
	var faults []string
	if o.MissingBytes > 0 {
		var ranges []string
		for _, r := range o.Missing[:min(listed, len(o.Missing))] {
			ranges = append(ranges, fmt.Sprintf("%d-%d", r.Start, r.End-1))
		}
		if more := len(o.Missing) - listed; more > 0 {
			ranges = append(ranges, fmt.Sprintf("and %d more ranges", more))
		}
		if o.Missing[0].Start == 0 {
			faults = append(faults, "the payload's start is missing")
		}
		faults = append(faults, fmt.Sprintf("%d of %d bytes are missing and left as zeros: bytes %s", o.MissingBytes, o.Bytes, strings.Join(ranges, ", ")))
	}
	switch {
	case o.Whole:
		return nil
	case !o.Started:
		return errors.New("no packet of a payload was received")
	case !o.Ended:
		faults = append(faults, fmt.Sprintf("the payload's end is missing: there may be more from byte %d on, and the checksum is unknown", o.Bytes))
	case o.MissingBytes == 0:
		faults = append(faults, fmt.Sprintf("the payload's checksum is wrong: any of bytes 0-%d may be damaged", max(o.Bytes-1, 0)))
	}
	return errors.New(strings.Join(faults, "; "))
}
