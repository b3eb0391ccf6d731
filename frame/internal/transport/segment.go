package transport

import (
	"github.com/lowcrest/lowcrest/frame/internal/crc"
	"github.com/lowcrest/lowcrest/frame/internal/turbo"
)

// segmentation cuts a transport block and its CRC into equal code blocks (TS 36.212 5.1.2).
type segmentation struct {
	code  turbo.Code
	count int
	share int // the bytes of the transport block in each; the rest is the code block's own CRC
}

// segment fails for a size that would need filler bits, as none in LTE's table does.
func segment(blockBytes int) (segmentation, bool) {
	const most = turbo.MaxSize / 8
	total := blockBytes + crc.Bytes
	if total <= most {
		code, ok := turbo.Find(8 * total)
		return segmentation{code, 1, total}, ok
	}
	count := (total + most - crc.Bytes - 1) / (most - crc.Bytes)
	code, ok := turbo.Find(8 * (total/count + crc.Bytes))
	return segmentation{code, count, total / count}, ok && total%count == 0
}

func largestTurboBlock(mostBytes int) int {
	for size := max(mostBytes, turbo.MinSize/8-crc.Bytes); ; size-- {
		if _, ok := segment(size); ok {
			return size
		}
	}
}

// A run is a stretch of the subframe's points that carries every Rows-th point of one code block.
type run struct{ start, points int }

// layout is where rate matching (5.1.4.1.2) and the channel interleaver (5.2.2.8) put each code block.
type layout struct {
	segmentation
	// runs[b][r] carries points r, r + Rows, r + 2·Rows... of code block b.
	runs [][]run
	// longest is no less than any run, and a multiple of 8.
	longest int
}

func newLayout(f Format) layout {
	var l layout
	l.segmentation, _ = segment(f.BlockBytes)
	every := func(points, first int) int { return (points - first + f.Rows - 1) / f.Rows }
	rowStarts := make([]int, f.Rows)
	for row := 1; row < f.Rows; row++ {
		rowStarts[row] = rowStarts[row-1] + every(f.Points, row-1)
	}
	first := 0
	for block := range l.count {
		points := (f.Points + block) / l.count // the later blocks take the remainder
		runs := make([]run, f.Rows)
		for r := range runs {
			runs[r] = run{min(rowStarts[(first+r)%f.Rows]+(first+r)/f.Rows, f.Points), every(points, r)}
		}
		l.runs, l.longest = append(l.runs, runs), (runs[0].points+7)&^7
		first += points
	}
	return l
}

// order lists the place in the turbo code of every bit of the runs. index says where in the list each goes.
func (l layout) order(f Format, index func(row, point, bit int) int) []uint16 {
	sent := l.code.Order(f.Rows * l.longest * f.Bits)
	order := make([]uint16, len(sent))
	for point := range f.Rows * l.longest {
		for bit := range f.Bits {
			order[index(point%f.Rows, point/f.Rows, bit)] = sent[point*f.Bits+bit]
		}
	}
	return order
}
