package bare

import (
	"bytes"
	"math"
	"math/bits"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/errorrate"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/noise"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
)

// Distortion is what a receiver of the signal's bins finds with no noise.
type Distortion struct {
	Gain complex128 // of the points, by least squares
	// Error is the power of what is left, over the points' once that gain is divided out.
	Error float64
}

// Distortion measures so many blocks.
func (l *Lab) Distortion(s Signal, blocks int) Distortion {
	// Sums of the difference, not of the points received, keep a tiny error from being lost in rounding.
	var all residual.Sums
	for _, one := range Each(l, s, blocks, func(b *Block) residual.Sums {
		b.Symbols.Analyse(b.Cells, b.Samples)
		b.Symbols.Demodulate(b.Points, b.Cells, nil, 0)
		sent := b.Samples[:len(b.Points)]
		b.Symbols.Map(sent, b.Labels)
		b.Vec.Sub(b.Points, b.Points, sent)
		return residual.Of(b.Vec, b.Points, sent)
	}) {
		all.Add(one)
	}
	excess := all.Gain()
	return Distortion{1 + excess, max(all.Energy(excess), 0) / (residual.Power(1+excess) * all.Want)}
}

// Link is a signal, a channel and a receiver that knows the gain and forces zeros.
// Eb/N0 counts all the power that is sent, and no prefix.
type Link struct {
	Signal
	// FEC, if not empty, codes the bits of codedBlocks blocks together.
	FEC frame.FEC

	// DC is added to the samples on the way, so is no part of the power sent.
	DC complex64
	// Rayleigh gives each block a flat fade of its own.
	Rayleigh bool
	// Response, if not nil, is the gain of a bin. The receiver knows it only if Equalised.
	Response  func(bin int) float64
	Equalised bool
}

// codedBlocks is a subframe of the wlan56 profile.
const codedBlocks = 48

// BER is the bit error rate over about so many blocks. Every Eb/N0, +Inf included, gets the same data, fades and noise.
func (l *Lab) BER(k Link, ebN0DB float64, blocks int) float64 {
	const calibrationBlocks = 500
	power, gain := l.Levels(k.Signal, calibrationBlocks).MeanPower(), complex128(1)
	if k.Steps != nil {
		gain = l.Distortion(k.Signal, calibrationBlocks).Gain
	}
	var sum errorrate.Count
	for _, count := range inBatches(l, k.Signal, blocks, func(b *Block, seed uint64, blocks int) (count errorrate.Count, err error) {
		c, err := newCoder(k, b, seed)
		if err != nil {
			return count, err
		}
		bitEnergy := power * float64(len(b.Cells)*c.blocks) / float64(c.bits)
		r := newReceiver(k, b, seed, complex64(gain), bitEnergy/decibel.ToPower(ebN0DB))
		for ; blocks > 0 && l.ctx.Err() == nil; blocks -= c.blocks {
			count.Add(int64(c.carry(r)), int64(c.bits))
		}
		return count, nil
	}) {
		sum.Add(count.Errors, count.Trials)
	}
	return sum.Rate()
}

// EbN0DB is what the link needs for a bit error rate, or NaN if it never gets there. The search starts at guessDB.
func (l *Lab) EbN0DB(k Link, ber, guessDB float64, blocks int) float64 {
	crossing := func(startDB float64, blocks int) float64 {
		const stepDB = 0.5 // over which the logarithm of the rate is as good as straight
		dB, _ := errorrate.Crossing(func(dB float64) (float64, error) {
			return math.Log(max(l.BER(k, dB, blocks)/ber, 0.01)), l.err
		}, startDB, stepDB)
		return dB
	}
	roughDB := crossing(guessDB, blocks/10+1)
	if math.IsNaN(roughDB) {
		return roughDB
	}
	return crossing(roughDB, blocks)
}

