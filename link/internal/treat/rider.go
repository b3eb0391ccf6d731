package treat

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/crest"
)

// rider turns a source down, for good, when it grows louder than the stretch that was fitted.
type rider struct {
	bands             crest.Bands
	usual, most, gain float64
	// A piece is long enough for a steady level, and a ramp to spread the spectrum by less than the guard band.
	pieceSamples, rampSamples int
}

func newRider(o *opening) *rider {
	r := &rider{bands: o.bands, usual: o.level, most: o.level, gain: 1, rampSamples: int(o.bands.RateHz / o.bands.GuardHz)}
	r.pieceSamples = max(min(samplesFor(2048, o.bands), mostTypical), r.rampSamples)
	for piece := range slices.Chunk(o.typical, r.pieceSamples) {
		if len(piece) == r.pieceSamples {
			r.most = max(r.most, levelOf(piece, o.bands))
		}
	}
	r.most *= decibel.ToAmplitude(steadyDB)
	return r
}

func (r *rider) ride(piece []complex64) {
	const chanceRatio = 1.5 // by which the level of the stream's last, short piece may stray
	from, ramp, most := r.gain, min(r.rampSamples, len(piece)), r.most
	if len(piece) < r.pieceSamples {
		most *= chanceRatio
	}
	if level := levelOf(piece, r.bands); len(piece) >= r.rampSamples && level*r.gain > most {
		r.gain = r.usual / level
	}
	for i := range ramp {
		piece[i] = vec.Scaled(piece[i], float32(r.gain+(from-r.gain)*(1+math.Cos(math.Pi*float64(i)/float64(ramp)))/2))
	}
	vec.On(simd.Best()).Scale(piece[ramp:], piece[ramp:], float32(r.gain))
}
