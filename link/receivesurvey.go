package link

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/window"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// survey keeps the strongest stretch of a source that has not decoded yet, so
// that a failure can be explained.
type survey struct {
	cfg                     Config
	rateHz, subframeSamples float64
	vec                     vec.Kernels

	filling, strongest []complex64
	energy             float64 // of strongest
	unusable           int64   // samples that are not finite, or too large to square
}

const (
	surveySubframes  = 4
	maxSurveySamples = 1 << 21
)

func newSurvey(cfg Config, rateHz, subframeSamples float64) *survey {
	size := int(max(1, min(surveySubframes*subframeSamples, maxSurveySamples)))
	return &survey{
		cfg: cfg, rateHz: rateHz, subframeSamples: subframeSamples, vec: vec.On(simd.Best()),
		filling: make([]complex64, 0, size), strongest: make([]complex64, 0, size),
	}
}

func (s *survey) add(samples []complex64) {
	for len(samples) > 0 {
		n := min(len(samples), cap(s.filling)-len(s.filling))
		s.filling, samples = append(s.filling, samples[:n]...), samples[n:]
		if len(s.filling) == cap(s.filling) {
			s.compare()
		}
	}
}

func (s *survey) compare() {
	energy := s.vec.Energy(s.filling)
	if !(energy < math.MaxFloat32) {
		for i, sample := range s.filling {
			if !(vec.Norm(sample) < 1e24) {
				s.filling[i] = 0
				s.unusable++
			}
		}
		energy = s.vec.Energy(s.filling)
	}
	if energy > s.energy || len(s.strongest) == 0 {
		s.filling, s.strongest, s.energy = s.strongest, s.filling, energy
	}
	s.filling = s.filling[:0]
}

// appearance is how the strongest stretch looks, once its mean is taken out.
type appearance struct {
	power     float64
	saturated float64 // the share of samples with I or Q at the largest value

	shaped                      bool // some band stands above the rest
	lowHz, highHz, resolutionHz float64
	snrDB                       float64 // of that band over the rest; −∞ if there is none
}

// look ends the survey.
func (s *survey) look() (a appearance) {
	s.compare()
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
	centred, mean := s.filling[:len(s.strongest)], sum/complex(n, 0)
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
	plan, block, density := fft.New(size, simd.Best()), make([]complex64, size), make([]float64, size)
	taper := window.NewValues(window.Hann, size)
	for at := 0; at+size <= len(samples); at += size / 2 {
		for i, weight := range taper {
			block[i] = vec.Scaled(samples[at+i], float32(weight))
		}
		plan.Forward(block, block)
		for i, bin := range block {
			density[(i+size/2)%size] += float64(vec.Norm(bin))
		}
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
