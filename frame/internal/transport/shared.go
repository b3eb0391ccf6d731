package transport

import (
	"github.com/lowcrest/lowcrest/frame/internal/crc"
	"github.com/lowcrest/lowcrest/frame/internal/turbo"
	"github.com/lowcrest/lowcrest/frame/internal/uci"
)

// This file and its two neighbours are the whole UL-SCH: blocks of any size, every redundancy version,
// and control information. turbo.go is the same for the usual case, at several times the speed.

// Transmission is how one subframe carries a block.
type Transmission struct {
	Number       int // picks the scrambling
	Version      int // the redundancy version
	Columns      int // of the interleaver: the data symbols that are sent
	ACK, RI, CQI uci.Field
	BadCQI       bool // set by a decoder: it failed its CRC
}

// Offsets are the β of ACK, RI and CQI, in eighths.
type Offsets struct{ ACK, RI, CQI int }

// A batch is adjacent code blocks of one kind, no more than an encoder takes at once.
type batch struct {
	code         turbo.Code
	first, count int
	fillerBytes  int
}

// split is the segmentation of TS 36.212 5.1.2. bits leaves out the filler, and size, the standard's sum of K, does not.
func split(blockBytes int) (batches []batch, bits, size int) {
	count := 1
	if bits = 8 * (blockBytes + crc.Bytes); bits > turbo.MaxSize {
		const most = turbo.MaxSize - 8*crc.Bytes
		count = (bits + most - 1) / most
		bits += 8 * crc.Bytes * count
	}
	short, long := turbo.Around((bits + count - 1) / count)
	shorter := 0
	if count > 1 {
		shorter = (count*long.Size() - bits) / (long.Size() - short.Size())
	}
	size = shorter*short.Size() + (count-shorter)*long.Size()
	for block := range count {
		b := batch{code: long, first: block, count: 1}
		if block < shorter {
			b.code = short
		}
		if block == 0 {
			b.fillerBytes = (size - bits) / 8
		}
		if last := len(batches) - 1; last >= 0 && batches[last].code == b.code && batches[last].fillerBytes == 0 && batches[last].count < turbo.Lanes {
			batches[last].count++
		} else {
			batches = append(batches, b)
		}
	}
	return batches, bits, size
}

// Multiplexer shares a subframe's points between a block and control information (5.2.2.6 to 5.2.2.8).
// Its Format is that of a subframe that is not shortened.
type Multiplexer struct {
	Format
	offsets      Offsets
	batches      []batch
	blocks, size int // of the segmentation
}

// NewMultiplexer is for the turbo code.
func NewMultiplexer(f Format, offsets Offsets) Multiplexer {
	m := Multiplexer{Format: f, offsets: offsets}
	m.batches, _, m.size = split(f.BlockBytes)
	last := m.batches[len(m.batches)-1]
	m.blocks = last.first + last.count
	return m
}

// Shares count the points of a subframe. ACK's are among CQI's and the data's, which it overwrites.
type Shares struct{ ACK, RI, CQI, Data int }

// Shares divides a transmission's points. firstColumns are those of the block's first transmission.
func (m *Multiplexer) Shares(t Transmission, firstColumns int) (s Shares) {
	all, subcarriers := m.points(t), m.Points/m.Rows
	need := func(bits, eighths, most int) int {
		return min((bits*subcarriers*firstColumns*eighths+8*m.size-1)/(8*m.size), most)
	}
	s.ACK, s.RI = need(t.ACK.Len, m.offsets.ACK, 4*subcarriers), need(t.RI.Len, m.offsets.RI, 4*subcarriers)
	s.CQI = need(uci.CodedLen(t.CQI.Len), m.offsets.CQI, all-s.RI)
	s.Data = all - s.RI - s.CQI
	return s
}

func (m *Multiplexer) points(t Transmission) int {
	return m.Points - (m.Rows-t.Columns)*(m.Points/m.Rows)
}

// blockPoints are those of one code block. The later blocks take the remainder.
func (m *Multiplexer) blockPoints(s Shares, block int) int { return (s.Data + block) / m.blocks }

// controlColumns are those of tables 5.2.2.8-1 and -2, in order of use, by the data symbols of a whole subframe.
var controlColumns = map[int]struct{ ri, ack [4]int }{
	12: {[4]int{1, 10, 7, 4}, [4]int{2, 9, 8, 3}},
	10: {[4]int{0, 8, 5, 3}, [4]int{1, 7, 6, 2}},
}

// controlPoint is the place in the subframe of point i of ACK or RI, which fill their columns from the bottom.
func (m *Multiplexer) controlPoint(columns [4]int, i int) int {
	subcarriers := m.Points / m.Rows
	return (columns[i%4]+1)*subcarriers - 1 - i/4
}

// columns sets runs, one for each column of a transmission, to the points of CQI and the data.
func (m *Multiplexer) columns(runs *[12]run, t Transmission, s Shares) []run {
	for column, at := 0, 0; column < t.Columns; column++ {
		runs[column] = run{at, (m.points(t) - column + t.Columns - 1) / t.Columns}
		at += runs[column].points
	}
	for i, column := range controlColumns[m.Rows].ri {
		runs[column].points -= (s.RI + 3 - i) / 4
	}
	return runs[:t.Columns]
}

// interleave lists the places in the subframe of the CQI's points and then the data's.
func (m *Multiplexer) interleave(places []int32, t Transmission, s Shares) []int32 {
	runs := m.columns(new([12]run), t, s)
	places = places[:0]
	for row := range (m.points(t) + t.Columns - 1) / t.Columns {
		for _, r := range runs {
			if row < r.points {
				places = append(places, int32(r.start+row))
			}
		}
	}
	return places
}

// share is the bytes of the transport block in each of a batch's code blocks.
func (m *Multiplexer) share(b batch) int {
	if m.blocks == 1 {
		return b.code.Size()/8 - b.fillerBytes
	}
	return b.code.Size()/8 - b.fillerBytes - crc.Bytes
}
