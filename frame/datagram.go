package frame

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// MaxDatagramBytes is the longest datagram that packets carry.
const MaxDatagramBytes = 1<<16 - 1

// The body of a DatagramPacket is the number of its first piece's datagram, and then pieces, each after a mark.
const (
	numberBytes = 3
	numberMask  = 1<<(8*numberBytes) - 1

	markBytes     = 2
	firstPiece    = 1 << 15
	lastPiece     = 1 << 14
	maxPieceBytes = lastPiece - 1

	minDatagramBody = numberBytes + markBytes + 1
)

// measurePieces gives the length of a body without its padding.
func measurePieces(body []byte) (int, error) {
	n := numberBytes
	for n+markBytes <= len(body) {
		mark := int(binary.BigEndian.Uint16(body[n:]))
		if mark == 0 {
			break
		}
		if n += markBytes + mark&maxPieceBytes; n > len(body) {
			return 0, errors.New("a piece of a datagram runs past its end")
		}
	}
	return n, nil
}

// splitter cuts datagrams into pieces.
type splitter struct {
	buffer, rest []byte
	mark         uint16 // firstPiece before the datagram's first piece
	busy         bool   // rest is to be sent, even if it is empty
	number       uint32
}

// begin starts a body, and returns its length.
func (s *splitter) begin(body []byte) int {
	body[0], body[1], body[2] = byte(s.number>>16), byte(s.number>>8), byte(s.number)
	return numberBytes
}

// fill packs the datagrams that each Read of payload gives, until body is full or a Read fails.
// It returns the length used, or 0 if that holds no piece.
func (s *splitter) fill(body []byte, payload io.Reader) (n int, err error) {
	for n = s.begin(body); n+markBytes < len(body); {
		if !s.busy {
			var size int
			// The spare byte shows a datagram that is too long, which a socket would cut silently.
			if size, err = payload.Read(s.buffer); size > MaxDatagramBytes {
				return 0, fmt.Errorf("a datagram may have %d bytes at most", MaxDatagramBytes)
			} else if size == 0 && err != nil {
				break
			}
			s.rest, s.mark, s.busy, err = s.buffer[:size], firstPiece, true, nil // a reader repeats its error
		}
		size := copy(body[n+markBytes:], s.rest[:min(len(s.rest), maxPieceBytes)])
		if s.rest = s.rest[size:]; len(s.rest) == 0 {
			s.mark, s.busy, s.number = s.mark|lastPiece, false, s.number+1
		}
		binary.BigEndian.PutUint16(body[n:], s.mark|uint16(size))
		n, s.mark = n+markBytes+size, 0
	}
	if n == numberBytes {
		return 0, err
	}
	return n, err
}

// joiner makes datagrams of their pieces, and counts those that cannot be made.
type joiner struct {
	whole, lost int64

	counting bool   // next is known
	next     uint32 // the number of the first datagram that is in neither count
	joining  bool   // datagram has all the pieces of that one so far
	datagram []byte
}

// add takes a packet's body, and writes each datagram that it completes.
func (j *joiner) add(body []byte, out io.Writer) error {
	number := uint32(body[0])<<16 | uint32(body[1])<<8 | uint32(body[2])
	if body = body[numberBytes:]; len(body) == 0 {
		j.skipTo(number)
	}
	for len(body) > 0 {
		mark := binary.BigEndian.Uint16(body)
		piece := body[markBytes:][:mark&maxPieceBytes]
		body = body[markBytes+len(piece):]
		if mark&firstPiece != 0 {
			j.skipTo(number)
			j.joining, j.datagram = true, j.datagram[:0]
		}
		if !j.joining || len(j.datagram)+len(piece) > MaxDatagramBytes {
			j.skipTo(number + 1)
		} else if j.datagram = append(j.datagram, piece...); mark&lastPiece != 0 {
			j.whole, j.next, j.joining = j.whole+1, number+1, false
			if _, err := out.Write(j.datagram); err != nil {
				return err
			}
		}
		if mark&lastPiece != 0 {
			number++
		}
	}
	return nil
}

// skipTo counts the datagrams before that number as lost, but for those from before the receiver joined.
func (j *joiner) skipTo(number uint32) {
	if skipped := (number - j.next) & numberMask; j.counting && skipped <= numberMask/2 { // else the number has gone back
		j.lost += int64(skipped)
	}
	j.counting, j.next, j.joining = true, number, false
}

// abandon gives up the datagram that is being joined.
func (j *joiner) abandon() {
	if j.joining {
		j.skipTo(j.next + 1)
	}
}