// receiver carries a block from its labels to its points.
type receiver struct {
	Link
	*Block
	gain           complex64
	variance       float32 // of the noise in a cell
	noise, fades   *noise.Source
	response       []float32
	shape, channel []complex64 // what the receiver knows, without and with the gain and the fade
}

func newReceiver(k Link, b *Block, seed uint64, gain complex64, variance float64) *receiver {
	r := &receiver{
		Link: k, Block: b, gain: gain, variance: float32(variance), noise: noise.New(work.Seed(seed, 0), variance),
		response: slices.Repeat([]float32{1}, len(b.Cells)), shape: slices.Repeat([]complex64{1}, len(b.Cells)), channel: make([]complex64, len(b.Cells)),
	}
	if k.Rayleigh {
		r.fades = noise.New(work.Seed(seed, 1), 1)
	}
	for i := 0; k.Response != nil && i < len(b.Cells); i++ {
		if r.response[i] = float32(k.Response(b.Symbols.FirstBin() + i%b.Symbols.Bins())); k.Equalised {
			r.shape[i] = complex(r.response[i], 0)
		}
	}
	return r
}

// carry tells the demodulator the noise only if LLRs are wanted.
func (r *receiver) carry(soft bool) {
	if r.Steps == nil && r.DC == 0 {
		r.Symbols.Modulate(r.Cells, r.Labels) // the samples would give these cells back
	} else {
		r.Send()
		Offset(r.DC)(r.Block)
		r.Symbols.Analyse(r.Cells, r.Samples)
	}
	fade := [1]complex64{1}
	if r.Rayleigh {
		fade[0] = 0
		r.fades.Add(fade[:])
	}
	r.Vec.MulReal(r.Cells, r.Cells, r.response)
	r.Vec.Rotate(r.Cells, r.Cells, fade[0])
	r.noise.Add(r.Cells)
	r.Vec.Rotate(r.channel, r.shape, r.gain*fade[0])
	var variance float32
	if soft {
		variance = r.variance
	}
	r.Symbols.Demodulate(r.Points, r.Cells, r.channel, variance)
}

// coder sends bits in so many blocks, and counts those that come back wrong.
type coder struct {
	bits, blocks int
	carry        func(*receiver) (wrong int)
}

func newCoder(k Link, b *Block, seed uint64) (coder, error) {
	points, pointBits, random := len(b.Labels), k.Modulation.Bits(), work.Random(seed, 2)
	if k.FEC == "" {
		got := make([]byte, points)
		return coder{points * pointBits, 1, func(r *receiver) int {
			work.Labels(random, b.Labels, pointBits)
			r.carry(false)
			b.Symbols.Slice(got, b.Points)
			return differences(got, b.Labels)
		}}, nil
	}

	p := frame.Default()
	p.Profile, p.Modulation, p.FEC = frame.WLAN56, k.Modulation, k.FEC
	encoder, err := frame.NewEncoder(p, codedBlocks*points)
	if err != nil {
		return coder{}, err
	}
	decoder, err := frame.NewDecoder(p, codedBlocks*points)
	sent, got := make([]byte, encoder.BlockBytes()), make([]byte, encoder.BlockBytes())
	labels, soft := make([]byte, codedBlocks*points), make([]int8, codedBlocks*points*pointBits)
	return coder{8 * len(sent), codedBlocks, func(r *receiver) int {
		work.Labels(random, sent, 8)
		encoder.Encode(labels, sent, 0)
		for i := range codedBlocks {
			copy(b.Labels, labels[i*points:])
			r.carry(true)
			b.Symbols.Soft(soft[i*points*pointBits:], b.Points)
		}
		decoder.Decode(got, soft, 0)
		return differences(got, sent)
	}}, err
}

func differences(a, b []byte) (n int) {
	if bytes.Equal(a, b) {
		return 0
	}
	for i := range a {
		n += bits.OnesCount8(a[i] ^ b[i])
	}
	return n
}
