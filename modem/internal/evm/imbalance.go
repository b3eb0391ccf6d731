package evm

import (
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
)

// imageFit is a least-squares fit of an image: its ratio to the signal is cross over energy.
type imageFit struct {
	cross            complex128
	energy, variance float64 // of the image at a ratio of 1, and of cross
}

// joined adds the symbols' fits. Their scatter gives the variance: within a symbol, distortion is far from white.
func joined(symbols []imageFit) (all imageFit) {
	for _, f := range symbols {
		all.cross, all.energy = all.cross+f.cross, all.energy+f.energy
	}
	for _, f := range symbols {
		share := f.energy / all.energy
		all.variance += residual.Power(f.cross-all.cross*complex(share, 0)) / (1 - share)
	}
	return all
}

// imageSums add the subframes' fits with their phases, and without.
type imageSums struct {
	imageFit
	// explained is the energy that the fits explain one by one, less what chance would.
	explained, chance, explainedVariance float64
}

func (s *imageSums) add(f imageFit) {
	if !(f.energy > 0 && f.variance < math.Inf(1)) {
		return
	}
	s.imageFit = imageFit{s.cross + f.cross, s.energy + f.energy, s.variance + f.variance}
	chance := f.variance / f.energy
	s.explained, s.chance = s.explained+residual.Power(f.cross)/f.energy-chance, s.chance+chance
	s.explainedVariance += 2 * chance * chance // as if the error lay along one axis, as BPSK's may
}

const (
	// deviations is how far a reading must stand out of the noise.
	deviations = 4
	// mostJitter, in square radians, leaves 60 % of an image's power to a sum of subframes with their phases.
	mostJitter = 0.5
	// mostPhaseVariance, in square radians, keeps the gain and the phase to about a tenth of their joint size.
	mostPhaseVariance = 0.01
	// A mirror that explains this share of what the best one does cannot be ruled out. It lies
	// under the 80 % that mostJitter leaves of a score.
	rivalShare = 0.75
)

// steady is the energy that one ratio explains in all subframes.
func (s imageSums) steady() float64 { return residual.Power(s.cross) / s.energy }

// size is the image's energy, whether or not its phase holds from one subframe to the next.
func (s imageSums) size() float64 {
	// Chance counts twice, since it is only an estimate.
	if s.explained-s.steady() > s.chance+deviations*math.Sqrt(s.explainedVariance) {
		return s.explained
	}
	return s.steady()
}

// score is the energy explained, of which half counts only if the phase holds, where it should.
func (s imageSums) score(phaseKnown bool) float64 {
	switch {
	case s.energy == 0:
		return 0
	case phaseKnown:
		return (s.size() + s.steady()) / 2
	}
	return s.size()
}

func (s imageSums) ratio() complex128 {
	return cmplx.Rect(math.Sqrt(s.size()/s.energy), cmplx.Phase(s.cross))
}

// Imbalance is the gain of Q over I, the error in their right angle, and the image's power over the signal's.
// Sender and Receiver say whose it may be: neither, if the image is lost in the noise.
type Imbalance struct {
	GainDB, PhaseDeg, ImageDB float64
	Sender, Receiver          bool
}

// Imbalance is that of the strongest image that AddImage has fitted. Where both ends could
// have made it, the gain and the phase are the sender's. What is not known is NaN.
func (m *Meter) Imbalance() Imbalance {
	im, b := m.image, Imbalance{GainDB: math.NaN(), PhaseDeg: math.NaN(), ImageDB: math.NaN()}
	if im == nil || im.sums[atCarrier].energy == 0 || im.sums[atReceiver].energy == 0 {
		return b
	}
	jitter := im.jitter / float64(im.subframes)
	sender, receiver, phaseKnown := im.sums[atCarrier], im.sums[atReceiver], jitter < mostJitter
	if offset := im.sums[atOffset]; offset.score(false) > sender.score(phaseKnown) {
		sender, phaseKnown = offset, false // the LO's phase against the signal's is the sender's secret
	}
	best := max(sender.score(phaseKnown), receiver.score(true))
	b.Sender, b.Receiver = sender.score(phaseKnown) >= rivalShare*best, receiver.score(true) >= rivalShare*best
	sums := receiver
	if phaseKnown = !b.Sender || phaseKnown && jitter/float64(im.subframes) < mostPhaseVariance; b.Sender {
		sums = sender
	}
	ratio := sums.ratio()
	b.ImageDB = decibel.FromPower(max(residual.Power(ratio), 1e-20))

	// The output is I + j·(Q·Re w − I·Im w), so the image is 1 − w. The signal is 1 + w*, and
	// a receiver's ratio is to the conjugate of that.
	w := (1 - ratio) / (1 + ratio)
	if b.Sender {
		w = (1 - ratio - ratio*(1-cmplx.Conj(ratio))) / complex(1-residual.Power(ratio), 0)
	}
	if sums.size() < deviations*deviations*sums.variance/sums.energy {
		b.Sender, b.Receiver = false, false // whatever its phase, the gain and the phase are as good as 0
	} else if !phaseKnown || sums.steady() < sums.size()/2 {
		return b
	}
	b.GainDB, b.PhaseDeg = decibel.FromPower(residual.Power(w)), cmplx.Phase(w)*180/math.Pi
	return b
}
