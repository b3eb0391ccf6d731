package frame

import (
	"slices"

	"github.com/lowcrest/lowcrest/frame/internal/erasure"
)

// group gathers the packets that one codeword of the erasure code protects.
type group struct {
	stream uint16
	offset int64
	shard  int          // bytes
	code   erasure.Code // zero until a parity packet comes

	members []member // the data packets, by index
	parity  map[int][]byte
	count   int  // of shards
	done    bool // nothing more can be rebuilt
}

// member is a data packet of a group. It has not come if it has no shard.
type member struct {
	Packet
	shard   []byte
	rebuilt bool
}

func newGroup(p Packet) *group {
	go erasure.Prepare() // ahead of the first repair, so that the receiver does not stall then
	return &group{stream: p.Stream, offset: p.place.group, shard: p.place.shard, parity: map[int][]byte{}}
}

// holds reports whether p agrees with all that is known of the group.
func (g *group) holds(p Packet) bool {
	if p.Stream != g.stream || p.place.group != g.offset || p.place.shard != g.shard {
		return false
	}
	if p.Kind == ParityPacket {
		return p.place.code == g.code || g.code.Data == 0 && len(g.members) <= p.place.code.Data
	}
	return g.code.Data == 0 || p.place.index < g.code.Data
}

// add takes a packet that the group holds, and reports whether that has completed it.
func (g *group) add(p Packet) bool {
	i := p.place.index
	if p.Kind == ParityPacket {
		g.code = p.place.code
	}
	if g.done || p.Kind == ParityPacket && g.parity[i] != nil || p.Kind != ParityPacket && g.has(i) {
		return false
	}
	shard := make([]byte, g.shard)
	if p.putShard(shard); p.Kind == ParityPacket {
		g.parity[i] = shard
	} else {
		p.Data = shard[1:][:len(p.Data)]
		g.reach(i + 1)
		g.members[i] = member{Packet: p, shard: shard}
	}
	if g.count++; g.code.Data == 0 || g.count < g.code.Data {
		return false
	}
	g.done = true
	g.rebuild()
	return true
}

func (g *group) has(index int) bool { return index < len(g.members) && g.members[index].shard != nil }

func (g *group) reach(members int) {
	g.members = append(g.members, make([]member, max(0, members-len(g.members)))...)
}

// rebuild fills in the members that have not come. Shards of two payloads that have been mixed
// give packets that do not parse or do not join up, and then it leaves the group as it is.
func (g *group) rebuild() {
	if g.reach(g.code.Data); !slices.ContainsFunc(g.members, func(m member) bool { return m.shard == nil }) {
		return
	}
	shards := make([][]byte, g.code.Data+g.code.Parity)
	for i, m := range g.members {
		shards[i] = m.shard
	}
	for i, shard := range g.parity {
		shards[g.code.Data+i] = shard
	}
	if g.code.Repair(shards, g.shard) != nil {
		return
	}
	members, offset := slices.Clone(g.members), g.offset
	for i := range members {
		p, err := parseShard(shards[i], g.stream, offset)
		if err != nil || p.isIdle() || p.Kind == PatternPacket || g.has(i) && members[i].Offset != offset {
			return
		}
		members[i], offset = member{p, shards[i], !g.has(i)}, p.end()
	}
	g.members = members
}

// release frees the shards of a group that is done with.
func (g *group) release() { g.members, g.parity, g.count = nil, nil, 0 }

// bytes is about the memory that the group takes.
func (g *group) bytes() int {
	const memberBytes = 128
	return g.count*g.shard + (len(g.members)+len(g.parity))*memberBytes
}

// What is kept of the groups that lack shards, for a later pass to complete.
const (
	maxOpenGroups = 1024
	maxOpenBytes  = 4 * maxGroupBytes
)

// openGroups are the groups that an Assembler has met, the latest last.
type openGroups []*group

// find returns p's group. No byte below settled is still wanted.
func (o *openGroups) find(p Packet, settled int64) *group {
	for _, g := range slices.Backward(*o) {
		if g.holds(p) {
			return g
		}
	}
	// A group lies wholly below the start of any later one.
	var passed int64
	for _, g := range *o {
		if g.offset <= settled && g.stream == p.Stream {
			passed = max(passed, g.offset)
		}
	}
	*o = slices.DeleteFunc(*o, func(g *group) bool { return g.offset < passed })
	// The oldest are kept, so that each pass completes some and makes room for others.
	bytes := 0
	for i, g := range *o {
		if bytes += g.bytes(); bytes > maxOpenBytes || i == maxOpenGroups {
			*o = slices.Delete(*o, i, len(*o))
			break
		}
	}
	*o = append(*o, newGroup(p))
	return (*o)[len(*o)-1]
}
