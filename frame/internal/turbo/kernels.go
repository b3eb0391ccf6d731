package turbo

// kernels work on arrays of rows, each of lanes values. The length of total or x gives
// the number of rows, which is even and may be 0.
//
// A branch gains x if its input is 0 and parity if its parity is 0. Metrics are taken
// relative to state 0 after every second row.
type kernels struct {
	lanes int

	// subtract takes extrinsic from total.
	subtract func(total, extrinsic []int16)
	// forward advances state from the first row to the last, and stores it before each.
	forward func(state *metrics, alphas, x, parity []int16)
	// train moves state back from the last row to the first.
	train func(state *metrics, x, parity []int16)
	// backward does so too, writes each bit's extrinsic, and adds it to x.
	backward func(state *metrics, alphas, x, parity, extrinsic []int16)
	// permute moves src into dst by the two parts of a shuffle.
	permute func(dst, src []int16, rows, lanes []uint16)
	// survey sums (by exclusive or) the weights of the positive values, and the magnitudes of all.
	survey func(total []int16, weights []uint16) (syndrome uint16, strength int)
	// signs packs each 16 rows, or the last few, into one: a bit for each positive value, the last lowest.
	signs func(dst []uint16, total []int16)
}

// shuffle says where each cell of an array comes from.
type shuffle struct {
	rows []uint16 // the first cell of each row's source
	// For each cell, the lane of its source.
	lanes []uint16
}

// newShuffle starts with every lane in its place, so that unused ones stay empty.
func newShuffle(rows, lanes int) shuffle {
	s := shuffle{make([]uint16, rows), make([]uint16, rows*lanes)}
	for cell := range s.lanes {
		s.lanes[cell] = uint16(cell % lanes)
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
	return kernels{int(p), p.subtract, p.forward, p.train, p.backward, p.permute, p.survey, p.signs}
}

func (portable) subtract(total, extrinsic []int16) {
	for i, e := range extrinsic[:len(total)] {
		total[i] -= e
	}
}

func getLane(m *metrics, lane int) (s0, s1, s2, s3, s4, s5, s6, s7 int16) {
	return m[0][lane], m[1][lane], m[2][lane], m[3][lane], m[4][lane], m[5][lane], m[6][lane], m[7][lane]
}

func putLane(m *metrics, lane int, column [states]int16) {
	for s, value := range column {
		m[s][lane] = value - column[0]
	}
}

// The portable kernels keep the eight alphas of a cell together, and normalise at every row.
func (p portable) forward(state *metrics, alphas, x, parity []int16) {
	parity = parity[:len(x)]
	for lane := range int(p) {
		a0, a1, a2, a3, a4, a5, a6, a7 := getLane(state, lane)
		for i := lane; i < len(x); i += int(p) {
			out := (*[states]int16)(alphas[states*i:])
			out[0], out[1], out[2], out[3], out[4], out[5], out[6], out[7] = a0, a1, a2, a3, a4, a5, a6, a7
			u, z := x[i]-a0, parity[i]-a0
			both, none := u+parity[i], -a0
			a0, a4 = max(a0+both, a1+none), max(out[0]+none, a1+both)
			a1, a5 = max(a2+z, a3+u), max(a2+u, a3+z)
			a2, a3 = max(out[4]+u, out[5]+z), max(a6+none, a7+both)
			a6, a7 = max(out[4]+z, out[5]+u), max(a6+both, a7+none)
		}
		putLane(state, lane, [...]int16{a0, a1, a2, a3, a4, a5, a6, a7})
	}
}

func (p portable) train(state *metrics, x, parity []int16) {
	for lane := range int(p) {
		b0, b1, b2, b3, b4, b5, b6, b7 := getLane(state, lane)
		for i := len(x) - int(p) + lane; i >= 0; i -= int(p) {
			u, z := x[i]-b0, parity[i]-b0
			both, none := u+parity[i], -b0
			b0, b1, b2, b3, b4, b5, b6, b7 = max(b0+both, b4+none), max(b4+both, b0+none), max(b5+u, b1+z), max(b1+u, b5+z),
				max(b2+u, b6+z), max(b6+u, b2+z), max(b7+both, b3+none), max(b3+both, b7+none)
		}
		putLane(state, lane, [...]int16{b0, b1, b2, b3, b4, b5, b6, b7})
	}
}

func (p portable) backward(state *metrics, alphas, x, parity, extrinsic []int16) {
	parity, extrinsic = parity[:len(x)], extrinsic[:len(x)]
	for lane := range int(p) {
		b0, b1, b2, b3, b4, b5, b6, b7 := getLane(state, lane)
		for i := len(x) - int(p) + lane; i >= 0; i -= int(p) {
			a := (*[states]int16)(alphas[states*i:])
			z := parity[i]
			zero := max(max(a[0]+b0, a[1]+b4, a[6]+b7, a[7]+b3)+z, a[2]+b5, a[3]+b1, a[4]+b2, a[5]+b6)
			one := max(max(a[2]+b1, a[3]+b5, a[4]+b6, a[5]+b2)+z, a[0]+b4, a[1]+b0, a[6]+b3, a[7]+b7)
			// Max-log overrates its findings: three quarters of them is close to log-MAP.
			e := int16(min(max((3*int32(zero-one)+2)>>2, -maxExtrinsic), maxExtrinsic))
			u := x[i] - b0
			extrinsic[i], x[i] = e, x[i]+e
			both, none := u+z, -b0
			z -= b0
			b0, b1, b2, b3, b4, b5, b6, b7 = max(b0+both, b4+none), max(b4+both, b0+none), max(b5+u, b1+z), max(b1+u, b5+z),
				max(b2+u, b6+z), max(b6+u, b2+z), max(b7+both, b3+none), max(b3+both, b7+none)
		}
		putLane(state, lane, [...]int16{b0, b1, b2, b3, b4, b5, b6, b7})
	}
}

func (p portable) permute(dst, src []int16, rows, lanes []uint16) {
	for lane := range int(p) {
		for row, from := range rows {
			cell := row*int(p) + lane
			dst[cell] = src[from+lanes[cell]]
		}
	}
}

func (portable) survey(total []int16, weights []uint16) (syndrome uint16, strength int) {
	weights = weights[:len(total)]
	for i, value := range total {
		syndrome ^= weights[i] & uint16(-value>>15)
		strength += int(max(value, -value))
	}
	return syndrome, strength
}

func (p portable) signs(dst []uint16, total []int16) {
	lanes := int(p)
	for word := range dst {
		first := word/lanes*16*lanes + word%lanes
		var packed uint16
		for i := first; i < min(first+16*lanes, len(total)); i += lanes {
			packed = packed<<1 | uint16(-total[i])>>15
		}
		dst[word] = packed
	}
}
