package crest

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/window"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// A passband is what a filter passes. Frequencies are fractions of the sample rate.
type passband struct {
	low, high float64 // flat between these
	skirt     float64 // and 44 dB down this far outside them
	loss      float64 // the share of the amplitude that is not passed
}

// filter is a linear-phase band-pass filter with its delay taken out.
type filter struct {
	blocks
	taps []complex128 // conjugate-symmetric about the middle one, so that the response is real
	span passband     // holds all that it passes
}

// hannSkirt is the transition width of a Hann-windowed sinc times its length.
const hannSkirt = 3.1

// newFilter designs the filter for bands, which have the same skirt.
func newFilter(bands ...passband) filter {
	reach := int(math.Ceil(hannSkirt / bands[0].skirt / 2))
	taps := make([]complex128, 2*reach+1)
	for _, band := range bands {
		width, centre := min(band.high-band.low+band.skirt, 1), (band.low+band.high)/2
		for i := range taps {
			n, size := float64(i-reach), width
			if n != 0 {
				size = math.Sin(math.Pi*width*n) / (math.Pi * n)
			}
			taps[i] += cmplx.Rect(size*(1-band.loss), 2*math.Pi*centre*n)
		}
	}
	span := passband{low: bands[0].low, high: bands[len(bands)-1].high, skirt: bands[0].skirt}
	return filter{blocksFor(reach), window.HannComplex(taps), span}
}

// response is the gain at each bin of a transform.
func (f filter) response(size int) []float32 {
	spectrum, response := make([]complex64, size), make([]float32, size)
	for i, tap := range f.taps {
		spectrum[(i-len(f.taps)/2+size)%size] = complex64(tap)
	}
	fft.New(size, simd.Best()).Forward(spectrum, spectrum)
	for k, gain := range spectrum {
		response[k] = real(gain)
	}
	return response
}

func (f filter) convolver() *fft.Filter { return fft.NewFilter(f.response(f.size), simd.Best()) }

func (f filter) Start() Process {
	convolver, out := f.convolver(), make([]complex64, f.size)
	return f.each(func(block []complex64) []complex64 {
		convolver.Apply(out, block)
		return out
	})
}
