package receive

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/pa"
)

// survey keeps the strongest stretch of a source that has not decoded yet, so
// that a failure can be explained.
type survey struct {
	signal                  plan.Signal
	rateHz, subframeSamples float64
	vec                     vec.Kernels

	finder    *burst.Strongest
	strongest []complex64 // once the survey has ended
	unusable  int64       // samples that are not finite, or too large to square
}

const (
	surveySubframes  = 4
	maxSurveySamples = 1 << 21
)

func newSurvey(signal plan.Signal, rateHz, subframeSamples float64) *survey {
	size := int(max(1, min(surveySubframes*subframeSamples, maxSurveySamples)))
	return &survey{signal: signal, rateHz: rateHz, subframeSamples: subframeSamples, vec: vec.On(simd.Best()), finder: burst.NewStrongest(size)}
}

func (s *survey) add(samples []complex64) {
	if s.vec.Energy(samples) < math.MaxFloat32 {
		s.finder.Write(samples)
		return
	}
	for _, sample := range samples {
		if !(vec.Norm(sample) < 1e24) {
			sample = 0
			s.unusable++
		}
		s.finder.Write([]complex64{sample})
	}
}

// appearance is how the strongest stretch looks, once its mean is taken out.
type appearance struct {
	power     float64
	saturated float64 // the share of samples with I or Q at the largest value

	shaped                      bool // some band stands above the rest
	lowHz, highHz, resolutionHz float64
	snrDB                       float64 // of that band over the rest; −∞ if there is none
}

// appearance ends the survey.
func (s *survey) appearance() (a appearance) {
	s.strongest, _ = s.finder.Close()
	a.snrDB = math.Inf(-1)
	n, peak := float64(len(s.strongest)), float64(s.vec.PeakPart(s.strongest))
	var sum complex128
	for _, sample := range s.strongest {
		sum += complex128(sample)
		// An integer format reaches one step further down than up.
		if max(math.Abs(float64(real(sample))), math.Abs(float64(imag(sample)))) >= 0.99*peak {
			a.saturated += 1 / n
		}
	}
	if peak < 1e-36 {
		return appearance{}
	}
	centred, mean := make([]complex64, len(s.strongest)), sum/complex(n, 0)
	for i, sample := range s.strongest {
		centred[i] = vec.Scaled(complex64(complex128(sample)-mean), float32(1/peak))
	}
	if power := s.vec.Energy(centred) / n; power > 1e-12 {
		a.power = power * peak * peak
		s.findBand(&a, centred)
	}
	return a
}

// findBand finds the outer edges of what stands above the noise.
func (s *survey) findBand(a *appearance, samples []complex64) {
	const leastAveraged, leastBins, mostBins = 64, 32, 8192
	size := mostBins
	for size*leastAveraged/2 > len(samples) {
		if size /= 2; size < leastBins {
			return
		}
	}
	spectrum, err := pa.NewSpectrum(float64(size), size) // so that frequencies count in bins
	if err != nil {
		return
	}
	spectrum.Write(samples)
	density := make([]float64, size)
	for i := range density {
		density[i] = spectrum.Power(float64(i-size/2), 1)
	}
	sorted := slices.Sorted(slices.Values(density))
	floor, top := sorted[size/8], sorted[size-2]
	if top < 3*floor {
		return
	}
	above := func(d float64) bool { return d > max(floor+(top-floor)/5, 2*floor) }
	first := slices.IndexFunc(density, above)
	slices.Reverse(density)
	end := size - slices.IndexFunc(density, above)
	a.snrDB = decibel.FromPower(top / floor)
	a.shaped, a.resolutionHz = true, s.rateHz/float64(size)
	a.lowHz, a.highHz = (float64(first-size/2)-0.5)*a.resolutionHz, (float64(end-size/2)-0.5)*a.resolutionHz
}
