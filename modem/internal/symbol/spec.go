// Package symbol turns constellation labels into the resource elements of an OFDM or
// DFT-s-OFDM (SC-FDMA) symbol, and equalises and demaps them again.
//
//	labels ─ qam ▶ data ─ Treatment ▶ points ─ Waveform ▶ subcarriers ─ layout ▶ elements
//
// Points are constellation symbols. A Treatment is PAPR reduction on a single symbol, a
// Waveform is the precoding, and the layout is the subcarrier mapping with any spectral
// shaping. Resource elements lie on adjacent bins, lowest first, at a mean power of 1.
// Each waveform and each treatment has a file of its own.
package symbol

import (
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Spec describes a Codec. Its maker checks that the choices suit each other.
type Spec struct {
	Path       simd.Path
	Modulation frame.Modulation
	Waveform   func(Spec) Waveform
	Treatment  func(*Codec) Treatment // nil for none

	Carriers int  // that the band offers
	Core     int  // of them, one period of the spectrum; pulses and extension repeat it beyond
	Centred  bool // subcarrier 0 lies in the middle of the band, not at its lower edge
	Hole     int  // if not 0, this carrier stays empty and those from it on move up by one
	Comb     Comb
	Frames   int // symbols that share one spreading

	// Pulse is the amplitude response at a distance from the centre, in units of Core; nil for none.
	Pulse func(float64) float64

	// SearchSize is the length of the transform on which peaks are sought.
	SearchSize int
	// Informed hands what a treatment chose from Modulate to Demodulate, as the
	// papers' simulations do, at no cost in capacity.
	Informed bool

	Phases     []float64 // GDFT, in units of π
	TaperDB    float64   // FDSS: frequency-domain spectral shaping
	Mu         float64   // mu-law
	Candidates int       // SLM: selected mapping
	Partition  Partition // PTS: partial transmit sequences
	Rotations  int       // PTS
	SubBlocks  int       // PTS
	Root       int       // CAZAC, coprime to Size
	Reserved   int       // tone reservation
	Rounds     int       // tone reservation and injection
}

// Comb is one user's share of the core: 1 carrier in Users, on every Stride-th
// carrier of the part of the band that User picks.
type Comb struct{ Users, User, Stride int }

// Size is the number of points that one symbol carries before any treatment.
func (s Spec) Size() int { return s.Core / s.Comb.Users }

// Waveform precodes points into subcarriers, and back. Both keep the mean power, but for
// the gain that recover is given, and their arguments do not overlap.
type Waveform interface {
	precode(subcarriers, points []complex64)
	recover(points, subcarriers []complex64, gain float32)
	traits() traits
}

type traits struct {
	spread bool // every point is spread over every subcarrier
	plain  bool // the subcarriers are the DFT of the points

	// weigh, if not nil, gives the gain of a subcarrier at a distance from the centre of the band, in carriers.
	weigh func(subcarrier, distance int) complex128
}

// Treatment is PAPR reduction on one symbol, at some cost in capacity or power.
type Treatment interface {
	capacity() int // data points in a symbol
	apply(points, data []complex64)
	// undo may overwrite points. It leaves the precision (1 over the noise variance) of
	// the data in the first entries of precision.
	undo(data, points []complex64, precision []float32)
}

// llrDemapper is a Treatment that makes its own LLRs, since its data are not simply
// the constellation plus noise.
type llrDemapper interface {
	llrs(dst []int8, data []complex64, precision []float32)
}
