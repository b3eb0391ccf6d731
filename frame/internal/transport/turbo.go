package transport

import (
	"github.com/lowcrest/lowcrest/frame/internal/bitwise"
	"github.com/lowcrest/lowcrest/frame/internal/crc"
	"github.com/lowcrest/lowcrest/frame/internal/turbo"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

type turboEncoder struct {
	layout
	bits       int
	encoder    *turbo.Encoder
	kernels    bitwise.Kernels
	crcA, crcB *crc.CRC
	scrambling [][]byte
	whole      []byte // the transport block and its CRC
	blocks     []byte // the code blocks

	// The coded bits, sliced as the turbo encoder has them, by row, then bit of the label, then point.
	places []uint16
	planes []byte
}

func newTurboEncoder(f Format, path simd.Path) *turboEncoder {
	l := newLayout(f)
	e := &turboEncoder{
		layout: l, bits: f.Bits, encoder: turbo.NewEncoder(l.code, path), kernels: bitwise.On(path),
		crcA: crc.New(crc.A, path), crcB: crc.New(crc.B, path), scrambling: scramblingLabels(f),
		whole: make([]byte, f.BlockBytes+crc.Bytes), blocks: make([]byte, l.count*l.code.Size()/8),
		places: l.order(f, func(row, point, bit int) int { return (row*f.Bits+bit)*l.longest + point }),
	}
	e.planes = make([]byte, len(e.places))
	return e
}

func (e *turboEncoder) Encode(labels, block []byte, subframe int) {
	copy(e.whole, block)
	e.crcA.Seal(e.whole)
	size := e.code.Size() / 8
	for b := range e.count {
		copy(e.blocks[b*size:], e.whole[b*e.share:][:e.share])
		if e.count > 1 {
			e.crcB.Seal(e.blocks[b*size:][:size])
		}
	}
	scrambling := e.scrambling[subframe]
	for first := 0; first < e.count; first += turbo.Lanes {
		end := min(first+turbo.Lanes, e.count)
		e.encoder.Encode(e.blocks[first*size : end*size])
		e.encoder.Gather(e.planes, e.places)
		for lane, runs := range e.runs[first:end] {
			for row, r := range runs {
				planes := e.planes[row*e.bits*e.longest:][:e.bits*e.longest]
				e.kernels.Join(labels[r.start:][:r.points], scrambling[r.start:], planes, e.longest, lane)
			}
		}
	}
}

type turboDecoder struct {
	layout
	bits         int
	decoder      *turbo.Decoder
	loader       *turbo.Loader
	deinterleave deinterleaver
	crcA         *crc.CRC
	sent         []int8 // the LLRs of a code block, in the order of rate matching
	whole        []byte
	codeBlock    []byte
}

func newTurboDecoder(f Format, path simd.Path) *turboDecoder {
	l := newLayout(f)
	poly := crc.B
	if l.count == 1 {
		poly = crc.A
	}
	d := &turboDecoder{
		layout: l, bits: f.Bits, decoder: turbo.NewDecoder(l.code, poly, path), crcA: crc.New(crc.A, path),
		deinterleave: deinterleavers[f.Bits], sent: make([]int8, (f.Points+l.count-1)/l.count*f.Bits),
		whole: make([]byte, f.BlockBytes+crc.Bytes), codeBlock: make([]byte, l.code.Size()/8),
	}
	order := l.code.Order(len(d.sent))
	d.decoder.Locate(order)
	d.loader = d.decoder.NewLoader(order)
	return d
}

func (d *turboDecoder) decode(block []byte, llrs []int8, stopEarly bool) bool {
	ok := true
	for b, runs := range d.runs {
		d.loader.Load(d.sent[:d.deinterleave(d.sent, llrs, runs)*d.bits])
		if !d.decoder.Decode(d.codeBlock) {
			if stopEarly {
				return false
			}
			ok = false
		}
		copy(d.whole[b*d.share:], d.codeBlock[:d.share])
	}
	copy(block, d.whole[:len(d.whole)-crc.Bytes])
	return ok && d.crcA.Sum(d.whole) == 0
}
