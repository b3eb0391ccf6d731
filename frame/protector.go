package frame

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lowcrest/lowcrest/frame/internal/erasure"
)

// MaxRedundancyPercent is the most parity, over the data, that one pass can carry.
const MaxRedundancyPercent = 100 * erasure.MaxParity / erasure.MaxData

// Protection says how [Packer.Protect] adds parity to a payload.
type Protection struct {
	// RedundancyPercent is the parity packets of a group over its others. A group is whole as long as no more are lost.
	RedundancyPercent float64
	// Latency is the longest that a group lasts, at one block in each Subframe. With none, groups are as long as the code allows.
	Latency, Subframe time.Duration
	// PayloadBytes, if it is known, lets the groups be of one size.
	PayloadBytes int64
	// Repeats says that each payload is the same as the last. Later passes then carry fresh parity.
	Repeats bool
}

const (
	// leastParity keeps a short message safe, for which a percentage would round to one packet.
	leastParity = 3
	// spanShare of the latency is left to a group. The rest is for the modem's own delay.
	spanShare = 0.9
	// For repeats a code has up to so many times the parity that it needs, which the next passes send.
	// All of it is computed for each pass, so it is also bounded in bytes.
	freshTimes, freshBytes = 32, 4 << 20
)

// protector puts packets into groups, and follows each with its parity.
type protector struct {
	Protection
	shard    int
	mostData int // packets in a group
	span     int // blocks that a group may last
	spanCode int
	least    int // parity packets
	pass     int

	// The group that is open or being sent.
	stream  uint16
	store   []byte // its shards
	offsets []int64
	idles   int
	silent  time.Duration
	code    erasure.Code
	shards  [][]byte // by number, once it is closed
	next    int      // the number of the shard to send
	owed    int
}

func newProtector(p Protection, blockBytes int) (*protector, error) {
	switch {
	case !(p.RedundancyPercent > 0 && p.RedundancyPercent <= MaxRedundancyPercent):
		return nil, fmt.Errorf("a redundancy of %g %% is out of range: use more than 0, up to %d", p.RedundancyPercent, MaxRedundancyPercent)
	case p.Latency < 0 || p.Latency > 0 && p.Subframe <= 0:
		return nil, errors.New("a latency cannot be negative, and needs the length of a subframe")
	case blockBytes < minProtectedBytes:
		return nil, fmt.Errorf("a transport block of %d bytes is too small for redundancy, which needs %d: use a wider signal or a higher MCS", blockBytes, minProtectedBytes)
	}
	g := &protector{Protection: p, shard: shardBytes(blockBytes), span: math.MaxInt, spanCode: fileSpan, least: leastParity}
	g.mostData = min(erasure.MaxData, maxGroupBytes/g.shard)
	if p.Latency > 0 {
		g.span = max(2, int(spanShare*float64(p.Latency)/float64(p.Subframe)))
		g.least = max(1, min(leastParity, g.span/8))
		for g.mostData > 1 && g.mostData+g.parity(g.mostData, 0) > g.span {
			g.mostData--
		}
		lasts := time.Duration(max(g.span, 1+g.parity(1, 0))) * p.Subframe
		for g.spanCode = 0; g.spanCode < fileSpan && leastSpan<<g.spanCode < lasts; {
			g.spanCode++
		}
	}
	if p.PayloadBytes > 0 {
		packets := packetsFor(p.PayloadBytes, g.shard-1)
		g.mostData = int(ceilDiv(packets, ceilDiv(packets, int64(g.mostData))))
	}
	erasure.Prepare()
	return g, nil
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }

// packetsFor counts a payload's data packets and its end.
func packetsFor(payloadBytes int64, capacity int) int64 {
	return ceilDiv(payloadBytes, int64(capacity)) + 1
}

// parity is the number of parity packets for a group. Idle blocks show that the link has time to spare, so they earn more.
func (g *protector) parity(data, idles int) int {
	return max(int(math.Ceil(float64(data)*g.RedundancyPercent/100-1e-9)), g.least, min(idles, data))
}

