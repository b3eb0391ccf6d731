package frame

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"time"
)

// Packer writes a payload of any length, known or not, into transport blocks.
//
// Next and Reader do the whole job. Data, Idle and End each fill one block with
// one kind of plain packet, and panic if that is too short. They add no parity.
type Packer struct {
	blockBytes int
	seed       uint64
	stream     uint16
	offset     int64
	checksum   uint32
	pattern    *PRBS // nil until the test pattern begins
	drained    bool  // the payload has no more bytes
	ended      bool  // its last packet is packed, and parity is still to follow

	splitter  *splitter  // nil unless the payload is datagrams
	protector *protector // nil for no parity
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

// Protect makes Next and Reader add the parity of an erasure code, from which an assembler
// rebuilds lost packets. It must come before the first packet.
func (p *Packer) Protect(protection Protection) (err error) {
	p.protector, err = newProtector(protection, p.blockBytes)
	return err
}

// KeepDatagrams makes Next and Reader take each Read of the payload as one datagram, of up to
// [MaxDatagramBytes], which a [LiveAssembler] gives back whole. It must come before the first packet.
func (p *Packer) KeepDatagrams() error {
	if p.Capacity() < minDatagramBody {
		return fmt.Errorf("a transport block of %d bytes is too small for datagrams, which need %d: use a wider signal or a higher MCS", p.blockBytes, HeaderBytes+minDatagramBody)
	}
	p.splitter = &splitter{buffer: make([]byte, MaxDatagramBytes+1)}
	return nil
}

// Capacity is the most payload bytes that one block carries.
func (p *Packer) Capacity() int {
	if p.protector != nil {
		return p.protector.shard - 1
	}
	return p.blockBytes - HeaderBytes
}

// Blocks is the number of blocks that Reader makes of a payload of bytes.
func (p *Packer) Blocks(payloadBytes int64) int64 {
	packets := packetsFor(payloadBytes, p.Capacity())
	if p.protector != nil {
		return p.protector.blocks(packets)
	}
	return packets
}

// BytesPerBlock is the mean of the payload that a block of a long, full stream carries.
func (p *Packer) BytesPerBlock() float64 {
	bytes := float64(p.Capacity())
	if p.splitter != nil {
		bytes -= numberBytes + markBytes
	}
	if g := p.protector; g != nil {
		bytes *= float64(g.mostData) / float64(g.blocks(int64(g.mostData)))
	}
	return bytes
}

// Group describes a full group of protected packets.
type Group struct {
	DataBlocks, ParityBlocks int
	// Latency is the one that it was sized for, or 0.
	Latency time.Duration
}

// Group is zero without [Packer.Protect].
func (p *Packer) Group() Group {
	if g := p.protector; g != nil {
		return Group{g.mostData, g.parity(g.mostData, 0), g.Latency}
	}
	return Group{}
}

// Data packs the payload's next bytes, at most Capacity. They may already lie in block, after HeaderBytes.
func (p *Packer) Data(block, data []byte) error {
	if len(data) > p.Capacity() {
		return fmt.Errorf("%d bytes do not fit a packet, which holds %d", len(data), p.Capacity())
	}
	packet, err := p.carry(DataPacket, data)
	if err == nil {
		packet.put(block[:p.blockBytes])
	}
	return err
}

// carry makes the stream's next packet of data.
func (p *Packer) carry(kind PacketKind, data []byte) (Packet, error) {
	if p.offset+int64(len(data)) > maxPayloadBytes {
		return Packet{}, fmt.Errorf("a stream cannot be longer than %d bytes: start another", int64(maxPayloadBytes))
	}
	if kind != PatternPacket {
		if p.checksum = crc32.Update(p.checksum, crc32.IEEETable, data); p.offset == 0 {
			p.stream = uint16(p.checksum) ^ uint16(p.seed)
		}
	}
	packet := Packet{Kind: kind, Stream: p.stream, Offset: p.offset, Data: data}
	p.offset = packet.end()
	return packet, nil
}

// Idle packs nothing, and keeps the signal going.
func (p *Packer) Idle(block []byte) { p.idle(block[HeaderBytes:]).put(block[:p.blockBytes]) }

func (p *Packer) idle(body []byte) Packet {
	packet := Packet{Kind: IdlePacket, Stream: p.stream, Offset: p.offset}
	if p.splitter != nil && p.offset > 0 { // the next number lets a receiver count the last ones lost
		packet.Kind, packet.Data = DatagramPacket, body[:p.splitter.begin(body)]
	}
	return packet
}

// End packs the payload's length and checksum. The Packer is then ready for another payload, or the same again.
func (p *Packer) End(block []byte) { p.end().put(block[:p.blockBytes]) }

func (p *Packer) end() Packet {
	packet := Packet{Kind: EndPacket, Stream: p.stream, Offset: p.offset, Checksum: p.checksum}
	p.stream, p.offset, p.checksum, p.drained = 0, 0, 0, false
	return packet
}

// ErrPaused is what a payload's Read returns when it has nothing more for now, and the signal
// cannot wait. [Packer.Next] then sends the bytes that it has, or an idle packet.
var ErrPaused = errors.New("the payload has paused")

// Next fills block with the next packet of payload, and reports whether that was its last. A
// nil payload is the endless test pattern. Packets are full however payload cuts its reads,
// but for those at its end or at a pause. Next panics if block is too short.
func (p *Packer) Next(block []byte, payload io.Reader) (ended bool, err error) {
	block = block[:p.blockBytes]
	if payload == nil {
		return false, p.nextOfPattern(block)
	}
	g := p.protector
	for g == nil || g.owed == 0 {
		packet, err := p.read(block[HeaderBytes:][:p.Capacity()], payload)
		if err == nil && g != nil && g.owed > 0 { // the payload's end has closed the group
			break
		} else if err == nil && g != nil {
			err = g.add(&packet)
		}
		if err != nil {
			return false, err
		}
		if !packet.Protected() || !g.withholds() {
			packet.put(block)
			return p.finished(), nil
		}
	}
	packet, err := g.take()
	packet.put(block)
	return p.finished(), err
}

// finished reports whether the payload's last block has just been packed, and readies the next pass.
func (p *Packer) finished() bool {
	g := p.protector
	if !p.ended || g != nil && g.owed > 0 {
		return false
	}
	if p.ended = false; g != nil {
		g.pass++
	}
	return true
}

// Wait tells a sender's Packer of time in which it sent no block, since that counts against the latency too.
// It returns how much longer the sender may be silent before parity is due, and whether any is still to come.
// Once no time is left, Next gives that parity without reading the payload.
func (p *Packer) Wait(silent time.Duration) (left time.Duration, owing bool, err error) {
	if p.protector == nil {
		return 0, false, nil
	}
	return p.protector.wait(silent)
}

func (p *Packer) nextOfPattern(block []byte) error {
	if p.pattern == nil {
		p.pattern = NewPRBS(p.seed)
	}
	p.pattern.fill(block[HeaderBytes:])
	packet, err := p.carry(PatternPacket, block[HeaderBytes:])
	if err == nil {
		packet.put(block)
	}
	return err
}

// read makes the payload's next packet, with its Data in body.
func (p *Packer) read(body []byte, payload io.Reader) (_ Packet, err error) {
	n, kind := 0, DataPacket
	if p.splitter != nil && !p.drained {
		n, err = p.splitter.fill(body, payload)
		kind, p.drained = DatagramPacket, errors.Is(err, io.EOF)
	}
	// io.ReadFull would hide a payload's own io.ErrUnexpectedEOF.
	for p.splitter == nil && !p.drained && n < len(body) && err == nil {
		var read int
		read, err = payload.Read(body[n:])
		n, p.drained = n+read, errors.Is(err, io.EOF)
	}
	switch {
	case err != nil && !p.drained && !errors.Is(err, ErrPaused):
		return Packet{}, fmt.Errorf("reading the payload: %w", err)
	case n > 0:
		return p.carry(kind, body[:n])
	case !p.drained:
		return p.idle(body), nil
	case p.splitter == nil:
		p.ended = true
		return p.end(), nil
	case p.protector != nil && p.protector.isOpen():
		return p.idle(body), p.protector.close()
	}
	// Datagrams have no checksum of the whole, and their last packet gives their count.
	last := p.idle(body)
	p.end()
	p.ended, p.splitter.number = true, 0
	return last, nil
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
