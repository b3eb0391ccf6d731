package send

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/pa"
)

// Preview measures a short stretch of the signal, with random blocks, as a converter of so many
// bits would send it. If amp is not nil, it is driven to oboDB, or keeps its own gain if that is NaN.
func (s *Signal) Preview(limits check.Limits, bits int, amp *pa.Amplifier, oboDB float64) (check.Figures, error) {
	scope, err := check.NewScope(s.plan, limits, s.plan.AmplifierOversample())
	if err != nil {
		return check.Figures{}, err
	}
	if amp != nil {
		scope = scope.Oversampled(check.AmplifierOversample)
		if amp, err = amp.At(scope.RateHz, s.plan.LOOffsetHz); err != nil {
			return check.Figures{}, err
		}
	} else { // only an amplifier puts anything beyond the output's own rate
		scope = scope.Oversampled(min(int(math.Ceil(s.info.RateHz/s.plan.Grid.RateHz())), check.AmplifierOversample))
		scope.ViewHz = min(scope.ViewHz, s.info.RateHz/2-math.Abs(s.plan.LOOffsetHz))
	}
	sampler, err := check.NewSampler(scope, check.RandomBlocks(s.plan, scope.JudgedSubframes()), s.options.Threads)
	if err != nil {
		return check.Figures{}, err
	}
	sent, err := sampler.Send(s.plan)
	if err != nil {
		return check.Figures{}, err
	}
	vec.Quantise(sent, bits, 1)
	judge, err := sampler.Judge(scope.Oversample, math.Inf(1))
	switch {
	case err != nil:
		return check.Figures{}, err
	case amp != nil && !math.IsNaN(oboDB):
		return judge.At(amp, oboDB)
	}
	return judge.Measure(amp), nil
}
