package evm

import (
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Sync places a subframe in its samples.
type Sync struct {
	Start float64 // of the first CP, in samples
	CFOHz float64
	Drift float64 // the sampling clock offset: how much longer than nominal the subframe is, as a fraction
	phase float64 // of the carrier at the subframe's middle
}

// Later places what starts so many samples on, by the sender's clock.
func (at Sync) Later(samples int) Sync {
	at.Start += float64(samples) * (1 + at.Drift)
	return at
}

// symbols transforms a subframe's symbols with the window at a chosen place in the CP.
type symbols struct {
	size, length       int // of a transform and of a subframe, in samples
	rateHz             float64
	halfShift          float64   // 0.5 or 0 subcarriers
	bodies             []float64 // where each symbol's CP ends
	halfCP, halfWindow int       // from there back to mid-CP, and on to either end of the EVM window
	firstBin, bins     int       // the whole band
	// pivotHz is where the derotation is exact. In one narrow slot the clock offset is mostly noise, and the CFO makes
	// up for it at the allocation. To derotate by the CFO alone would spill each subcarrier there into its neighbours.
	pivotHz float64

	plan            *fft.Plan
	kernels         vec.Kernels
	derotation      []complex64
	derotationForHz float64
	work            []complex64

	// What the last transform gave, and where its windows opened.
	raw          []complex64
	windowStarts []int
}

func newSymbols(g frame.Grid, oversample, firstBin, bins int) symbols {
	s := symbols{
		size: g.FFTSize * oversample, length: g.SubframeSamples() * oversample, rateHz: g.RateHz() * float64(oversample),
		halfCP: g.Prefixes[len(g.Prefixes)-1] * oversample / 2, halfWindow: g.EVMWindow * oversample / 2,
		firstBin: firstBin, bins: bins, kernels: vec.On(simd.Best()), derotationForHz: math.NaN(),
		raw: make([]complex64, g.Symbols()*bins), windowStarts: make([]int, g.Symbols()),
	}
	s.plan = fft.New(s.size, simd.Best())
	s.derotation, s.work = make([]complex64, s.size), make([]complex64, s.size)
	if g.HalfShift {
		s.halfShift = 0.5
	}
	end := 0
	for i := range g.Symbols() {
		end += g.Prefixes[i%len(g.Prefixes)]*oversample + s.size
		s.bodies = append(s.bodies, float64(end-s.size))
	}
	return s
}

// tone fills dst with a tone that starts at value.
func (s *symbols) tone(dst []complex64, value complex64, freqHz float64) {
	s.kernels.Ramp(dst, complex128(value), cmplx.Rect(1, 2*math.Pi*freqHz/s.rateHz))
}

func (s *symbols) body(at Sync, symbol int) float64 { return at.Start + s.bodies[symbol]*(1+at.Drift) }

// place sets the derotation, and opens the windows shift samples after mid-CP.
func (s *symbols) place(samples []complex64, at Sync, shift int) {
	if offsetHz := at.CFOHz - at.Drift*s.pivotHz; offsetHz != s.derotationForHz {
		s.tone(s.derotation, complex(1/float32(s.size), 0), -offsetHz-s.halfShift*s.rateHz/float64(s.size))
		s.derotationForHz = offsetHz
	}
	for i := range s.windowStarts {
		s.windowStarts[i] = min(max(int(math.Round(s.body(at, i)))-s.halfCP+shift, 0), len(samples)-s.size)
	}
}

// transform fills raw, with the windows opening shift samples after mid-CP.
func (s *symbols) transform(samples []complex64, at Sync, shift int) {
	s.place(samples, at, shift)
	first := (s.firstBin + s.size) % s.size
	for i, open := range s.windowStarts {
		s.kernels.Mul(s.work, samples[open:open+s.size], s.derotation)
		s.plan.Forward(s.work, s.work)
		row := s.raw[i*s.bins:][:s.bins]
		copy(row[copy(row, s.work[first:]):], s.work)
	}
}

// phaseCorrection returns the rotation that takes the window's place and the carrier's phase out of
// a symbol's raw resource element at bin, and the factor from one bin to the next.
func (s *symbols) phaseCorrection(at Sync, symbol, bin int) (first, step complex128) {
	open := float64(s.windowStarts[symbol])
	perBin := 2 * math.Pi * (s.body(at, symbol) - open) / float64(s.size)
	// A window's resource elements carry the phase of its middle, less what the derotation removed.
	middle := open + float64(s.size)/2 - at.Start - float64(s.length)/2
	carrier := at.phase + 2*math.Pi*(at.CFOHz*middle-s.derotationForHz*float64(s.size)/2)/s.rateHz
	return cmplx.Rect(1, perBin*(float64(bin)+s.halfShift)-carrier), cmplx.Rect(1, perBin)
}

// elements fills dst, symbols × bins, with the subcarriers from firstBin up.
func (s *symbols) elements(dst []complex64, at Sync, firstBin, bins int) {
	for i := range s.windowStarts {
		row := dst[i*bins:][:bins]
		by, step := s.phaseCorrection(at, i, firstBin)
		s.kernels.Ramp(row, by, step)
		s.kernels.Mul(row, s.raw[i*s.bins+firstBin-s.firstBin:][:bins], row)
	}
}
