package link

import (
	"math"

	"github.com/lowcrest/lowcrest/pa"
)

// previewSamples is the length of a preview at four times the nominal rate.
const previewSamples = 1 << 20

// Preview measures a short stretch of the signal, with random blocks, as a radio's
// 8-bit converter would send it. If amp is not nil, it is driven to oboDB.
func (s *Signal) Preview(limits Limits, amp *pa.Amplifier, oboDB float64) (Figures, error) {
	oversample := max(s.config.Oversample, leastOversample)
	sampler, err := newSampler(s.config, s.options, oversample, max(1, previewSamples/(oversample*s.grid.SubframeSamples())))
	if err != nil {
		return Figures{}, err
	}
	sampler.convert = func(samples []complex64) {
		level := func(x float32) float32 { return float32(min(max(math.RoundToEven(128*float64(x)), -128), 127) / 128) }
		for i, x := range samples {
			samples[i] = complex(level(real(x)), level(imag(x)))
		}
	}
	judge, err := sampler.judge(s.options.Fit, limits)
	switch {
	case err != nil:
		return Figures{}, err
	case amp != nil:
		return judge.At(amp, oboDB)
	}
	judge.scope.viewHz = min(judge.scope.viewHz, s.info.RateHz/2-math.Abs(s.config.LOOffsetHz))
	return judge.Measure(nil), nil
}
