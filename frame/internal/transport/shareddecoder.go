package transport

import (
	"slices"

	"github.com/lowcrest/lowcrest/frame/internal/bitwise"
	"github.com/lowcrest/lowcrest/frame/internal/crc"
	"github.com/lowcrest/lowcrest/frame/internal/turbo"
	"github.com/lowcrest/lowcrest/frame/internal/uci"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// SharedDecoder combines the LLRs of a block's transmissions, and decodes it and their control information.
// It is for one goroutine.
type SharedDecoder struct {
	Multiplexer
	kernels    bitwise.Kernels
	crcA       *crc.CRC
	scrambling [][]byte
	decoders   []batchDecoder
	cqi        uci.CQI

	deinterleave     deinterleaver
	runs             [12]run
	llrs, gathered   []int8 // descrambled; and then of the CQI and each code block in turn
	whole, codeBlock []byte
}

type batchDecoder struct {
	*turbo.Decoder
	order, fillers []uint16
	starts         [turbo.Versions]int
	sums           []int32 // the circular buffer of each code block in turn

	// loaders take a lone transmission, and are nil if it may repeat a bit too often for them.
	loaders [turbo.Versions]*turbo.Loader
}

// NewSharedDecoder prepares a decoder.
func NewSharedDecoder(m Multiplexer, path simd.Path) *SharedDecoder {
	d := &SharedDecoder{
		Multiplexer: m, kernels: bitwise.On(path), crcA: crc.New(crc.A, path), scrambling: scramblingBits(m.Format),
		llrs: make([]int8, m.codedBits()), gathered: make([]int8, m.codedBits()), deinterleave: deinterleavers[m.Bits],
		whole: make([]byte, m.BlockBytes+crc.Bytes), codeBlock: make([]byte, turbo.MaxSize/8),
	}
	poly := crc.B
	if m.blocks == 1 {
		poly = crc.A
	}
	for _, b := range m.batches {
		c := batchDecoder{Decoder: turbo.NewDecoder(b.code, poly, path), fillers: turbo.Fillers(8 * b.fillerBytes)}
		c.order, c.starts = b.code.Buffer(8 * b.fillerBytes)
		c.Locate(c.order)
		c.Locate(c.fillers)
		c.sums = make([]int32, b.count*len(c.order))
		if most := (m.Points + m.blocks - 1) / m.blocks * m.Bits; most <= turbo.MaxRepeats*len(c.order) {
			for version, start := range c.starts {
				c.loaders[version] = c.NewLoader(turbo.Unroll(c.order, start, most))
			}
		}
		d.decoders = append(d.decoders, c)
	}
	return d
}

// DecodeControl takes the LLRs of each transmission in turn. It reads the lengths of their control fields, and sets the values.
func (d *SharedDecoder) DecodeControl(llrs []int8, transmissions []Transmission) {
	for i := range transmissions {
		d.receive(llrs, transmissions, i)
	}
}

// Decode is DecodeControl, and then as Decoder.Decode.
func (d *SharedDecoder) Decode(block []byte, llrs []int8, transmissions []Transmission, stopEarly bool) bool {
	data := d.receive(llrs, transmissions, 0)
	lone := len(transmissions) == 1 && !slices.ContainsFunc(d.decoders, func(c batchDecoder) bool { return c.loaders[0] == nil })
	if !lone {
		d.combine(data, llrs, transmissions)
	}
	ok, rest := true, d.whole
	for i, b := range d.batches {
		c, codeBlock := &d.decoders[i], d.codeBlock[:b.code.Size()/8]
		for lane := range b.count {
			if lone {
				c.loaders[transmissions[0].Version].Load(data.next())
			} else {
				c.SetSums(c.sums[lane*len(c.order):], c.order)
			}
			c.SetZeros(c.fillers)
			if ok = c.Decode(codeBlock) && ok; !ok && stopEarly {
				return false
			}
			rest = rest[copy(rest, codeBlock[b.fillerBytes:][:d.share(b)]):]
		}
	}
	copy(block, d.whole[:d.BlockBytes])
	return ok && d.crcA.Sum(d.whole) == 0
}

// codeBlocks hands out the LLRs of a transmission's code blocks, in the order of rate matching.
type codeBlocks struct {
	*Multiplexer
	shares Shares
	llrs   []int8
	block  int
}

func (c *codeBlocks) next() []int8 {
	llrs := c.llrs[:c.blockPoints(c.shares, c.block)*c.Bits]
	c.llrs, c.block = c.llrs[len(llrs):], c.block+1
	return llrs
}

// receive decodes the control fields of transmission i. Its data are valid until the next call.
func (d *SharedDecoder) receive(llrs []int8, transmissions []Transmission, i int) codeBlocks {
	t := &transmissions[i]
	s, scrambling, columns := d.Shares(*t, transmissions[0].Columns), d.scrambling[t.Number], controlColumns[d.Rows]
	d.kernels.Negate(d.llrs, llrs[i*d.codedBits():], scrambling)
	t.RI.Value = d.takePairs(scrambling, t.RI.Len, columns.ri, s.RI)
	t.ACK.Value = d.takePairs(scrambling, t.ACK.Len, columns.ack, s.ACK)

	d.deinterleave(d.gathered, d.llrs, d.columns(&d.runs, *t, s))
	if t.CQI.Len > 0 {
		value, ok := d.cqi.Decode(d.gathered[:s.CQI*d.Bits], t.CQI.Len)
		t.CQI.Value, t.BadCQI = value, !ok
	}
	return codeBlocks{Multiplexer: &d.Multiplexer, shares: s, llrs: d.gathered[s.CQI*d.Bits:]}
}

// combine sums the data of the first transmission, and of each other, into the circular buffers.
func (d *SharedDecoder) combine(data codeBlocks, llrs []int8, transmissions []Transmission) {
	for _, c := range d.decoders {
		clear(c.sums)
	}
	for i, t := range transmissions {
		if i > 0 {
			data = d.receive(llrs, transmissions, i)
		}
		for _, c := range d.decoders {
			for sums := range slices.Chunk(c.sums, len(c.order)) {
				addAround(sums, c.starts[t.Version], data.next())
			}
		}
	}
}

func addAround(sums []int32, at int, llrs []int8) {
	for ; len(llrs) > 0; at = 0 {
		part := sums[at:min(len(sums), at+len(llrs))]
		for i, llr := range llrs[:len(part)] {
			part[i] += int32(llr)
		}
		llrs = llrs[len(part):]
	}
}

// takePairs decodes ACK or RI, and erases its LLRs, which say nothing of any data that it overwrote.
func (d *SharedDecoder) takePairs(scrambling []byte, length int, columns [4]int, points int) (likeliest uint64) {
	var scores [1 << uci.MaxPairBits]int
	sign := func(bit byte) int { return 1 - 2*int(bit&1) }
	scrambled := func(at int) int { return sign(scrambling[at/8] >> (7 - at%8)) }
	for i := range points {
		at := d.controlPoint(columns, i) * d.Bits
		for value := range uint64(1) << length {
			first, second := uci.Pair(value, i)
			other := sign(second)
			if length == 1 { // the second bit is a copy of the first as that was scrambled
				first = byte(value)
				other = sign(first) * scrambled(at) * scrambled(at+1)
			}
			scores[value] += sign(first)*int(d.llrs[at]) + other*int(d.llrs[at+1])
		}
		clear(d.llrs[at:][:d.Bits])
	}
	for value := range uint64(1) << length {
		if scores[value] > scores[likeliest] {
			likeliest = value
		}
	}
	return likeliest
}
