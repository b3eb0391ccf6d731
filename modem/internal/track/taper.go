package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// taper keeps the waveform's spectral shaping out of the delay domain, where that of a few
// pilots or a steep pulse would pass for noise.
//
// Dividing by it would raise the noise on faint pilots. Instead the flat channel that fits
// best is replaced by an unshaped one of the same energy, and is put back after smoothing.
type taper struct {
	pilots *pilots
	shape  []float32 // amplitude, by pilot
	rms    float32
	flat   [maxTerms]complex64 // by term in time: the gain of the flat channel
}

// newTaper returns nil if there is no shaping.
func newTaper(p *pilots) *taper {
	t, energy, even := &taper{pilots: p}, float32(0), true
	for i := range p.count {
		amplitude := 1 / p.untaper[p.first+i*p.stride]
		t.shape, energy = append(t.shape, amplitude), energy+amplitude*amplitude
		even = even && math.Abs(float64(amplitude/t.shape[0])-1) < 1e-4
	}
	if even {
		return nil
	}
	t.rms = float32(math.Sqrt(float64(energy) / float64(p.count)))
	return t
}

// flatten works in place on a term's raw estimates, one for each pilot.
func (t *taper) flatten(raw []complex64, term int) {
	var sum complex64
	for i, value := range raw {
		sum += vec.Scaled(value, t.shape[i])
	}
	t.flat[term] = vec.Scaled(sum, 1/(t.rms*t.rms*float32(len(raw))))
	for i := range raw {
		raw[i] += vec.Scaled(t.flat[term], t.rms-t.shape[i])
	}
}

// restore undoes flatten on the term's channel, one value for each bin. The smoothing had this gain at no delay.
func (t *taper) restore(channel []complex64, term int, gain float32) {
	for bin, untaper := range t.pilots.untaper {
		channel[bin] += vec.Scaled(t.flat[term], gain*(1-t.rms*untaper))
	}
}
