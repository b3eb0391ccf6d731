package turbo

import (
	"cmp"
	"slices"
)

// tileRows is how many LLRs in a row each lane of a tile reads.
const tileRows = 16

// MaxRepeats is the most times that a Loader takes a bit.
const MaxRepeats = 4

// Loader undoes rate matching: it gives a Decoder the LLRs of blocks that are sent in one order.
//
// Rate matching sends every 32nd bit in turn, and so does each window. What a lane needs for every
// 32nd row therefore lies side by side, and one transposition, a tile, fills many whole rows.
type Loader struct {
	decoder *Decoder
	tiles   []uint16
	llrs    []int8   // those that are the first of their place, then tileRows zeros
	repeats []uint16 // the places of the others
}

// NewLoader takes the place, from Locate, of each bit that may be sent. After the first place
// that comes twice none is new, and none comes more than MaxRepeats times.
func (d *Decoder) NewLoader(order []uint16) *Loader {
	const unsent = -1
	lanes := d.kernels.lanes
	sources := slices.Repeat([]int{unsent}, (d.inputs()+lanes-1)/lanes*lanes)
	count := 0
	for ; count < len(order) && sources[order[count]] == unsent; count++ {
		sources[order[count]] = count
	}
	l := &Loader{decoder: d, llrs: make([]int8, count+tileRows), repeats: order[count:]}

	// A row's sources are first plus its shape. The parity that is never sent stays 0.
	type row struct {
		place, first int
		shape        []int
	}
	var rows []row
	for place := 0; place < len(sources); place += lanes {
		r := row{place, count, sources[place:][:lanes]}
		for _, source := range r.shape {
			if source != unsent {
				r.first = min(r.first, source)
			}
		}
		for lane, source := range r.shape {
			r.shape[lane] = max(source-r.first, unsent)
		}
		if r.first < count || place < len(d.posterior) {
			rows = append(rows, r)
		}
	}
	slices.SortFunc(rows, func(a, b row) int { return cmp.Or(slices.Compare(a.shape, b.shape), a.first-b.first) })

	spare := slices.Repeat([]uint16{uint16(len(sources))}, tileRows)
	for len(rows) > 0 {
		top := rows[0]
		for _, offset := range top.shape {
			if offset == unsent {
				offset = count - top.first
			}
			l.tiles = append(l.tiles, uint16(top.first+offset))
		}
		l.tiles = append(l.tiles, spare...)
		places := l.tiles[len(l.tiles)-tileRows:]
		for at := -1; len(rows) > 0 && slices.Equal(rows[0].shape, top.shape); rows = rows[1:] {
			if top.first == count { // rows of zeros, in any order
				at++
			} else {
				at = rows[0].first - top.first
			}
			if at >= tileRows {
				break
			}
			places[at] = uint16(rows[0].place)
		}
	}
	return l
}

// Load replaces the decoder's input with the LLRs, positive for 0, of the first bits of the order.
func (l *Loader) Load(llrs []int8) {
	d := l.decoder
	if d.loader != l {
		d.loader = l
		clear(d.input[:d.inputs()])
	}
	count := copy(l.llrs[:len(l.llrs)-tileRows], llrs)
	clear(l.llrs[count:])
	d.kernels.transpose(d.input[:], l.llrs, l.tiles)
	input, again := d.input, llrs[count:]
	for i, place := range l.repeats[:len(again)] {
		input[place] += int16(again[i])
	}
}
