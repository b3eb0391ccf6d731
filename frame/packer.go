package frame

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// Packer writes a payload of any length, known or not, into transport blocks.
//
// Next and Reader do the whole job. Data, Idle and End each fill one block with
// one kind of packet, and panic if that is too short.
type Packer struct {
	blockBytes int
	seed       uint64
	stream     uint16
	offset     int64
	checksum   uint32
	pattern    *PRBS // nil until the test pattern begins
	drained    bool  // the payload has no more bytes
}

// NewPacker prepares for blocks of blockBytes. The seed goes into the stream's
// number, and starts the test pattern.
func NewPacker(blockBytes int, seed uint64) (*Packer, error) {
	if blockBytes < MinBlockBytes {
		return nil, fmt.Errorf("a transport block of %d bytes is too small for the packet header, which needs blocks of %d: use more resource blocks or a higher MCS, or send raw blocks",
			blockBytes, MinBlockBytes)
	}
	return &Packer{blockBytes: blockBytes, seed: seed}, nil
}

// Capacity is the most payload bytes that one block carries.
func (p *Packer) Capacity() int { return p.blockBytes - HeaderBytes }

// Blocks is the number of blocks that Reader makes of a payload.
func (p *Packer) Blocks(payloadBytes int64) int64 {
	capacity := int64(p.Capacity())
	return (payloadBytes+capacity-1)/capacity + 1
}

// Data packs the payload's next bytes, at most Capacity. They may already lie in block, after HeaderBytes.
func (p *Packer) Data(block, data []byte) error {
	if len(data) > p.Capacity() {
		return fmt.Errorf("%d bytes do not fit a packet, which holds %d", len(data), p.Capacity())
	}
	p.checksum = crc32.Update(p.checksum, crc32.IEEETable, data)
	if p.offset == 0 {
		p.stream = uint16(p.checksum) ^ uint16(p.seed)
	}
	return p.advance(block, DataPacket, data)
}

func (p *Packer) advance(block []byte, kind PacketKind, data []byte) error {
	if p.offset+int64(len(data)) > maxPayloadBytes {
		return fmt.Errorf("a stream cannot be longer than %d bytes: start another", int64(maxPayloadBytes))
	}
	Packet{Kind: kind, Stream: p.stream, Offset: p.offset, Data: data}.put(block[:p.blockBytes])
	p.offset += int64(len(data))
	return nil
}

// Idle packs nothing, and keeps the signal going.
func (p *Packer) Idle(block []byte) {
	Packet{Kind: IdlePacket, Stream: p.stream, Offset: p.offset}.put(block[:p.blockBytes])
}

// End packs the payload's length and checksum. The Packer is then ready for another payload, or the same again.
func (p *Packer) End(block []byte) {
	Packet{Kind: EndPacket, Stream: p.stream, Offset: p.offset, Checksum: p.checksum}.put(block[:p.blockBytes])
	p.stream, p.offset, p.checksum, p.drained = 0, 0, 0, false
}

// ErrPaused is what a payload's Read returns when it has nothing more for now, and the signal
// cannot wait. [Packer.Next] then sends the bytes that it has, or an idle packet.
var ErrPaused = errors.New("the payload has paused")

// Next fills block with the next packet of payload, and reports whether that was its end. A
// nil payload is the endless test pattern. Packets are full however payload cuts its reads,
// but for those at its end or at a pause. Next panics if block is too short.
func (p *Packer) Next(block []byte, payload io.Reader) (ended bool, err error) {
	body := block[HeaderBytes:p.blockBytes]
	if payload == nil {
		if p.pattern == nil {
			p.pattern = NewPRBS(p.seed)
		}
		p.pattern.fill(body)
		return false, p.advance(block, PatternPacket, body)
	}
	n := 0
	// io.ReadFull would hide a payload's own io.ErrUnexpectedEOF.
	for !p.drained && n < len(body) && err == nil {
		var read int
		read, err = payload.Read(body[n:])
		n, p.drained = n+read, errors.Is(err, io.EOF)
	}
	switch {
	case err != nil && !p.drained && !errors.Is(err, ErrPaused):
		return false, fmt.Errorf("reading the payload: %w", err)
	case n > 0:
		return false, p.Data(block, body[:n])
	case !p.drained:
		p.Idle(block)
		return false, nil
	}
	p.End(block)
	return true, nil
}

// Reader gives the blocks that Next makes of a payload back to back, its end included.
func (p *Packer) Reader(payload io.Reader) io.Reader {
	p.pattern, p.drained = nil, false
	return &blockReader{packer: p, payload: payload, block: make([]byte, p.blockBytes)}
}

type blockReader struct {
	packer        *Packer
	payload       io.Reader
	block, unread []byte
	err           error
}

func (r *blockReader) Read(dst []byte) (int, error) {
	if len(r.unread) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		ended, err := r.packer.Next(r.block, r.payload)
		if r.err = err; err != nil {
			return 0, err
		}
		if r.unread = r.block; ended {
			r.err = io.EOF
		}
	}
	n := copy(dst, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}
