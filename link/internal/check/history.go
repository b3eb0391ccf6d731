package check

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// A decimator lowers the rate to that at which the modulation is measured. The subcarriers
// need far less than an amplifier does, and their transforms cost by the sample.
type decimator struct {
	factor int
	filter *resample.Resampler // nil for a factor of 1
	out    []complex64
}

const (
	// leastTransform places a window to a two-thousandth of a symbol. Twice that moves no EVM by 0.01 dB.
	leastTransform = 1024
	// flatShare of the lowered rate, on each side, leaves the filter room to be far shorter than a cyclic prefix.
	flatShare = 0.2
	// cfoShare of the nominal rate is more than any carrier offset that a receiver follows.
	cfoShare = 0.05
	// decimationDB leaves an error of 0.01 %.
	decimationDB = 80
)

func (s *Scope) newDecimator() (d decimator, err error) {
	g := s.Signal.Grid
	// An I/Q image lies mirrored about the LO.
	reachHz := max(g.ReachHz(), float64(g.BandCarriers)*g.SpacingHz/2) + 2*math.Abs(s.Signal.LOOffsetHz) + cfoShare*g.RateHz()
	fits := func(factor int) bool {
		return s.Oversample%factor == 0 && s.symbolSamples() >= factor*leastTransform && reachHz <= flatShare*s.RateHz/float64(factor)
	}
	for d.factor = 1; fits(2 * d.factor); {
		d.factor *= 2
	}
	if d.factor > 1 {
		// A sample stands for the time about it, so this centres each on those that it replaces, and no window moves.
		spec := resample.Spec{InHz: s.RateHz, OutHz: s.RateHz / float64(d.factor), PassHz: reachHz, AttenuationDB: decimationDB, DelaySamples: -d.lead()}
		d.filter, err = resample.New(spec, simd.Best())
	}
	return d, err
}

// lead is the place in the input of the first sample of the output.
func (d *decimator) lead() float64 { return float64((d.factor - 1) / 2) }

// place is that in the output of a place in the input.
func (d *decimator) place(input float64) float64 { return (input - d.lead()) / float64(d.factor) }

func (d *decimator) reset() {
	if d.filter != nil {
		d.filter.Reset()
	}
}

// lower returns the next output, which lasts until the next call, and may be samples. With last it ends the stream.
func (d *decimator) lower(samples []complex64, last bool) []complex64 {
	if d.filter == nil {
		return samples
	}
	room := d.filter.MaxOut(len(samples)) + d.filter.MaxOut(0)
	d.out = sized(d.out, room)
	n := d.filter.Process(d.out, samples)
	if last {
		n += d.filter.Flush(d.out[n:])
	}
	return d.out[:n]
}

// history keeps the latest samples of a stream. Places count from its start.
type history struct {
	ring   []complex64 // grows to size
	size   int
	length int64
}

func (h *history) restart() { h.ring, h.length = h.ring[:0], 0 }

func (h *history) write(samples []complex64) {
	n := min(len(samples), h.size-len(h.ring))
	h.ring = append(slices.Grow(h.ring, h.size-len(h.ring)), samples[:n]...)
	h.length, samples = h.length+int64(len(samples)), samples[n:]
	at := (h.length - int64(len(samples))) % int64(h.size)
	copy(h.ring, samples[copy(h.ring[at:], samples):])
}

// holds reports whether a place has not been forgotten.
func (h *history) holds(place int64) bool { return max(place, 0) >= h.length-int64(h.size) }

// read fills dst from a place that is held, with zeros for what lies outside the stream.
func (h *history) read(dst []complex64, first int64) {
	from := min(max(-first, 0), int64(len(dst)))
	to := max(min(h.length-first, int64(len(dst))), from)
	clear(dst[:from])
	if clear(dst[to:]); from < to {
		held := dst[from:to]
		copy(held[copy(held, h.ring[(first+from)%int64(h.size):]):], h.ring)
	}
}

func (h *history) energy(from, to int64) (sum float64) {
	for at := max(from, 0); at < min(to, h.length); at++ {
		sum += float64(vec.Norm(h.ring[at%int64(h.size)]))
	}
	return sum
}
