package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// bandFilter takes bands out of a stretch of the stream by fast convolution, in one block.
// It keeps no state between stretches, so each may have a band of its own.
//
// The block fades in and out over an FFT length on either side of the stretch. A sudden
// edge would spread a strong signal into every band.
type bandFilter struct {
	*Layout
	vec     vec.Kernels
	fft     *fft.Plan
	samples int // of a stretch
	perBin  int // lines of the spectrum to a subcarrier

	rise, fall     []float32
	spectrum, band []complex64
	gain           float64 // on the samples last loaded
}

func newBandFilter(l *Layout, samples int, path simd.Path) *bandFilter {
	perBin := (samples+l.Size-1)/l.Size + 2
	for !fft.Smooth(perBin) {
		perBin++
	}
	size := perBin * l.Size
	f := &bandFilter{
		Layout: l, vec: vec.On(path), fft: fft.New(size, path), samples: samples, perBin: perBin,
		rise: make([]float32, l.Size), fall: make([]float32, l.Size),
		spectrum: make([]complex64, size), band: make([]complex64, size),
	}
	for i := range f.rise {
		f.rise[i] = raisedCosine((float64(i) + 0.5) / float64(l.Size))
		f.fall[l.Size-1-i] = f.rise[i]
	}
	return f
}

// raisedCosine rises from 0 to 1 as x does.
func raisedCosine(x float64) float32 { return float32(1-math.Cos(math.Pi*min(x, 1))) / 2 }

// passband is the response of a filter that ends stop bins to either side of its centre,
// and is flat but for the last transition bins.
func (f *bandFilter) passband(stop, transition float64) []float32 {
	size := len(f.spectrum)
	response := make([]float32, min(2*int(stop*float64(f.perBin)), size))
	for i := range response {
		inside := stop - math.Abs(float64(i-len(response)/2))/float64(f.perBin)
		response[i] = raisedCosine(inside/transition) / float32(size)
	}
	return response
}

// load transforms the stretch that starts at first, less any DC offset if dc has
// its shape over a block. It reports whether there is anything but silence.
func (f *bandFilter) load(span Span, first int64, dc []complex64) bool {
	samples := span.at(first-int64(f.Size), f.samples+2*f.Size)
	if f.gain = gainFor(f.vec, samples); f.gain == 0 {
		return false
	}
	block := f.spectrum[:len(samples)]
	f.vec.Scale(block, samples, float32(f.gain))
	if dc != nil {
		mean := f.vec.Dot(block, dc) / complex(float64(len(block)), 0)
		f.vec.Rotate(f.band, dc[:len(block)], complex64(mean))
		f.vec.Sub(block, block, f.band)
	}
	end := block[len(block)-f.Size:]
	f.vec.MulReal(block, block[:f.Size], f.rise)
	f.vec.MulReal(end, end, f.fall)
	clear(f.spectrum[len(block):])
	f.fft.Forward(f.spectrum, f.spectrum)
	return true
}

// dcShape is a DC offset of 1 over a block.
func (f *bandFilter) dcShape() []complex64 {
	shape := make([]complex64, len(f.spectrum))
	tone(f.vec, shape, 1, f.DCBin/float64(f.Size))
	return shape
}

// extract sets dst to the spectrum through a passband about the bin centre. An inverse
// FFT then gives the block, decimated if dst is shorter than the spectrum.
func (f *bandFilter) extract(dst []complex64, passband []float32, centre float64, exciseTones bool) {
	band := f.band[:len(passband)]
	lowest := int(math.Round(centre*float64(f.perBin))) - len(band)/2
	for done := 0; done < len(band); {
		from := f.spectrum[modulo(lowest+done, len(f.spectrum)):]
		n := min(len(from), len(band)-done)
		f.vec.MulReal(band[done:], from[:n], passband[done:])
		done += n
	}
	if exciseTones {
		f.excise(band)
	}
	clear(dst)
	copy(dst, band[copy(dst[modulo(lowest, len(dst)):], band):])
}

// excise is narrowband interference excision: it clears the lines of a tone, such as a
// carrier leak, which would correlate at every lag and outweigh the reference symbols.
func (f *bandFilter) excise(band []complex64) {
	// In units of the mean power of a line. The strongest line of noise has about 10, and of a fading
	// signal some 30. A tone under a hundredth of the band's power does no harm.
	detect := max(40, float64(len(band))/100)
	const (
		skirt  = 8
		rounds = 8 // each lowers the mean, and so uncovers more of a very strong tone's skirts
	)
	for range rounds {
		mean := f.vec.Energy(band) / float64(len(band))
		if float64(f.vec.PeakPower(band)) <= detect*mean {
			return
		}
		for i, line := range band {
			if vec.Norm(line) > float32(skirt*mean) {
				band[i] = 0
			}
		}
	}
}

func modulo(i, n int) int { return (i%n + n) % n }
