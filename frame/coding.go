package frame

import (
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
	format  transport.Format
	encoder transport.Encoder
}

// NewEncoder prepares to fill the given number of points, that is constellation symbols,
// in each subframe.
//
// With all the data resource elements of an LTE grid and no Modulation or FEC, a block has the
// standard's transport block size (TBS). Otherwise it is the largest that keeps to the code's rate.
func NewEncoder(p Params, points int) (*Encoder, error) {
	format, err := p.format(points)
	if err != nil {
		return nil, err
	}
	return &Encoder{format, transport.NewEncoder(format, simd.Best())}, nil
}

// BlockBytes is the size of a transport block.
func (e *Encoder) BlockBytes() int { return e.format.BlockBytes }

// CodeRate is the block and its CRCs over the bits sent. Above 1 nothing can be decoded.
func (e *Encoder) CodeRate() float64 { return e.format.Rate() }

// Encode writes one label for each point, in the order sent. A label holds the point's
// bits in its low places, the first highest. subframe is the subframe's number, not
// negative, and is taken modulo the grid's Period. It panics if a slice is too short.
func (e *Encoder) Encode(labels, block []byte, subframe int) {
	_, _ = labels[e.format.Points-1], block[e.format.BlockBytes-1]
	e.encoder.Encode(labels, block, subframe%len(e.format.Seeds))
}

// Decoder undoes an [Encoder]. It is for one goroutine, and allocates only when it is made.
type Decoder struct {
	format  transport.Format
	decoder *transport.Decoder
}

// NewDecoder prepares to decode what NewEncoder(p, points) sends.
func NewDecoder(p Params, points int) (*Decoder, error) {
	format, err := p.format(points)
	if err != nil {
		return nil, err
	}
	return &Decoder{format, transport.NewDecoder(format, simd.Best())}, nil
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
	return d.decoder.Decode(block, llrs, subframe%len(d.format.Seeds), stopEarly)
}

var codes = map[FEC]transport.Code{Turbo: transport.Turbo, Conv12: transport.Conv12, Conv34: transport.Conv34, NoFEC: transport.Uncoded}

func (p Params) format(points int) (transport.Format, error) {
	g, err := p.Grid()
	if err != nil {
		return transport.Format{}, err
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
	if f.BlockBytes = f.Fit(turboBits); f.BlockBytes < 1 {
		return transport.Format{}, fmt.Errorf("%d %s points in a subframe are too few for a block and its CRC: use more subcarriers or a higher modulation", points, g.Modulation)
	}
	return f, nil
}
