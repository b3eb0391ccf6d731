package frame

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"time"

	"github.com/lowcrest/lowcrest/frame/internal/erasure"
)

// The layout of a protected packet, which docs/packets.md describes.
const (
	shardAt = HeaderBytes + 4 // in a parity packet; a shard is a kind and a body
	bodyAt  = shardAt + 1     // in the others
	// minProtectedBytes leaves a body room for an end packet, or for a byte of a datagram.
	minProtectedBytes = shardAt + 8

	// A 16-bit field holds a shard's index or the count of them, under a 3-bit exponent.
	indexBits     = 13
	maxGroupBytes = 1 << 24 // of data shards, so that an offset within a group takes 3 bytes

	// A group lasts at most leastSpan << its span code, or with fileSpan any time.
	leastSpan = 50 * time.Millisecond
	fileSpan  = 7
)

// place is where a packet lies in its group.
type place struct {
	shard int          // the length of the group's shards
	group int64        // the offset of its first packet
	index int          // among the data shards, or among the parity shards
	span  int          // the span code, which a parity packet lacks
	code  erasure.Code // which only a parity packet has
}

// shardBytes is even, for symbols of 16 bits.
func shardBytes(blockBytes int) int { return (blockBytes - shardAt) &^ 1 }

func ceilPowerOfTwo(n int) int { return 1 << bits.Len(uint(n-1)) }

// parseProtected completes a packet that has the fields of its first HeaderBytes.
func (p *Packet) parseProtected(block []byte) error {
	if len(block) < minProtectedBytes {
		return fmt.Errorf("it has %d bytes, and a protected packet needs %d", len(block), minProtectedBytes)
	}
	p.place = place{shard: shardBytes(len(block)), group: p.Offset}
	first, second := int(binary.BigEndian.Uint16(block[HeaderBytes:])), int(binary.BigEndian.Uint16(block[HeaderBytes+2:]))
	end := shardAt + p.place.shard
	var data int // shards that the group has at least
	switch p.Kind {
	case PatternPacket:
		return errors.New("the test pattern is never protected")
	case ParityPacket:
		data = second%(1<<indexBits) + 1
		p.place.index, p.place.code = first, erasure.Code{Data: data, Parity: ceilPowerOfTwo(data) << (second >> indexBits)}
		if p.Data = block[shardAt:end]; p.place.code.Parity > erasure.MaxParity || first >= p.place.code.Parity {
			return fmt.Errorf("it is parity shard %d of %d, and a group has %d at most", first, p.place.code.Parity, erasure.MaxParity)
		}
	default:
		p.place.index, p.place.span = first%(1<<indexBits), first>>indexBits
		p.Offset, data = p.Offset+int64(second<<8|int(block[shardAt])), p.place.index+1
		if err := p.parseBody(block[bodyAt:end]); err != nil {
			return err
		}
	}
	if data*p.place.shard > maxGroupBytes {
		return fmt.Errorf("its group would be over %d bytes", maxGroupBytes)
	}
	return checkPadding(block[end:])
}

func (p Packet) putProtected(block []byte) {
	at, fields, end := p.place, block[HeaderBytes:], shardAt+p.place.shard
	if clear(block[end:]); p.Kind == ParityPacket {
		putHeader(block, protectedVersion, p.Kind, p.Stream, at.group)
		doublings := bits.TrailingZeros(uint(at.code.Parity / ceilPowerOfTwo(at.code.Data)))
		binary.BigEndian.PutUint32(fields, uint32(at.index)<<16|uint32(doublings<<indexBits|(at.code.Data-1)))
		copy(block[shardAt:], p.Data)
		return
	}
	putHeader(block, protectedVersion, p.putBody(block[bodyAt:end]), p.Stream, at.group)
	within := uint32(p.Offset - at.group)
	binary.BigEndian.PutUint32(fields, uint32(at.span<<indexBits|at.index)<<16|within>>8)
	block[shardAt] = byte(within)
}

// putShard fills shard with what the erasure code protects of the packet.
func (p Packet) putShard(shard []byte) {
	if p.Kind == ParityPacket {
		copy(shard, p.Data)
		return
	}
	shard[0] = byte(p.putBody(shard[1:]))
}

// parseShard reads a data shard. The packet's Data is part of it.
func parseShard(shard []byte, stream uint16, offset int64) (Packet, error) {
	p := Packet{Kind: PacketKind(shard[0]), Stream: stream, Offset: offset}
	err := p.parseBody(shard[1:])
	return p, err
}
