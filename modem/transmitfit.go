package modem

import (
	"cmp"
	"errors"
	"math"

	"github.com/lowcrest/lowcrest/modem/internal/stream"
)

// Fit holds the settings of PeakFit, which package link searches for.
//
// The transmitter chooses the amplifier's output: the signal within Ceiling
// whose weighted error from the ideal one is least. It then sends the input
// that gives this output. Amplitudes are fractions of saturation.
type Fit struct {
	// Amplify runs the amplifier, Mirror its twin with the opposite AM/PM, and
	// Predistort its inverse. Mirror may be nil if there is no AM/PM.
	// Several goroutines call them at once, with dst as src.
	Amplify, Mirror, Predistort func(dst, src []complex64)

	Ceiling float64
	Level   float64 // the ideal signal's RMS, which may be above Ceiling

	// Weight is the cost of error at a frequency. The search converges fastest
	// when the weights that matter lie around 1.
	Weight func(hz float64) float64

	// BandHz, if not zero, confines the signal to this far from the carrier, as an
	// output rate other than Method.Oversample's must.
	BandHz float64

	// Gain takes the amplifier's input to the output samples.
	Gain float64
}

// validate accepts a nil f.
func (f *Fit) validate() error {
	switch {
	case f == nil:
	case f.Amplify == nil || f.Predistort == nil || f.Weight == nil:
		return errors.New("a fit needs its Amplify, Predistort and Weight functions: package link finds them for a model")
	case !(f.Ceiling > 0 && f.Level > 0 && f.Gain > 0 && f.BandHz >= 0) || math.IsInf(f.Ceiling+f.Level+f.Gain+f.BandHz, 1):
		return errors.New("a fit's ceiling, level and gain must be finite and above zero, and its band zero or more")
	}
	return nil
}

const (
	wholeOversample = 4 // an amplifier's distortion is this wide

	// ADMM runs as many rounds as two AVX2 cores can do in real time, given in rounds times hertz.
	roundsWork  = 250e6
	leastRounds = 5  // fewer leave the far spectrum unsettled
	mostRounds  = 12 // more gain under 0.01 dB

	// A confined fit starts from fewer, and then descends on the same terms.
	confinedRounds = 3
	descentWork    = 70e6
	leastDescents  = 2
	mostDescents   = 12
)

// fitOversample is lower for a narrow band, whose distortion is narrower too, but no less than least.
func (d *design) fitOversample(least int) int {
	whole := max(d.method.Oversample, wholeOversample)
	if d.fit.BandHz == 0 {
		return whole
	}
	return min(max(int(math.Ceil(4*d.fit.BandHz/d.grid.RateHz())), least), whole)
}

// fitBandHz is how far the predistorted spectrum is sent, or 0 for all of it.
func (d *design) fitBandHz() float64 {
	if d.fit.BandHz == 0 && d.roomHz == d.workHz/2 && d.outHz == d.workHz {
		return 0
	}
	// Past a quarter of the working rate, the amplifier's model would alias.
	band := min(cmp.Or(d.fit.BandHz, d.roomHz), d.workHz/4)
	return min(max(band, d.edgeHz()+stopShare*d.guardHz), d.roomHz)
}

func (d *design) fitSteps(workHz float64, least, most int) int {
	return cmp.Or(d.method.Rounds, min(max(int(workHz/d.workHz), least), most))
}

func (d *design) fitStages() []stream.Stage {
	f := d.fit
	goal := stream.Goal{
		Weight: func(frequency float64) float64 { return f.Weight(frequency * d.workHz) },
		InBand: f.Weight((d.lowHz + d.highHz) / 2),
		// The weights must be resolved finely enough to show the guard band.
		LeastSize: int(math.Ceil(32 * d.workHz / max(d.guardHz, 3*d.grid.SpacingHz))),
		Ceiling:   float32(f.Ceiling), Gain: float32(f.Gain),
		Steps:   d.fitSteps(roundsWork, leastRounds, mostRounds),
		Amplify: f.Amplify, Mirror: f.Mirror, Predistort: f.Predistort,
	}
	var before, after []stream.Stage
	if d.filtered() {
		before = append(before, d.filter())
	}
	if band := d.fitBandHz(); band > 0 {
		// The filter only takes away the traces of the blocks' joins.
		skirt := min((band-d.edgeHz())/2, band/8) / d.workHz
		goal.Band = band/d.workHz - skirt
		after = append(after, stream.NewFilter(stream.Band{Low: -goal.Band, High: goal.Band, Skirt: skirt}))
		goal.Steps = min(goal.Steps, confinedRounds)
		goal.Descents = d.fitSteps(descentWork, leastDescents, mostDescents)
	}
	return append(append(before, stream.NewFit(goal)), after...)
}
