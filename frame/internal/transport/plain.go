package transport

import (
	"math/big"

	"github.com/lowcrest/lowcrest/frame/internal/bitwise"
	"github.com/lowcrest/lowcrest/frame/internal/conv"
	"github.com/lowcrest/lowcrest/frame/internal/crc"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// plain is a block under the convolutional code or none: one CRC, the code, an interleaver.
type plain struct {
	coded bool
	check *crc.CRC
	whole []byte // the block and its CRC
	// places says which bit of the code each bit of the subframe is. Those that fill
	// the subframe up are zeros from the spare place after the code.
	places []int32
	spare  int
}

func newPlain(f Format, path simd.Path) plain {
	p := plain{coded: f.Code != Uncoded, check: crc.New(crc.A, path), whole: make([]byte, f.BlockBytes+crc.Bytes), places: make([]int32, f.codedBits())}
	p.spare = 8 * len(p.whole)
	step := 1
	if p.coded {
		p.spare, step = conv.CodedBits(len(p.whole)), interleaverStep(len(p.places), f.Rows)
	}
	bit, at := 0, 0
	for range p.places {
		for f.Code == Conv34 && !conv.Kept(bit) {
			bit++
		}
		p.places[at] = int32(min(bit, p.spare))
		bit, at = bit+1, (at+step)%len(p.places)
	}
	return p
}

// interleaverStep is how far apart neighbouring coded bits are sent. Its fractions of the
// subframe and of a symbol are far from simple ones, so that near neighbours share neither a time nor a subcarrier.
func interleaverStep(bits, symbols int) int {
	perSymbol := bits / symbols
	step := int64(symbols*382/1000*perSymbol + perSymbol*414/1000)
	for new(big.Int).GCD(nil, nil, big.NewInt(step), big.NewInt(int64(bits))).Int64() != 1 {
		step++
	}
	return int(step)
}

// invertCRC keeps a block of zeros, which is what silence decodes to, from passing.
func (p *plain) invertCRC() {
	for i := len(p.whole) - crc.Bytes; i < len(p.whole); i++ {
		p.whole[i] = ^p.whole[i]
	}
}

type plainEncoder struct {
	plain
	kernels    bitwise.Kernels
	bits       int
	code       []byte
	scrambling [][]byte
}

func newPlainEncoder(f Format, path simd.Path) *plainEncoder {
	p := newPlain(f, path)
	return &plainEncoder{p, bitwise.On(path), f.Bits, make([]byte, p.spare+1), scramblingLabels(f)}
}

func (e *plainEncoder) Encode(labels, block []byte, subframe int) {
	copy(e.whole, block)
	e.check.Seal(e.whole)
	e.invertCRC()
	if e.coded {
		conv.Encode(e.code, e.whole)
	} else {
		e.kernels.Slice(e.code[:e.spare], e.whole)
	}
	code, bits := e.code, e.bits
	for i, scrambling := range e.scrambling[subframe] {
		var label byte
		for _, place := range e.places[i*bits:][:bits] {
			label = label<<1 | code[place]
		}
		labels[i] = label ^ scrambling
	}
}

type plainDecoder struct {
	plain
	code    []int8
	viterbi *conv.Decoder
}

func newPlainDecoder(f Format, path simd.Path) *plainDecoder {
	d := &plainDecoder{plain: newPlain(f, path)}
	if d.coded {
		d.code, d.viterbi = make([]int8, d.spare+1), conv.NewDecoder(len(d.whole), path)
	}
	return d
}

func (d *plainDecoder) decode(block []byte, llrs []int8, _ bool) bool {
	if d.coded {
		for i, place := range d.places {
			d.code[place] = llrs[i]
		}
		d.viterbi.Decode(d.whole, d.code)
	} else {
		for i := range d.whole {
			var b byte
			for _, value := range (*[8]int8)(llrs[8*i:]) {
				b = b<<1 | byte(value)>>7
			}
			d.whole[i] = b
		}
	}
	copy(block, d.whole[:len(d.whole)-crc.Bytes])
	d.invertCRC()
	return d.check.Sum(d.whole) == 0
}
