package stream

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/window"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// A Band is what a filter passes. Frequencies are fractions of the sample rate.
type Band struct {
	Low, High float64 // flat between these
	Skirt     float64 // and 44 dB down this far outside them
}

// Filter is a linear-phase band-pass filter with its delay taken out.
type Filter struct {
	blocks
	response []float32
}

// hannSkirt is the transition width of a Hann-windowed sinc times its length.
const hannSkirt = 3.1

// NewFilter designs the filter for band.
func NewFilter(band Band) Filter {
	reach := int(math.Ceil(hannSkirt / band.Skirt / 2))
	width, centre := min(band.High-band.Low+band.Skirt, 1), (band.Low+band.High)/2
	taps := make([]complex128, 2*reach+1)
	for i := range taps {
		n, size := float64(i-reach), width
		if n != 0 {
			size = math.Sin(math.Pi*width*n) / (math.Pi * n)
		}
		taps[i] = cmplx.Rect(size, 2*math.Pi*centre*n)
	}
	return fromTaps(window.HannComplex(taps))
}

// fromTaps takes taps that are conjugate-symmetric about the middle one, so
// that the response is real.
func fromTaps(taps []complex128) Filter {
	reach := len(taps) / 2
	f := Filter{blocks: blocksFor(reach)}
	spectrum := make([]complex64, f.size)
	for i, tap := range taps {
		spectrum[(i-reach+f.size)%f.size] = complex64(tap)
	}
	fft.New(f.size, simd.Portable).Forward(spectrum, spectrum)
	f.response = make([]float32, f.size)
	for k, gain := range spectrum {
		f.response[k] = real(gain)
	}
	return f
}

func (f Filter) start(path simd.Path) process {
	filter, out := fft.NewFilter(f.response, path), make([]complex64, f.size)
	return f.each(func(block []complex64) []complex64 {
		filter.Apply(out, block)
		return out
	})
}
