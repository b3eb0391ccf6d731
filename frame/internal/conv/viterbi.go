package conv

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

const (
	// impossible starts every state but 0. No six steps can make it up.
	impossible = -4096
	// safeSteps cannot take a metric out of 16 bits.
	safeSteps = 96
)

// A kernel advances metrics by one step for each decision and each two LLRs, an even
// number of steps above 0. Bit s of a decision is set if state s is better reached from s/2 + 32.
type kernel func(decisions []uint64, llrs []int8, metrics *[states]int16, signs *signTable)

// signTable is +1 or -1 for each coded bit, A then B, of the branch from state j to state 2j.
// Both generators tap the newest and the oldest bit, so a butterfly's other branches follow.
type signTable = [2][states / 2]int16

// Decoder finds the likeliest block.
type Decoder struct {
	advance   kernel
	decisions []uint64
	metrics   [states]int16
	signs     signTable
}

// NewDecoder prepares a decoder for blocks of blockBytes.
func NewDecoder(blockBytes int, path simd.Path) *Decoder {
	d := &Decoder{advance: kernelFor(path), decisions: make([]uint64, CodedBits(blockBytes)/2)}
	for j := range states / 2 {
		a, b := outputs(2 * j)
		d.signs[0][j], d.signs[1][j] = 1-2*int16(a), 1-2*int16(b)
	}
	return d
}

// Decode takes the LLRs of the rate 1/2 code: positive for 0, and 0 where one was not sent.
func (d *Decoder) Decode(block []byte, llrs []int8) {
	for s := range d.metrics {
		d.metrics[s] = impossible
	}
	d.metrics[0] = 0
	for step := 0; step < len(d.decisions); step += safeSteps {
		end := min(step+safeSteps, len(d.decisions))
		d.advance(d.decisions[step:end], llrs[2*step:2*end], &d.metrics, &d.signs)
		for s := states - 1; s >= 0; s-- {
			d.metrics[s] -= d.metrics[0]
		}
	}

	// A decision is the input of six steps before, so they line up with the block's bits.
	var history uint64
	for i := len(block) - 1; i >= 0; i-- {
		decisions := (*[8]uint64)(d.decisions[8*i+TailBits:])
		for k := 7; k >= 0; k-- {
			history = history>>1 | decisions[k]>>(history>>58)<<63
		}
		block[i] = byte(history >> 56)
	}
}

func advancePortable(decisions []uint64, llrs []int8, metrics *[states]int16, signs *signTable) {
	var spare [states]int16
	from, to := metrics, &spare
	for step := range decisions {
		a, b := int16(llrs[2*step]), int16(llrs[2*step+1])
		var decision uint64
		for j := states/2 - 1; j >= 0; j-- {
			gain := a*signs[0][j] + b*signs[1][j]
			low, high := from[j], from[j+states/2]
			to[2*j], to[2*j+1] = max(low+gain, high-gain), max(low-gain, high+gain)
			lead := int64(low - high)
			decision = decision<<2 | uint64(lead-2*int64(gain))>>63<<1 | uint64(lead+2*int64(gain))>>63
		}
		decisions[step] = decision
		from, to = to, from
	}
}
