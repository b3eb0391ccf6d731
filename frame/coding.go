package frame

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lowcrest/lowcrest/frame/internal/crc"
	"github.com/lowcrest/lowcrest/frame/internal/transport"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

const (
	// maxPoints is well above any grid's resource elements.
	maxPoints = 1 << 20
	// maxRatePercent bounds a block that is not the standard's. Rate matching
	// drops some of the block's own bits, so rates just below 1 cannot be decoded.
	maxRatePercent = 90
)

// Encoder turns transport blocks into constellation labels: CRC, code, interleaving and
// scrambling. It is for one goroutine, and allocates only when it is made.
type Encoder struct {
	coding
	encoder transport.Encoder        // for plain blocks
	shared  *transport.SharedEncoder // for any other
}

// coding is what an Encoder and a Decoder share.
type coding struct {
	format   transport.Format // of one of LTE's subframes, where they are bundled
	params   Params
	schedule *Schedule // nil unless the signal is scheduled

	subframes     [MaxBundle]Subframe
	transmissions [MaxBundle]transport.Transmission
}

func newCoding(p Params, points int) (c coding, err error) {
	if c.params = p; p.IsScheduled() {
		if c.schedule, err = p.Schedule(); err != nil {
			return c, err
		}
	}
	c.format, err = p.format(points, c.schedule)
	return c, err
}

// isPlain reports whether the fast coders serve.
func (c *coding) isPlain() bool {
	return c.schedule == nil && c.params.RV == 0 && c.params.TBSBits == 0
}

func (c *coding) multiplexer() transport.Multiplexer {
	return transport.NewMultiplexer(c.format, c.params.offsets())
}

// carrying gives the subframes of the block that has that number.
func (c *coding) carrying(number int) []Subframe {
	if c.schedule != nil {
		return c.schedule.Block(c.subframes[:], int64(number))
	}
	return append(c.subframes[:0], Subframe{Number: number % len(c.format.Seeds), RV: c.params.RV})
}

// NewEncoder prepares to fill the given number of points, that is constellation symbols,
// in each subframe.
//
// With all the data resource elements of an LTE grid and no Modulation or FEC, a block has the
// standard's transport block size (TBS). Otherwise it is the largest that keeps to the code's rate,
// unless TBSBits gives it.
func NewEncoder(p Params, points int) (*Encoder, error) {
	c, err := newCoding(p, points)
	switch {
	case err != nil:
		return nil, err
	case c.isPlain():
		return &Encoder{coding: c, encoder: transport.NewEncoder(c.format, simd.Best())}, nil
	}
	return &Encoder{coding: c, shared: transport.NewSharedEncoder(c.multiplexer(), simd.Best())}, nil
}

// BlockBytes is the size of a transport block.
func (e *Encoder) BlockBytes() int { return e.format.BlockBytes }

// CodeRate is the block and its CRCs over the bits sent. Above 1 nothing can be decoded.
// With a [Schedule] it is that of the block that is left the fewest.
func (e *Encoder) CodeRate() float64 {
	if e.schedule == nil {
		return e.format.Rate()
	}
	return e.format.Rate() * float64(e.format.Points) / float64(max(e.schedule.leastDataPoints(e.multiplexer()), 1))
}

// Encode writes one label for each point, in the order sent. A label holds the point's
// bits in its low places, the first highest. subframe is the subframe's number, not
// negative, and is taken modulo the grid's Period; with a [Schedule], it is the block's place in that.
// It panics if a slice is too short.
func (e *Encoder) Encode(labels, block []byte, subframe int) {
	_, _ = labels[e.format.Points-1], block[e.format.BlockBytes-1]
	if e.shared != nil {
		e.EncodeIn(labels, block, e.carrying(subframe))
		return
	}
	e.encoder.Encode(labels, block, subframe%len(e.format.Seeds))
}

// EncodeIn is Encode for a scheduled signal, in the subframes that [Schedule.Block] gives, whose control bits
// may have been changed. A shortened subframe keeps its last symbol's labels, which are 0 and are not to be sent.
func (e *Encoder) EncodeIn(labels, block []byte, subframes []Subframe) {
	e.shared.Encode(labels, block, transmissions(&e.transmissions, subframes, e.format.Rows))
}

// Decoder undoes an [Encoder]. It is for one goroutine, and allocates only when it is made.
type Decoder struct {
	coding
	decoder *transport.Decoder
	shared  *transport.SharedDecoder
}

// NewDecoder prepares to decode what NewEncoder(p, points) sends.
func NewDecoder(p Params, points int) (*Decoder, error) {
	c, err := newCoding(p, points)
	switch {
	case err != nil:
		return nil, err
	case c.isPlain():
		return &Decoder{coding: c, decoder: transport.NewDecoder(c.format, simd.Best())}, nil
	}
	return &Decoder{coding: c, shared: transport.NewSharedDecoder(c.multiplexer(), simd.Best())}, nil
}

