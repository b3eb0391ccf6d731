package link

import (
	"math"

	"github.com/lowcrest/lowcrest/pa"
)

// Preview measures a short stretch of the signal, with random blocks, as a radio's
// 8-bit converter would send it. If amp is not nil, it is driven to oboDB.
func (s *Signal) Preview(limits Limits, amp *pa.Amplifier, oboDB float64) (Figures, error) {
	oversample := s.config.amplifierOversample()
	sampler, err := newSampler(s.config, s.options, oversample, judgedSubframes(s.grid, oversample))
	if err != nil {
		return Figures{}, err
	}
	sampler.convert = func(samples []complex64) { toEightBits(samples, 1) }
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
