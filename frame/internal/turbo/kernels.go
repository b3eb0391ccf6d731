package turbo

import "slices"

// kernels work on arrays of rows, each of lanes values. The length of posterior or x gives
// the number of rows, which is even and may be 0.
//
// A branch gains x if its input is 0 and parity if its parity is 0. Only the differences
// between states matter, and a kernel leaves state 0 at 0.
type kernels struct {
	lanes int

	// subtract takes extrinsic from posterior.
	subtract func(posterior, extrinsic []int16)
	// forward advances state from the first row to the last, and stores it before each.
	forward func(state *metrics, alphas, x, parity []int16)
	// train moves state back from the last row to the first.
	train func(state *metrics, x, parity []int16)
	// backward does so too, writes each bit's extrinsic, and adds it to x.
	backward func(state *metrics, alphas, x, parity, extrinsic []int16)
	// permute moves src into dst by the two parts of a shuffle.
	permute func(dst, src []int16, rows, lanes []uint16)
	// survey sums (by exclusive or) the weights of the positive values, and the magnitudes of all.
	survey func(posterior []int16, weights []uint16) (syndrome uint16, reliability int)
	// signs packs each 16 rows, or the last few, into one: a bit for each positive value, the last lowest.
	signs func(dst []uint16, posterior []int16)
	// transpose fills rows of dst. A tile is where in src each lane's tileRows values start, then where in dst each row does.
	transpose func(dst []int16, src []int8, tiles []uint16)
}

// shuffle says where each entry of an array comes from.
type shuffle struct {
	rows []uint16 // the first entry of each row's source
	// For each entry, the lane of its source.
	lanes []uint16
}

// newShuffle starts with every lane in its place, so that unused ones stay empty.
func newShuffle(rows, lanes int) shuffle {
	s := shuffle{make([]uint16, rows), make([]uint16, rows*lanes)}
	for entry := range s.lanes {
		s.lanes[entry] = uint16(entry % lanes)
	}
	return s
}

func (s *shuffle) set(dst, src int) {
	lanes := len(s.lanes) / len(s.rows)
	s.rows[dst/lanes], s.lanes[dst] = uint16(src-src%lanes), uint16(src%lanes)
}

// portable is the kernels in plain Go, for so many lanes. One lane, which needs no windows, is the fastest.
type portable int

func (p portable) kernels() kernels {
	return kernels{int(p), p.subtract, p.forward, p.train, p.backward, p.permute, p.survey, p.signs, p.transpose}
}

func (portable) subtract(posterior, extrinsic []int16) {
	for i, e := range extrinsic[:len(posterior)] {
		posterior[i] -= e
	}
}

func getLane(m *metrics, lane int) (s0, s1, s2, s3, s4, s5, s6, s7 int) {
	return int(m[0][lane]), int(m[1][lane]), int(m[2][lane]), int(m[3][lane]), int(m[4][lane]), int(m[5][lane]), int(m[6][lane]), int(m[7][lane])
}

func putLane(m *metrics, lane int, column [states]int) {
	for s, value := range column {
		m[s][lane] = int16(value - column[0])
	}
}

// The portable kernels run on whole ints, which need no normalising, and keep an entry's alphas together.
func (p portable) forward(state *metrics, alphas, x, parity []int16) {
	parity = parity[:len(x)]
	for lane := range int(p) {
		a0, a1, a2, a3, a4, a5, a6, a7 := getLane(state, lane)
		for i := lane; i < len(x); i += int(p) {
			out := (*[states]int16)(alphas[states*i : states*i+states])
			out[1], out[2], out[3], out[4] = int16(a1-a0), int16(a2-a0), int16(a3-a0), int16(a4-a0)
			out[5], out[6], out[7] = int16(a5-a0), int16(a6-a0), int16(a7-a0)
			u, z := int(x[i]), int(parity[i])
			a0, a4, a1, a5, a2, a6, a3, a7 = max(a0+u+z, a1), max(a0, a1+u+z), max(a2+z, a3+u), max(a2+u, a3+z),
				max(a4+u, a5+z), max(a4+z, a5+u), max(a6, a7+u+z), max(a6+u+z, a7)
		}
		putLane(state, lane, [...]int{a0, a1, a2, a3, a4, a5, a6, a7})
	}
}

// train has no rows with one lane. Several are for comparing with the vector kernels, so it may allocate.
func (p portable) train(state *metrics, x, parity []int16) {
	if len(x) > 0 {
		p.backward(state, make([]int16, states*len(x)), slices.Clone(x), parity, make([]int16, len(x)))
	}
}

func (p portable) backward(state *metrics, alphas, x, parity, extrinsic []int16) {
	parity, extrinsic = parity[:len(x)], extrinsic[:len(x)]
	for lane := range int(p) {
		b0, b1, b2, b3, b4, b5, b6, b7 := getLane(state, lane)
		for i := len(x) - int(p) + lane; i >= 0; i -= int(p) {
			a := (*[states]int16)(alphas[states*i : states*i+states])
			u, z := int(x[i]), int(parity[i])
			zero := max(max(b0, int(a[1])+b4, int(a[6])+b7, int(a[7])+b3)+z, int(a[2])+b5, int(a[3])+b1, int(a[4])+b2, int(a[5])+b6)
			one := max(max(int(a[2])+b1, int(a[3])+b5, int(a[4])+b6, int(a[5])+b2)+z, b4, int(a[1])+b0, int(a[6])+b3, int(a[7])+b7)
			// Max-log overrates its findings: three quarters of them is close to log-MAP.
			e := min(max((3*(zero-one)+2)>>2, -maxExtrinsic), maxExtrinsic)
			extrinsic[i], x[i] = int16(e), int16(u+e)
			b0, b1, b2, b3, b4, b5, b6, b7 = max(b0+u+z, b4), max(b4+u+z, b0), max(b5+u, b1+z), max(b1+u, b5+z),
				max(b2+u, b6+z), max(b6+u, b2+z), max(b7+u+z, b3), max(b3+u+z, b7)
		}
		putLane(state, lane, [...]int{b0, b1, b2, b3, b4, b5, b6, b7})
	}
}

func (p portable) permute(dst, src []int16, rows, lanes []uint16) {
	for lane := range int(p) {
		for row, from := range rows {
			entry := row*int(p) + lane
			dst[entry] = src[from+lanes[entry]]
		}
	}
}

func (portable) survey(posterior []int16, weights []uint16) (syndrome uint16, reliability int) {
	weights = weights[:len(posterior)]
	for i, value := range posterior {
		syndrome ^= weights[i] & uint16(-value>>15)
		reliability += int(value ^ value>>15 - value>>15)
	}
	return syndrome, reliability
}

func (p portable) signs(dst []uint16, posterior []int16) {
	lanes := int(p)
	for word := range dst {
		first := word/lanes*16*lanes + word%lanes
		var packed uint16
		for i := first; i < min(first+16*lanes, len(posterior)); i += lanes {
			packed = packed<<1 | uint16(-posterior[i])>>15
		}
		dst[word] = packed
	}
}

func (p portable) transpose(dst []int16, src []int8, tiles []uint16) {
	for tile := range slices.Chunk(tiles, int(p)+tileRows) {
		rows := (*[tileRows]uint16)(tile[p:])
		for lane, from := range tile[:p] {
			for i, llr := range (*[tileRows]int8)(src[from:]) {
				dst[int(rows[i])+lane] = int16(llr)
			}
		}
	}
}
