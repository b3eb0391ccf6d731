package turbo

import (
	"encoding/binary"

	"github.com/lowcrest/lowcrest/frame/internal/crc"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

const (
	// maxPasses counts runs of a constituent decoder, two to an iteration.
	maxPasses = 32

	// A window is at least leastRows steps long, and finds its starting metrics by
	// running trainRows steps into its neighbours.
	leastRows = 32
	trainRows = 16

	// These bounds keep every metric inside 16 bits with no saturating arithmetic.
	maxLLR       = MaxRepeats * 128
	maxExtrinsic = 1023
	impossible   = -6144

	maxLanes = 32
)

// metrics holds a path metric for each state and window.
type metrics = [states][maxLanes]int16

// half is one constituent decoder. Its arrays are in the order in which it reads the block.
type half struct {
	parity, extrinsic []int16
	// Where training starts, from the last iteration.
	alpha, beta metrics
	end         [states]int16
}

// Decoder is a scaled max-log-MAP decoder that stops as soon as the block's CRC holds.
//
// It cuts a block into windows that run side by side, one in each lane of a vector: bit
// w·rows + r is in row r and lane w. The standard's interleaver moves a whole row to a
// row, so that interleaving is one shuffle for each.
type Decoder struct {
	code          Code
	kernels       kernels
	check         *crc.CRC
	proofs        int // how many passes must end with the CRC holding
	rows, windows int

	input       *[places]int16 // the three streams, then the tail bits
	loader      *Loader        // the last to set input
	posterior   []int16        // the a-posteriori LLR of each bit: the channel's plus both decoders' extrinsic
	interleaved []int16        // posterior as the second decoder reads it
	halves      [2]half
	alphas      []int16
	state       metrics

	forth, back shuffle
	weights     []uint16 // 16 bits of what each bit adds to the CRC's remainder
	allOnes     uint16   // the sum of the weights
	packed      []uint16
}

// NewDecoder prepares a decoder for blocks that end in a CRC with the polynomial poly.
func NewDecoder(code Code, poly crc.Poly, path simd.Path) *Decoder {
	return newDecoder(code, poly, crc.New(poly, path), kernelsFor(path))
}

func newDecoder(code Code, poly crc.Poly, check *crc.CRC, k kernels) *Decoder {
	d := &Decoder{code: code, kernels: k, check: check, windows: k.lanes, input: new([places]int16)}
	// Every pass over a hopeless block is another chance for its CRC to hold. CRC24A
	// has no other check behind it, so it must hold twice.
	if d.proofs = 1; poly == crc.A {
		d.proofs = 2
	}
	// The kernels take two rows at a time.
	for d.windows > 1 && (code.size%(2*d.windows) != 0 || code.size/d.windows < leastRows) {
		d.windows /= 2
	}
	d.rows = code.size / d.windows
	entries := d.rows * k.lanes
	d.posterior, d.interleaved, d.alphas = d.input[:entries], aligned(entries), aligned(states*entries)
	for i := range d.halves {
		d.halves[i] = half{parity: d.input[(i+1)*entries:][:entries], extrinsic: aligned(entries)}
	}
	d.forth, d.back = newShuffle(d.rows, k.lanes), newShuffle(d.rows, k.lanes)
	d.weights, d.packed = make([]uint16, entries), make([]uint16, (d.rows+15)/16*k.lanes)
	weight := uint32(1)
	for i := code.size - 1; i >= 0; i-- {
		here, there := d.index(i), d.index(code.interleave(i))
		d.forth.set(here, there)
		d.back.set(there, here)
		d.weights[here] = uint16(weight)
		d.allOnes ^= uint16(weight)
		weight = poly.Shift(weight)
	}
	return d
}

// aligned rounds up to a size that Go's allocator puts on a cache line.
func aligned(n int) []int16 { return make([]int16, n, (n+511)&^511) }

// index finds bit i of a stream in an array of rows.
func (d *Decoder) index(i int) int { return i%d.rows*d.kernels.lanes + i/d.rows }

// Decode writes its best guess of the block, CRC included, and reports whether the CRC holds.
// A bit of which nothing is known is taken as 1, since a block of zeros would pass.
func (d *Decoder) Decode(block []byte) bool {
	for i := range d.halves {
		d.halves[i].start(d.input[3*len(d.posterior)+2*tailSteps*i:])
	}
	// The reliability of a short block varies more from pass to pass, so it may stall longer.
	maxStalls := 3 + 3072/d.code.size
	var best, stalls, held int
	for pass := range maxPasses {
		if pass%2 == 0 {
			d.run(&d.halves[0], d.posterior, pass == 0)
		} else {
			d.kernels.permute(d.interleaved, d.posterior, d.forth.rows, d.forth.lanes)
			d.run(&d.halves[1], d.interleaved, pass == 1)
			d.kernels.permute(d.posterior, d.interleaved, d.back.rows, d.back.lanes)
		}
		syndrome, reliability := d.kernels.survey(d.posterior, d.weights)
		if syndrome == d.allOnes {
			if d.harden(block); d.check.Sum(block) == 0 {
				if held++; held == d.proofs {
					return true
				}
				continue
			}
		}
		// Stop early on a hopeless block: the LLRs of one that will decode grow with every pass.
		if reliability > best+best/256 {
			best, stalls = reliability, 0
		} else if stalls++; stalls == maxStalls {
			break
		}
	}
	d.harden(block)
	return false
}

// start clears a constituent decoder and scores the tail bits that each last state would have sent.
func (h *half) start(tail []int16) {
	clear(h.alpha[:])
	clear(h.beta[:])
	t := (*[2 * tailSteps]int16)(tail)
	all := t[0] + t[1] + t[2] + t[3] + t[4] + t[5]
	for state := range int16(states) {
		s1, s2, s3 := state>>2, state>>1&1, state&1
		h.end[state] = all - (s2^s3)*t[0] - (s1^s3)*t[1] - (s1^s2)*t[2] - s2*t[3] - s1*(t[4]+t[5])
	}
}

// run is one pass of a constituent decoder, which replaces its share of posterior. In its first it has none yet.
func (d *Decoder) run(h *half, posterior []int16, first bool) {
	k, state := &d.kernels, &d.state
	if !first {
		k.subtract(posterior, h.extrinsic)
	}
	train := 0
	if d.windows > 1 {
		train = trainRows * k.lanes
	}
	late := len(posterior) - train

	k.forward(&h.alpha, d.alphas, posterior[late:], h.parity[late:])
	for s := range state {
		copy(state[s][1:], h.alpha[s][:])
		state[s][0] = impossible
	}
	state[0][0] = 0
	k.forward(state, d.alphas, posterior[:late], h.parity)
	h.alpha = *state
	k.forward(state, d.alphas[states*late:], posterior[late:], h.parity[late:])

	k.train(&h.beta, posterior[:train], h.parity)
	for s := range state {
		copy(state[s][:], h.beta[s][1:])
		state[s][d.windows-1] = h.end[s]
	}
	k.backward(state, d.alphas[states*train:], posterior[train:], h.parity[train:], h.extrinsic[train:])
	h.beta = *state
	k.backward(state, d.alphas, posterior[:train], h.parity, h.extrinsic)
}

// harden makes hard decisions: it packs the signs of posterior, window after window.
func (d *Decoder) harden(block []byte) {
	lanes := d.kernels.lanes
	d.kernels.signs(d.packed, d.posterior)
	packed, whole, rest := d.packed, d.rows/16*lanes, uint(d.rows%16)
	// A window that starts within a byte adds its bits to the last window's.
	for window := range d.windows {
		at, held := window*d.rows/8, uint(window*d.rows%8)
		pending := uint64(^block[at]) >> (8 - held)
		word := window
		for ; word+2*lanes < whole; word, at = word+3*lanes, at+6 {
			pending = pending<<48 | uint64(packed[word])<<32 | uint64(packed[word+lanes])<<16 | uint64(packed[word+2*lanes])
			out, bits := block[at:at+6], ^(pending >> (held & 7))
			binary.BigEndian.PutUint32(out, uint32(bits>>16))
			binary.BigEndian.PutUint16(out[4:], uint16(bits))
		}
		for ; word < whole; word, held = word+lanes, held+16 {
			pending = pending<<16 | uint64(packed[word])
		}
		if rest > 0 {
			pending, held = pending<<rest|uint64(packed[word]), held+rest
		}
		pending <<= 64 - held
		for i := range int(held+7) / 8 {
			block[at+i], pending = ^byte(pending>>56), pending<<8
		}
	}
}
