package frame

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// Packer writes a payload of any length, known or not, into transport blocks.
//
// Reader does the whole job. A sender that must not wait for its input calls
// Data, Idle and End itself; each fills one block, and panics if that is too short.
type Packer struct {
	blockBytes int
	seed       uint64
	stream     uint16
	offset     int64
	checksum   uint32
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
	p.stream, p.offset, p.checksum = 0, 0, 0
}

// Reader gives the blocks of a payload back to back, its end included. All but the
// last two are full, however payload cuts its reads. A nil payload is the endless test pattern.
func (p *Packer) Reader(payload io.Reader) io.Reader {
	r := &blockReader{packer: p, payload: payload, block: make([]byte, p.blockBytes)}
	if payload == nil {
		r.pattern = NewPRBS(p.seed)
	}
	return r
}

type blockReader struct {
	packer        *Packer
	payload       io.Reader
	pattern       *PRBS
	block, unread []byte
	drained       bool
	err           error
}

func (r *blockReader) Read(dst []byte) (int, error) {
	if len(r.unread) == 0 {
		if r.err == nil {
			r.err = r.fill()
		}
		if r.err != nil && len(r.unread) == 0 {
			return 0, r.err
		}
	}
	n := copy(dst, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// fill makes the next block. The error is io.EOF with the last.
func (r *blockReader) fill() (err error) {
	body := r.block[HeaderBytes:]
	n := 0
	// io.ReadFull would hide a payload's own io.ErrUnexpectedEOF.
	for r.payload != nil && !r.drained && n < len(body) {
		read, err := r.payload.Read(body[n:])
		n += read
		if r.drained = errors.Is(err, io.EOF); err != nil && !r.drained {
			return fmt.Errorf("reading the payload: %w", err)
		}
	}
	switch {
	case r.pattern != nil:
		r.pattern.fill(body)
		err = r.packer.advance(r.block, PatternPacket, body)
	case n > 0:
		err = r.packer.Data(r.block, body[:n])
	default:
		r.packer.End(r.block)
		r.unread = r.block
		return io.EOF
	}
	if err == nil {
		r.unread = r.block
	}
	return err
}
