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

	packetVersion = 1
	checksumBytes = 4
	padMark       = 0x80
)

// PacketKind says what a packet carries.
type PacketKind uint8

// The kinds of packet.
const (
	DataPacket    PacketKind = 0 // bytes of the payload
	EndPacket     PacketKind = 2 // the payload's length and checksum
	IdlePacket    PacketKind = 3 // nothing: the sender is waiting for input
	PatternPacket PacketKind = 4 // bytes of the test pattern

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
}

// ErrNotPacket is wrapped by every error of [ParsePacket].
var ErrNotPacket = errors.New("the block is not a lowcrest packet")

// ParsePacket reads a transport block whose CRC held. The packet's Data is part of block.
func ParsePacket(block []byte) (Packet, error) {
	if len(block) < MinBlockBytes {
		return Packet{}, fmt.Errorf("%w: it has %d bytes, and a packet needs %d", ErrNotPacket, len(block), MinBlockBytes)
	}
	if version := block[0] >> 4; version != packetVersion {
		return Packet{}, fmt.Errorf("%w of version %d: it is marked %d, so it was sent raw or by a later release", ErrNotPacket, packetVersion, version)
	}
	fields, body := binary.BigEndian.Uint64(block[1:]), block[HeaderBytes:]
	p := Packet{Kind: PacketKind(block[0] & 15), Stream: uint16(fields >> 48), Offset: int64(fields & maxPayloadBytes)}
	var padding []byte
	switch p.Kind {
	case DataPacket, PatternPacket:
		p.Data = body
	case paddedPacket:
		data, marked := bytes.CutSuffix(bytes.TrimRight(body, "\x00"), []byte{padMark})
		if !marked {
			return Packet{}, fmt.Errorf("%w: its padding has no mark", ErrNotPacket)
		}
		p.Kind, p.Data = DataPacket, data
	case EndPacket:
		p.Checksum, padding = binary.BigEndian.Uint32(body), body[checksumBytes:]
	case IdlePacket:
		padding = body
	default:
		return Packet{}, fmt.Errorf("%w: its kind, %d, is unknown", ErrNotPacket, p.Kind)
	}
	if bytes.Count(padding, []byte{0}) != len(padding) {
		return Packet{}, fmt.Errorf("%w: its padding is not zeros", ErrNotPacket)
	}
	return p, nil
}

// put fills block with the packet.
func (p Packet) put(block []byte) {
	body := block[HeaderBytes:]
	n := copy(body, p.Data)
	clear(body[n:])
	switch {
	case p.Kind == EndPacket:
		binary.BigEndian.PutUint32(body, p.Checksum)
	case p.Kind == DataPacket && n < len(body):
		p.Kind, body[n] = paddedPacket, padMark
	}
	block[0] = packetVersion<<4 | byte(p.Kind)
	binary.BigEndian.PutUint64(block[1:], uint64(p.Stream)<<48|uint64(p.Offset))
}
