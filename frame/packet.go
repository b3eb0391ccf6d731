package frame

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// The sizes of the packet format, which docs/packets.md describes.
const (
	HeaderBytes = 9
	// MinBlockBytes is the smallest transport block that holds every kind of packet.
	MinBlockBytes = HeaderBytes + checksumBytes
	// maxPayloadBytes is what the offset can count. A longer stream is an error, and never wraps.
	maxPayloadBytes = 1<<48 - 1

	// Version 2 is that of the packets in a group that parity protects.
	plainVersion, protectedVersion = 1, 2

	checksumBytes = 4
	padMark       = 0x80
)

// PacketKind says what a packet carries.
type PacketKind uint8

// The kinds of packet.
const (
	DataPacket     PacketKind = 0 // bytes of the payload
	EndPacket      PacketKind = 2 // the payload's length and checksum
	IdlePacket     PacketKind = 3 // nothing: the sender is waiting for input
	PatternPacket  PacketKind = 4 // bytes of the test pattern
	DatagramPacket PacketKind = 5 // pieces of datagrams, which a [LiveAssembler] joins
	ParityPacket   PacketKind = 6 // a shard of the erasure code, from which an assembler rebuilds lost packets

	// paddedPacket is sent for a DataPacket that leaves room, which padMark and zeros fill.
	paddedPacket PacketKind = 1
)

// Packet is the content of one transport block.
type Packet struct {
	Kind PacketKind
	// Stream tells one payload from another, and is the same when a payload repeats.
	Stream uint16
	// Offset counts the payload's bytes before this packet: at the end, all of them.
	Offset int64
	Data   []byte
	// Checksum, in an EndPacket, is the CRC-32 (IEEE) of the whole payload.
	Checksum uint32

	place place // zero unless it is protected
}

// Protected reports whether the packet belongs to a group with parity: see [Packer.Protect].
func (p Packet) Protected() bool { return p.place.shard != 0 }

// end is the offset of the packet that follows.
func (p Packet) end() int64 {
	if p.isIdle() {
		return p.Offset
	}
	return p.Offset + int64(len(p.Data))
}

// isIdle reports whether the packet says only how far its stream has come.
func (p Packet) isIdle() bool {
	return p.Kind == IdlePacket || p.Kind == DatagramPacket && len(p.Data) <= numberBytes
}

// ErrNotPacket is wrapped by every error of [ParsePacket].
var ErrNotPacket = errors.New("the block is not a lowcrest packet")

// ParsePacket reads a transport block whose CRC held. The packet's Data is part of block.
func ParsePacket(block []byte) (Packet, error) {
	if len(block) < MinBlockBytes {
		return Packet{}, fmt.Errorf("%w: it has %d bytes, and a packet needs %d", ErrNotPacket, len(block), MinBlockBytes)
	}
	fields := binary.BigEndian.Uint64(block[1:])
	p := Packet{Kind: PacketKind(block[0] & 15), Stream: uint16(fields >> 48), Offset: int64(fields & maxPayloadBytes)}
	var err error
	switch version := block[0] >> 4; version {
	case plainVersion:
		err = p.parseBody(block[HeaderBytes:])
	case protectedVersion:
		err = p.parseProtected(block)
	default:
		return Packet{}, fmt.Errorf("%w of version %d or %d: it is marked %d, so it was sent raw or by a later release", ErrNotPacket, plainVersion, protectedVersion, version)
	}
	if err != nil {
		return Packet{}, fmt.Errorf("%w: %w", ErrNotPacket, err)
	}
	return p, nil
}

// parseBody completes a packet that has its kind as it was sent.
func (p *Packet) parseBody(body []byte) error {
	var padding []byte
	switch p.Kind {
	case DataPacket, PatternPacket:
		p.Data = body
	case paddedPacket:
		data, marked := bytes.CutSuffix(bytes.TrimRight(body, "\x00"), []byte{padMark})
		if !marked {
			return errors.New("its padding has no mark")
		}
		p.Kind, p.Data = DataPacket, data
	case EndPacket:
		p.Checksum, padding = binary.BigEndian.Uint32(body), body[checksumBytes:]
	case IdlePacket:
		padding = body
	case DatagramPacket:
		n, err := measurePieces(body)
		if err != nil {
			return err
		}
		p.Data, padding = body[:n], body[n:]
	default:
		return fmt.Errorf("its kind, %d, is unknown", p.Kind)
	}
	return checkPadding(padding)
}

func checkPadding(padding []byte) error {
	if bytes.Count(padding, []byte{0}) != len(padding) {
		return errors.New("its padding is not zeros")
	}
	return nil
}

// put fills block with the packet.
func (p Packet) put(block []byte) {
	if p.Protected() {
		p.putProtected(block)
		return
	}
	putHeader(block, plainVersion, p.putBody(block[HeaderBytes:]), p.Stream, p.Offset)
}

func putHeader(block []byte, version byte, kind PacketKind, stream uint16, offset int64) {
	block[0] = version<<4 | byte(kind)
	binary.BigEndian.PutUint64(block[1:], uint64(stream)<<48|uint64(offset))
}

// putBody fills body, and returns the kind that is sent.
func (p Packet) putBody(body []byte) PacketKind {
	n := copy(body, p.Data)
	clear(body[n:])
	switch {
	case p.Kind == EndPacket:
		binary.BigEndian.PutUint32(body, p.Checksum)
	case p.Kind == DataPacket && n < len(body):
		body[n] = padMark
		return paddedPacket
	}
	return p.Kind
}