// blocks is the length of a pass of so many packets, with no pause.
func (g *protector) blocks(packets int64) int64 {
	blocks := packets + packets/int64(g.mostData)*int64(g.parity(g.mostData, 0))
	if rest := int(packets % int64(g.mostData)); rest > 0 {
		blocks += int64(g.parity(rest, 0))
	}
	return blocks
}

func (g *protector) isOpen() bool { return len(g.offsets) > 0 && g.owed == 0 }

// withholds reports whether packets are only gathered, since the pass goes on through the code from where the last one stopped.
func (g *protector) withholds() bool { return g.Repeats && g.pass > 0 }

// add gives p its place in the open group, or in a new one.
func (g *protector) add(p *Packet) error {
	if p.isIdle() {
		if g.isOpen() { // a plain idle packet would say that no repair is to come
			*p = Packet{Kind: IdlePacket, Stream: g.stream, Offset: g.offsets[0], place: g.place(0)}
			g.idles++
		}
	} else {
		g.stream, g.offsets = p.Stream, append(g.offsets, p.Offset)
		g.store = slices.Grow(g.store, g.shard)[:len(g.store)+g.shard]
		p.putShard(g.store[len(g.store)-g.shard:])
		p.place = g.place(len(g.offsets) - 1)
	}
	if len(g.offsets) == g.mostData || p.Kind == EndPacket || g.left() <= 0 {
		return g.close()
	}
	return nil
}

// left is the time until the open group must be closed, so that its parity ends within its span.
func (g *protector) left() time.Duration {
	if g.Latency == 0 {
		return math.MaxInt64
	}
	data := len(g.offsets)
	return time.Duration(g.span-data-g.idles-g.parity(data, g.idles))*g.Subframe - g.silent
}

func (g *protector) wait(silent time.Duration) (left time.Duration, owing bool, err error) {
	if !g.isOpen() {
		return 0, g.owed > 0, nil
	}
	if g.silent += silent; g.left() <= 0 {
		return 0, true, g.close()
	}
	return g.left(), true, nil
}

func (g *protector) place(index int) place {
	return place{shard: g.shard, group: g.offsets[0], index: index, span: g.spanCode}
}

// close ends the open group, if there is one, and computes the parity that it then owes.
func (g *protector) close() error {
	if !g.isOpen() {
		return nil
	}
	data := len(g.offsets)
	parity := g.parity(data, g.idles)
	g.code = erasure.Code{Data: data, Parity: ceilPowerOfTwo(max(data, parity))}
	for g.Repeats && 2*g.code.Parity <= min(erasure.MaxParity, freshTimes*ceilPowerOfTwo(data), freshBytes/g.shard) {
		g.code.Parity *= 2
	}
	total := data + g.code.Parity
	if g.next, g.owed = data, parity; g.withholds() {
		g.next, g.owed = g.pass%total*(data+parity)%total, data+parity
	}
	g.store = slices.Grow(g.store, g.owed*g.shard)
	g.shards = slices.Grow(g.shards[:0], total)[:total]
	clear(g.shards)
	free := g.store[:cap(g.store)]
	for i := range total {
		if i < data || (i-g.next+total)%total < g.owed {
			g.shards[i], free = free[:g.shard], free[g.shard:]
		}
	}
	return g.code.Encode(g.shards)
}

// take returns the next packet that the closed group owes.
func (g *protector) take() (p Packet, err error) {
	if shard := g.shards[g.next]; g.next < g.code.Data {
		p, err = parseShard(shard, g.stream, g.offsets[g.next])
		p.place = g.place(g.next)
	} else {
		p = Packet{Kind: ParityPacket, Stream: g.stream, Data: shard, place: g.place(g.next - g.code.Data)}
		p.place.code = g.code
	}
	if g.next, g.owed = (g.next+1)%len(g.shards), g.owed-1; g.owed == 0 {
		g.store, g.offsets, g.idles, g.silent = g.store[:0], g.offsets[:0], 0, 0
	}
	return p, err
}
