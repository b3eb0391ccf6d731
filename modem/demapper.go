package modem

import (
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem/internal/symbol"
)

// demapper turns resource elements back into transport blocks. Each goroutine needs its own.
type demapper struct {
	plan    *plan
	decoder *frame.Decoder
	encoder *frame.Encoder
	spans   []*symbol.Codec
	placer  *placer // nil unless the signal is scheduled

	points []complex64 // the equalised constellation symbols
	llrs   []int8
	labels []byte

	elements, channel []complex64 // a super frame's rows
}

func (p *plan) newDemapper() *demapper {
	return &demapper{
		plan: p, spans: p.spans(), placer: newPlacer(p),
		decoder: must(frame.NewDecoder(p.coding(), p.points)), encoder: must(frame.NewEncoder(p.coding(), p.points)),
		points: make([]complex64, p.points), llrs: make([]int8, p.points*p.grid.Modulation.Bits()), labels: make([]byte, p.points),
		elements: make([]complex64, p.spec.Frames*p.bins), channel: make([]complex64, p.spec.Frames*p.bins),
	}
}

// decode is equalise, then decodeFrom.
func (d *demapper) decode(block []byte, elements, channel []complex64, noiseVariance float32, subframe int) bool {
	d.equalise(elements, channel, noiseVariance)
	return d.decodeFrom(block, d.llrs, int64(subframe), false)
}

// equalise finds the LLRs of a subframe. Each of its resource elements is the same
// entry of channel times what was sent, plus noise.
func (d *demapper) equalise(elements, channel []complex64, noiseVariance float32) {
	p := d.plan
	points, llrs, rows := d.points, d.llrs, p.dataRows
	for _, span := range d.spans {
		if span.Frames() == 1 {
			span.Demodulate(points, p.row(elements, rows[0]), p.row(channel, rows[0]), noiseVariance)
		} else {
			for i, row := range rows[:span.Frames()] {
				copy(p.row(d.elements, i), p.row(elements, row))
				copy(p.row(d.channel, i), p.row(channel, row))
			}
			span.Demodulate(points, d.elements, d.channel, noiseVariance)
		}
		span.LLRs(llrs, points)
		points, llrs, rows = points[span.Points():], llrs[span.Points()*p.grid.Modulation.Bits():], rows[span.Frames():]
	}
}

// weakenBursts weakens the LLRs of the last equalised subframe where its errors come in bursts.
func (d *demapper) weakenBursts() {
	d.slice()
	at, bits := 0, d.plan.grid.Modulation.Bits()
	for _, span := range d.spans {
		span.WeakenBursts(d.llrs[at*bits:], d.points[at:at+span.Points()], d.labels[at:])
		at += span.Points()
	}
}

// decodeFrom reports whether llrs pass their CRC as the subframe that has this number, or that is expected at
// this place in the schedule. With stopEarly a bad block is not finished.
func (d *demapper) decodeFrom(block []byte, llrs []int8, place int64, stopEarly bool) bool {
	switch {
	case d.placer != nil:
		return d.decodePlaced(block, llrs, place, stopEarly)
	case stopEarly:
		return d.decoder.Try(block, llrs, int(place))
	}
	return d.decoder.Decode(block, llrs, int(place))
}

// subframes are those of the block last decoded, or nil if the signal is not scheduled.
func (d *demapper) subframes() []frame.Subframe {
	if d.placer == nil {
		return nil
	}
	return d.placer.subframes
}

// encode sets labels, for a subframe's number or else in subframes.
func (d *demapper) encode(block []byte, number int64, subframes []frame.Subframe) {
	if subframes != nil {
		d.encoder.EncodeIn(d.labels, block, subframes)
	} else {
		d.encoder.Encode(d.labels, block, int(number))
	}
}

// evm is the error power over the signal power of the last equalised subframe,
// against the constellation symbols of block. With a nil block it is decision-directed,
// which under-reads a large error.
func (d *demapper) evm(block []byte, number int64) float64 {
	if block != nil {
		d.encode(block, number, d.subframes())
	} else {
		d.slice()
	}
	return d.labelEVM()
}

// slice sets labels to the hard decisions on the last equalised subframe.
func (d *demapper) slice() {
	at := 0
	for _, span := range d.spans {
		span.Constellation().Slice(d.labels[at:], d.points[at:at+span.Points()])
		at += span.Points()
	}
}

// labelEVM is evm against labels as they are.
func (d *demapper) labelEVM() float64 {
	energy, at, counted := 0.0, 0, 0
	for symbol, span := range d.spans {
		points, labels := d.points[at:at+span.Points()], d.labels[at:]
		if at += span.Points(); !d.plan.isShortened(d.subframes(), symbol) {
			energy, counted = energy+span.Error(points, labels), counted+len(points)
		}
	}
	return energy / float64(counted)
}

// agreement is the correlation of llrs with the codeword of block, over what the LLRs
// themselves promise. It is near 1 for the block that was sent, and 0 for an unrelated one.
func (d *demapper) agreement(llrs []int8, block []byte, number int64) float64 {
	d.encode(block, number, d.subframes())
	found, counts := d.correlate(llrs, d.subframes())
	promised := 1e-9
	for magnitude, count := range counts {
		const perLLR = 8 // as frame.Decoder takes them
		promised += float64(count*magnitude) * math.Tanh(float64(magnitude)/perLLR/2)
	}
	return float64(found) / promised
}

// correlate sums llrs with the signs of labels, and counts them by magnitude.
func (d *demapper) correlate(llrs []int8, subframes []frame.Subframe) (found int, counts [129]int) {
	at, bits := 0, d.plan.grid.Modulation.Bits()
	for symbol, span := range d.spans {
		first := at
		if at += span.Points(); d.plan.isShortened(subframes, symbol) {
			continue
		}
		for i := first; i < at; i++ {
			for bit, llr := range llrs[i*bits:][:bits] {
				found += int(llr) * (1 - 2*int(d.labels[i]>>(bits-1-bit)&1))
				counts[max(int(llr), -int(llr))]++
			}
		}
	}
	return found, counts
}
