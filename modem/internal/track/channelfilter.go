package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// channelFilter keeps strong signals outside the allocation from leaking into it through the
// sidelobes of the FFT, which fall only as the square of the distance. It is centred on the CFO found.
//
// It costs two more transforms and a little intersymbol interference, so it is used only while it is needed.
type channelFilter struct {
	*bandFilter
	response []float32
	out      []complex64

	// sidelobes is, for each bin of a symbol's spectrum, the root of the share of a tone's
	// power there that falls into the allocation. It is 0 where the filter would not help.
	sidelobes []float32
	total     float64 // the sum of the shares
}

func newChannelFilter(l *Layout, path simd.Path) *channelFilter {
	bins := l.width()
	f := &channelFilter{bandFilter: newBandFilter(l, l.Samples()+2*l.Margin()-2*l.Size, path), sidelobes: make([]float32, l.Size)}
	const slack = 2 // bins by which the sender may be off towards its neighbour
	guard := max(l.Guard-slack, l.Guard/2, 1)
	f.response, f.out = f.passband(float64(bins)/2+guard, guard), make([]complex64, len(f.spectrum))
	size := float64(l.Size)
	for above := range l.Size - bins {
		if near := float64(above) + 0.5; min(near, float64(l.Size-bins)-near) > guard/2 {
			// The integral of the mean sidelobe, 1/(2N²·sin²(πk/N)), over the allocation.
			share := (1/math.Tan(math.Pi*near/size) - 1/math.Tan(math.Pi*(near+float64(bins))/size)) / (2 * math.Pi * size)
			f.sidelobes[modulo(min(l.Hop, 0)+bins+above, l.Size)], f.total = float32(math.Sqrt(share)), f.total+share
		}
	}
	return f
}

// apply filters a subframe and its margins, which start at first.
func (f *channelFilter) apply(span Span, first int64, cfo float64) Span {
	if !f.load(span, first+int64(f.Size), nil) {
		return span
	}
	f.extract(f.out, f.response, f.centre()+cfo, false)
	f.fft.Inverse(f.out, f.out)
	f.vec.Scale(f.out, f.out, float32(1/f.gain)) // the DC offset's average needs a steady level
	return Span{First: first, Samples: f.out}
}

// Interfered reports whether the subframe last demodulated, from span at state with
// the quality q, has a signal beside it that leaks enough to need the channel filter.
func (d *Demodulator) Interfered(span Span, state Sync, q Quality) bool {
	const (
		// Against the noise in a bin. White noise reads 1, and more where its estimate from a few taps is low.
		leastDensity = 8
		leastOfNoise = 0.05 // of the noise in the allocation: 0.2 dB
		leastOfPower = 3e-4 // of the signal: 15 dB below what the highest MCS bears
	)
	if q.NoiseVariance == 0 {
		return false
	}
	f, leaked := d.filter, 0.0
	defer func(conditioned Span) { d.span = conditioned }(d.span)
	d.span = span
	for symbol := range d.Symbols() {
		d.transform(d.window, d.withoutSpurs(d.windowAt(&state, d.bodyAt(&state, symbol))))
		d.vec.MulReal(d.window, d.window, f.sidelobes)
		leaked += d.vec.Energy(d.window) / float64(d.Symbols())
		if leaked > q.NoiseVariance*max(leastDensity*f.total, float64(d.pilots.count)*max(leastOfNoise, leastOfPower*q.SNR)) {
			return true
		}
	}
	return false
}
