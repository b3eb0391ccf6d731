package modem

import "github.com/lowcrest/lowcrest/modem/internal/symbol"

// Waveform names a way to turn one symbol's constellation points into subcarriers.
type Waveform string

// The waveforms.
const (
	SCFDMA Waveform = "scfdma"
	CAZAC  Waveform = "cazac"
	GDFT   Waveform = "gdft"
	NullDC Waveform = "nulldc"
	OFDM   Waveform = "ofdm"
	FDSS   Waveform = "fdss"
)

// Peak names a peak treatment.
type Peak string

// The peak treatments. PeakClip, PeakRing and PeakFit work on the stream and a
// receiver ignores them. The others work on each symbol and it undoes them.
const (
	PeakClip  Peak = "clip"
	PeakNone  Peak = "none"
	PeakRing  Peak = "ring"
	PeakMuLaw Peak = "mulaw"
	PeakSLM   Peak = "slm"
	PeakPTS   Peak = "pts"
	PeakTR    Peak = "tr"
	PeakTI    Peak = "ti"
	PeakCode  Peak = "code"
	PeakFit   Peak = "fit"
)

// Mapping names the way in which a user's subcarriers lie in the allocation.
type Mapping string

// The mappings.
const (
	Localized   Mapping = "localized"
	Distributed Mapping = "distributed"
	Interleaved Mapping = "interleaved"
)

// Shaping names what confines the spectrum.
type Shaping string

// The shapings.
const (
	ShapingAuto Shaping = "auto"
	ShapingNone Shaping = "none"
	ShapingRC   Shaping = "rc"
	ShapingRRC  Shaping = "rrc"
)

// Partition names the way in which PeakPTS deals subcarriers into four parts.
type Partition string

// The partitions.
const (
	PartitionRandom      Partition = "random"
	PartitionAdjacent    Partition = "adjacent"
	PartitionInterleaved Partition = "interleaved"
)

type waveformRow struct {
	build   func(symbol.Spec) symbol.Waveform
	combs   bool // takes every mapping, and pulses
	inOrder bool // tone 0 is the lowest on every grid
	even    bool // needs an even number of points
}

var waveforms = []row[Waveform, waveformRow]{
	{SCFDMA, "DFT spreading, as in the LTE uplink", waveformRow{build: symbol.SCFDMA, combs: true}},
	{CAZAC, "CAZAC-OFDM: a single carrier of reordered, turned points", waveformRow{build: symbol.CAZAC, even: true}},
	{GDFT, "DFT spreading with a phase on each subcarrier; helps BPSK", waveformRow{build: symbol.GDFT, inOrder: true}},
	{NullDC, "DFT spreading that leaves the carrier's own bin empty", waveformRow{build: symbol.SCFDMA}},
	{OFDM, "a point on each subcarrier", waveformRow{build: symbol.OFDM, combs: true}},
	{FDSS, "DFT spreading under a tapered spectrum; helps pi2bpsk most", waveformRow{build: symbol.FDSS}},
}

type peakRow struct {
	build  func(*symbol.Codec) symbol.Treatment // nil for the stream's treatments
	only   Waveform                             // the one waveform it works on, if not on all
	rounds bool                                 // reads Method.Rounds
	least  int                                  // subcarriers
}

var peaks = []row[Peak, peakRow]{
	{PeakClip, "clip and filter, within an EVM budget", peakRow{rounds: true}},
	{PeakNone, "leave the peaks alone", peakRow{}},
	{PeakRing, "clip at a fixed level, as CAZAC-OFDM does", peakRow{rounds: true}},
	{PeakMuLaw, "mu-law companding", peakRow{build: symbol.MuLaw, only: OFDM, least: 12}},
	{PeakSLM, "selected mapping, detected blindly", peakRow{build: symbol.SLM, only: OFDM, least: 48}},
	{PeakPTS, "partial transmit sequences, signalled on pilots", peakRow{build: symbol.PTS, only: OFDM, least: 32}},
	{PeakTR, "tone reservation", peakRow{build: symbol.TR, only: OFDM, rounds: true, least: 24}},
	{PeakTI, "tone injection", peakRow{build: symbol.TI, only: OFDM, rounds: true, least: 12}},
	{PeakCode, "a block code for BPSK on 4 subcarriers", peakRow{build: symbol.Code, only: OFDM}},
	{PeakFit, "shape and predistort for a given amplifier", peakRow{rounds: true}},
}

var mappings = []row[Mapping, struct{}]{
	{name: Localized, summary: "all of the allocation"},
	{name: Distributed, summary: "every second subcarrier of a part of it"},
	{name: Interleaved, summary: "a comb across all of it"},
}

// The detail of a shaping is the power to which it takes a raised cosine.
var shapings = []row[Shaping, float64]{
	{ShapingAuto, "window and filter", 0},
	{ShapingNone, "symbols butted together, as the standard defines them", 0},
	{ShapingRC, "raised-cosine pulses, then window and filter", 1},
	{ShapingRRC, "root-raised-cosine pulses, then window and filter", 0.5},
}

var partitions = []row[Partition, symbol.Partition]{
	{PartitionRandom, "a fixed random split", symbol.Random},
	{PartitionAdjacent, "four runs", symbol.Adjacent},
	{PartitionInterleaved, "every fourth subcarrier", symbol.Interleaved},
}

// Waveforms lists the waveforms, the default first.
func Waveforms() []Waveform { return names(waveforms) }

// Peaks lists the peak treatments, the default first.
func Peaks() []Peak { return names(peaks) }

// Mappings lists the mappings, the default first.
func Mappings() []Mapping { return names(mappings) }

// Shapings lists the shapings, the default first.
func Shapings() []Shaping { return names(shapings) }

// Partitions lists the partitions, the default first.
func Partitions() []Partition { return names(partitions) }

// Summary describes the waveform in a line.
func (w Waveform) Summary() string { return lookUp(waveforms, w).summary }

// Summary describes the treatment in a line.
func (p Peak) Summary() string { return lookUp(peaks, p).summary }

// Summary describes the mapping in a line.
func (m Mapping) Summary() string { return lookUp(mappings, m).summary }

// Summary describes the shaping in a line.
func (s Shaping) Summary() string { return lookUp(shapings, s).summary }

// Summary describes the partition in a line.
func (p Partition) Summary() string { return lookUp(partitions, p).summary }

// row is one line of a table of choices.
type row[N ~string, D any] struct {
	name    N
	summary string
	detail  D
}

// lookUp returns the zero row for a name that is not in the table.
func lookUp[N ~string, D any](table []row[N, D], name N) row[N, D] {
	for _, r := range table {
		if r.name == name {
			return r
		}
	}
	return row[N, D]{}
}

func find[N ~string, D any](table []row[N, D], name N) D { return lookUp(table, name).detail }

func names[N ~string, D any](table []row[N, D]) []N {
	list := make([]N, len(table))
	for i, r := range table {
		list[i] = r.name
	}
	return list
}
