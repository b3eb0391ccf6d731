package track

import (
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// symbolReader is the OFDM demodulator: it turns the samples of one symbol into
// subcarriers. It corrects the CFO before the FFT, and the fractional timing offset
// after it, as a phase ramp, so an SCO needs no resampler.
type symbolReader struct {
	*Layout
	vec vec.Kernels
	fft *fft.Plan

	span Span
	gain float64

	mixer, ramp     *mixer
	mixerCFO        float64
	dc, leak        canceller
	window, scratch []complex64
	fit             spurFit
}

// canceller is a spur as the reader subtracts it.
type canceller struct {
	turns     float64     // in a sample
	shape     []complex64 // over one window
	amplitude complex128
	slope     complex128 // of the amplitude, in a sample from the time middle on
	middle    int64
}

func (c *canceller) at(time int64) complex128 { return phasor(c.turns * float64(time)) }

func newSymbolReader(l *Layout, path simd.Path) *symbolReader {
	window := func() []complex64 { return make([]complex64, l.Size) }
	r := &symbolReader{
		Layout: l, vec: vec.On(path), fft: fft.New(l.Size, path),
		mixer: newMixer(l.Size, path), ramp: newMixer(l.Size, path), window: window(), scratch: window(),
		dc:   canceller{turns: l.DCBin / float64(l.Size), shape: window()},
		leak: canceller{shape: window()},
		fit:  spurFit{readings: make([]spurReading, l.Symbols()-l.Slots), scratch: make([]complex128, l.Symbols()-l.Slots)},
	}
	tone(r.vec, r.dc.shape, 1, r.dc.turns)
	return r
}

// open prepares to read the length samples from state.Start on, and measures the
// spurs under the subframe there. It reports whether there is anything to read.
func (r *symbolReader) open(span Span, state *Sync, length int) bool {
	r.span = span
	if r.gain = gainFor(r.vec, span.at(int64(state.Start), length)); r.gain == 0 {
		return false
	}
	r.leak.turns = r.CFO(*state) / float64(r.Size)
	tone(r.vec, r.leak.shape, 1, r.leak.turns)
	r.measureSpurs(state)
	r.fit.addDC(&state.dc)
	r.dc.amplitude = state.dc.above(spurCertain)

	// The leak shares the signal's phase, which is not kept between subframes.
	state.leak.variance = 0
	r.leak.slope = r.fit.addLeak(&state.leak, r.dc.amplitude)
	r.leak.amplitude = state.leak.above(spurCertain)
	r.tune(state)
	return true
}

// measureSpurs reads both spurs in the data symbols, whose mean is zero.
func (r *symbolReader) measureSpurs(state *Sync) {
	share := complex(1/float64(r.Size), 0)
	overlap := r.vec.Dot(r.leak.shape, r.dc.shape) * share
	readings, sum := r.fit.readings[:0], 0.0
	for symbol := range r.Symbols() {
		if symbol%len(r.CPLengths) == r.ReferenceSymbol {
			continue
		}
		first := r.windowAt(state, r.bodyAt(state, symbol))
		samples, dc, leak := r.span.at(first, r.Size), r.dc.at(-first), r.leak.at(-first)
		// By parts, the samples and the shapes stay in the first-level cache.
		const part = 512
		var dcSum, leakSum complex128
		for at := 0; at < r.Size; at += part {
			samples := samples[at:min(at+part, r.Size)]
			dcSum += r.vec.Dot(samples, r.dc.shape) * cmplx.Conj(complex128(r.dc.shape[at]))
			leakSum += r.vec.Dot(samples, r.leak.shape) * cmplx.Conj(complex128(r.leak.shape[at]))
		}
		readings = append(readings, spurReading{
			dc: dcSum * dc * share, leak: leakSum * leak * share,
			crosstalk: overlap * dc * cmplx.Conj(leak), time: float64(first) - state.Start,
		})
		sum += float64(first) - state.Start
	}
	mean := sum / float64(len(readings))
	for i := range readings {
		readings[i].time -= mean
	}
	r.leak.middle = int64(state.Start + mean)
}

// tune sets the CFO that read corrects.
func (r *symbolReader) tune(state *Sync) {
	r.mixerCFO = state.cfo
	r.mixer.tune(complex(r.gain, 0), -(float64(r.FirstBin)+r.shift()+state.cfo)/float64(r.Size), r.Size)
}

func (r *symbolReader) bodyAt(state *Sync, symbol int) float64 {
	return state.Start + r.body(symbol)*(1+state.Drift)
}

// windowAt opens the FFT window near the middle of the CP, clear of both a
// transmitter's windowing (WOLA) and early paths.
func (r *symbolReader) windowAt(state *Sync, body float64) int64 {
	return int64(math.Round(body - float64(r.shortestCP())/2 + state.windowDelay))
}

// read fills dst with the subcarriers, from firstBin up, of the symbol whose
// CP ends at body.
func (r *symbolReader) read(dst []complex64, state *Sync, body float64, firstBin int) {
	r.transform(r.window, r.withoutSpurs(r.windowAt(state, body)))
	r.pick(dst, r.window, state, body, firstBin)
}

// withoutSpurs is the FFT window that opens at first.
func (r *symbolReader) withoutSpurs(first int64) []complex64 {
	samples := r.span.at(first, r.Size)
	for _, c := range [...]*canceller{&r.dc, &r.leak} {
		if c.amplitude != 0 {
			amplitude := c.amplitude + c.slope*complex(float64(first-c.middle), 0)
			r.vec.Rotate(r.scratch, c.shape, complex64(amplitude*c.at(first)))
			r.vec.Sub(r.window, samples, r.scratch)
			samples = r.window
		}
	}
	return samples
}

// transform sets spectrum to that of samples, with the CFO corrected. It starts at FirstBin, so the allocation lies in one piece.
func (r *symbolReader) transform(spectrum, samples []complex64) {
	r.mixer.mix(r.scratch, samples)
	r.fft.Forward(spectrum, r.scratch)
}

// pick is the rest of read, given the symbol's spectrum.
func (r *symbolReader) pick(dst, spectrum []complex64, state *Sync, body float64, firstBin int) {
	first := r.windowAt(state, body)
	size := float64(r.Size)
	slope := (float64(first)-body)/size - state.Drift/2
	phase := (float64(firstBin)+r.shift())*slope + r.CFO(*state)*(float64(first)-state.Start)/size
	for from := modulo(firstBin-r.FirstBin, r.Size); len(dst) > 0; from = 0 {
		n := min(len(dst), r.Size-from)
		r.ramp.tune(phasor(-phase), -slope, n)
		r.ramp.mix(dst, spectrum[from:from+n])
		dst, phase = dst[n:], phase+float64(n)*slope
	}
}
