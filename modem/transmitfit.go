package modem

import (
	"cmp"
	"math"

	"github.com/lowcrest/lowcrest/modem/internal/stream"
)

// Fit holds the settings of PeakFit, which package link searches for.
//
// The transmitter chooses the amplifier's output: the signal within Ceiling
// whose weighted error from the ideal one is least. It then sends the input
// that gives this output. Amplitudes are fractions of saturation.
type Fit struct {
	// Predistort sets dst to the samples that make the amplifier give src, and
	// so sets their level. Several goroutines call it at once.
	Predistort func(dst, src []complex64)

	Ceiling float64
	Level   float64 // the ideal signal's RMS, which may be above Ceiling

	// Weight is the cost of error at a frequency. The search converges fastest
	// when the weights that matter lie around 1.
	Weight func(hz float64) float64

	// BandHz, if not zero, is the furthest frequency from the carrier that
	// reaches the amplifier. The output rate limits it too.
	BandHz float64
}

const (
	fitOversample = 4 // an amplifier's distortion is this wide
	fitRounds     = 6 // twenty gain under 0.05 dB more
)

// fitBandHz is how much of the predistorted spectrum is sent, or 0 for all of it.
func (d *design) fitBandHz() float64 {
	if d.fit.BandHz == 0 && d.roomHz == d.workHz/2 && d.outHz == d.workHz {
		return 0
	}
	band := min(cmp.Or(d.fit.BandHz, d.roomHz), d.roomHz, 0.45*d.workHz)
	return max(band, d.edgeHz()+stopShare*d.guardHz)
}

func (d *design) fitStages() []stream.Stage {
	var stages []stream.Stage
	if d.filtered() {
		stages = append(stages, d.filter())
	}
	weight := func(frequency float64) float64 { return d.fit.Weight(frequency * d.workHz) }
	// The weights need to be resolved finely enough to show the guard band.
	size := int(math.Ceil(32 * d.workHz / max(d.guardHz, 3*d.grid.SpacingHz)))
	stages = append(stages,
		stream.NewFit(weight, size, float32(d.fit.Ceiling), cmp.Or(d.method.Rounds, fitRounds)),
		stream.Pointwise(d.fit.Predistort))
	if band := d.fitBandHz(); band > 0 {
		skirt := min((band-d.edgeHz())*(1-flatShare/stopShare), band/8)
		stages = append(stages, stream.NewFilter(stream.Band{Low: (skirt - band) / d.workHz, High: (band - skirt) / d.workHz, Skirt: skirt / d.workHz}))
	}
	return stages
}