// BlockBytes is the size of a transport block.
func (d *Decoder) BlockBytes() int { return d.format.BlockBytes }

// Decode writes the likeliest block and reports whether its CRC holds, which it never
// does for silence. llrs, the soft bits, has one value for each bit of each point, in the
// order sent: 8 times the log-likelihood ratio (LLR), positive for 0. Only their proportions
// matter. It panics if a slice is too short.
func (d *Decoder) Decode(block []byte, llrs []int8, subframe int) bool {
	return d.decode(block, llrs, subframe, false)
}

// Try is Decode for testing a timing or frequency hypothesis. It gives up at the first
// code block that fails, and block is then undefined.
func (d *Decoder) Try(block []byte, llrs []int8, subframe int) bool {
	return d.decode(block, llrs, subframe, true)
}

func (d *Decoder) decode(block []byte, llrs []int8, subframe int, stopEarly bool) bool {
	_, _ = llrs[d.format.Points*d.format.Bits-1], block[d.format.BlockBytes-1]
	if d.shared != nil {
		return d.DecodeIn(block, llrs, d.carrying(subframe), stopEarly)
	}
	return d.decoder.Decode(block, llrs, subframe%len(d.format.Seeds), stopEarly)
}

// DecodeIn undoes [Encoder.EncodeIn], and combines the LLRs of a bundle. It reads the lengths of the subframes' control
// fields and sets their values. With stopEarly it is like Try.
func (d *Decoder) DecodeIn(block []byte, llrs []int8, subframes []Subframe, stopEarly bool) bool {
	all := transmissions(&d.transmissions, subframes, d.format.Rows)
	ok := d.shared.Decode(block, llrs, all, stopEarly)
	setControl(subframes, all)
	return ok
}

// DecodeControl is DecodeIn for the control bits alone.
func (d *Decoder) DecodeControl(llrs []int8, subframes []Subframe) {
	all := transmissions(&d.transmissions, subframes, d.format.Rows)
	d.shared.DecodeControl(llrs, all)
	setControl(subframes, all)
}

func setControl(subframes []Subframe, decoded []transport.Transmission) {
	for i, t := range decoded {
		subframes[i].Control = Control{ACK: Bits(t.ACK), RI: Bits(t.RI), CQI: Bits(t.CQI), BadCQI: t.BadCQI}
	}
}

var codes = map[FEC]transport.Code{Turbo: transport.Turbo, Conv12: transport.Conv12, Conv34: transport.Conv34, NoFEC: transport.Uncoded}

func (p Params) format(points int, schedule *Schedule) (transport.Format, error) {
	g, err := p.Grid()
	if err != nil {
		return transport.Format{}, err
	}
	if schedule != nil {
		if !p.HasBlocks() {
			return transport.Format{}, fmt.Errorf("%s carries no transport block", p.PhysicalChannel)
		}
		if g.Carriers = schedule.slots[0].Count; points != g.Carriers*g.DataSymbols() {
			return transport.Format{}, fmt.Errorf("a scheduled block fills its allocation, so it takes %d constellation points, not %d", g.Carriers*g.DataSymbols(), points)
		}
		g.Slots, g.Period, points = 2, frameSubframes, points/p.BlockSubframes()
	}
	if points < 1 || points > maxPoints {
		return transport.Format{}, fmt.Errorf("a subframe cannot carry %d constellation points: use 1 to %d", points, maxPoints)
	}
	f := transport.Format{Code: codes[p.fec()], Points: points, Bits: g.Modulation.Bits(), Rows: 12}
	for subframe := range g.Period {
		f.Seeds = append(f.Seeds, uint32(p.RNTI<<14+subframe<<9+p.CellID))
	}
	// Outside LTE, an MCS has the rate that it has on LTE's widest allocation.
	column := len(rbCounts) - 1
	if g.LTE {
		f.Rows, column = g.DataSymbols(), slices.Index(rbCounts[:], g.Carriers/CarriersPerRB)
	}
	turboBits := points * f.Bits / 2
	if p.Modulation == "" {
		standard := int64(blockBits[tbsIndex[p.MCS]][column]) + 8*crc.Bytes
		elements := f.Rows * CarriersPerRB * rbCounts[column]
		if turboBits = int(standard * int64(points) / int64(elements)); points != elements {
			turboBits = min(turboBits, points*f.Bits*maxRatePercent/100)
		}
	}
	if f.Code != transport.Turbo {
		f.Rows = g.DataSymbols()
	}
	if f.BlockBytes = cmp.Or(p.TBSBits/8, f.Fit(turboBits)); f.BlockBytes < 1 {
		return transport.Format{}, fmt.Errorf("%d %s points in a subframe are too few for a block and its CRC: use more subcarriers or a higher modulation", points, g.Modulation)
	}
	return f, nil
}
