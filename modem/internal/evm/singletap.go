package evm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// SingleTap measures a transmitter's own output, whose timing is exact, at both ends of the
// EVM window. Its equaliser is one tap for all subcarriers, so it never reads lower than a
// [Meter], and it keeps each symbol's error, so it can say how far another payload may differ.
type SingleTap struct {
	// Sounding says that a subframe may end with an SRS, which has a power of its own and is judged apart.
	Sounding bool

	grid             frame.Grid
	oversample, bins int
	kernels          vec.Kernels
	plan             *fft.Plan
	lowest           []complex64 // the lowest subcarrier, over one symbol
	symbol, spectrum []complex64

	ends      [2][]residual.Sums // of each symbol so far
	soundings [2]residual.Sums   // of the SRS symbols, which have no place in ends
	subframes int
}

// NewSingleTap returns a meter for samples at oversample times the grid's nominal rate.
func NewSingleTap(g frame.Grid, oversample, firstBin, bins int) *SingleTap {
	size, path := g.FFTSize*oversample, simd.Best()
	m := &SingleTap{
		grid: g, oversample: oversample, bins: bins, kernels: vec.On(path), plan: fft.New(size, path),
		lowest: fft.Aligned(size), symbol: fft.Aligned(size), spectrum: fft.Aligned(size),
	}
	band := fft.Band{Points: size, FirstBin: firstBin, Bins: 1, HalfShift: g.HalfShift, Gain: 1}
	fft.NewSynthesiser(band, path).Inverse(m.lowest, []complex64{1})
	return m
}

// Write adds the subframe that starts samples, which was made from the resource elements in sent.
func (m *SingleTap) Write(samples, sent []complex64) {
	g, size, wrap := m.grid, len(m.symbol), float32(1)
	if g.HalfShift {
		wrap = -1
	}
	shortest, width := slices.Min(g.Prefixes)*m.oversample, g.EVMWindow*m.oversample
	for i := range g.Symbols() {
		cp := g.Prefixes[i%len(g.Prefixes)] * m.oversample
		for end, early := range [...]int{(shortest + width) / 2, (shortest - width) / 2} {
			// The cyclic prefix stands in for the end of the symbol, which undoes the delay.
			tail := m.symbol[size-early:]
			m.kernels.MulConj(m.symbol, samples[cp:][:size-early], m.lowest)
			m.kernels.Scale(tail, samples[cp-early:cp], wrap)
			m.kernels.MulConj(tail, tail, m.lowest[size-early:])
			m.plan.Forward(m.spectrum, m.symbol)
			sums := residual.Of(m.kernels, m.spectrum[:m.bins], sent[i*m.bins:][:m.bins])
			if m.Sounding && (i+1)%(2*len(g.Prefixes)) == 0 && isComb(sent[i*m.bins:][:m.bins]) {
				m.soundings[end].Add(sums)
				sums = residual.Sums{}
			}
			m.ends[end] = append(m.ends[end], sums)
		}
		samples = samples[cp+size:]
	}
	m.subframes++
}

// isComb reports whether a symbol has resource elements, and none of them side by side.
func isComb(elements []complex64) bool {
	first := slices.IndexFunc(elements, func(v complex64) bool { return v != 0 })
	return first >= 0 && first+1 < len(elements) && elements[first+1] == 0
}

// Read returns the data symbols' EVM, or the SRS's if that is more, as a fraction, at the worse end of the window.
// Error on an empty subcarrier counts, and that in an empty symbol does not. bound lies
// three standard deviations above what another recording of so many subframes would read.
func (m *SingleTap) Read(subframes int) (evm, bound float64) {
	for end, symbols := range m.ends {
		if m.soundings[end].Want > 0 {
			evm = max(evm, math.Sqrt(m.soundings[end].Ratio()))
			bound = max(bound, evm)
		}
		var all residual.Sums
		var sent int
		for _, s := range symbols {
			if s.Want > 0 {
				all.Add(s)
				sent++
			}
		}
		if sent == 0 {
			continue
		}
		gain := all.Gain()
		perSymbol := residual.Power(gain) * all.Want / float64(sent)
		var errs []float64
		for i, s := range symbols {
			if i%len(m.grid.Prefixes) != m.grid.ReferenceSymbol && s.Want > 0 {
				errs = append(errs, s.Energy(gain)/perSymbol)
			}
		}
		mean, deviation := stat.PopMeanStdDev(errs, nil)
		standardError := deviation * math.Sqrt((1+float64(m.subframes)/float64(subframes))/float64(len(errs)))
		evm, bound = max(evm, math.Sqrt(max(mean, 0))), max(bound, math.Sqrt(max(mean, 0)+3*standardError))
	}
	return evm, bound
}
