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
	grid             frame.Grid
	oversample, bins int
	kernels          vec.Kernels
	plan             *fft.Plan
	lowest           []complex64 // the lowest subcarrier, over one symbol
	symbol           []complex64

	ends      [2][]residual.Sums // of each symbol so far
	subframes int
}

// NewSingleTap returns a meter for samples at oversample times the grid's nominal rate.
func NewSingleTap(g frame.Grid, oversample, firstBin, bins int) *SingleTap {
	size, path := g.FFTSize*oversample, simd.Best()
	m := &SingleTap{
		grid: g, oversample: oversample, bins: bins, kernels: vec.On(path), plan: fft.New(size, path),
		lowest: make([]complex64, size), symbol: make([]complex64, size),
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
			copy(m.symbol, samples[cp:][:size-early])
			m.kernels.Scale(m.symbol[size-early:], samples[cp-early:cp], wrap)
			m.kernels.MulConj(m.symbol, m.symbol, m.lowest)
			m.plan.Forward(m.symbol, m.symbol)
			m.ends[end] = append(m.ends[end], residual.Of(m.kernels, m.symbol[:m.bins], sent[i*m.bins:][:m.bins]))
		}
		samples = samples[cp+size:]
	}
	m.subframes++
}

// Read returns the data symbols' EVM, as a fraction, at the worse end of the window. bound lies
// three standard deviations above what another recording of so many subframes would read.
func (m *SingleTap) Read(subframes int) (evm, bound float64) {
	for _, symbols := range m.ends {
		var all residual.Sums
		for _, s := range symbols {
			all.Add(s)
		}
		gain := all.Gain()
		perSymbol := residual.Power(gain) * all.Want / float64(len(symbols))
		var errs []float64
		for i, s := range symbols {
			if i%len(m.grid.Prefixes) != m.grid.ReferenceSymbol {
				errs = append(errs, s.Energy(gain)/perSymbol)
			}
		}
		mean, deviation := stat.PopMeanStdDev(errs, nil)
		standardError := deviation * math.Sqrt((1+float64(m.subframes)/float64(subframes))/float64(len(errs)))
		evm, bound = max(evm, math.Sqrt(max(mean, 0))), max(bound, math.Sqrt(max(mean, 0)+3*standardError))
	}
	return evm, bound
}
