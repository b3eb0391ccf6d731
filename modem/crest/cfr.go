package crest

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// MaxRounds bounds the iterations of a CFR or a DPD.
const MaxRounds = 200

// errorGain multiplies the clipping error, of which the filter keeps about half.
const errorGain = 1.8

// CFR is crest factor reduction by clipping and filtering. The part of each sample that lies
// above Threshold is filtered to the band and subtracted, so the spectrum keeps its shape.
// The sample rate should be about three times the band's width or more.
type CFR struct {
	Threshold float64 // a magnitude
	Rounds    int     // 0 is 1

	// FilterSignal passes the signal itself through the channel filter too, with one carrier at no extra cost.
	FilterSignal bool
	// Classic is the textbook's method: each round clips at Threshold and filters the whole
	// signal. Otherwise the clipping error is amplified, to make up for what the filter removes.
	Classic bool
}

// Stage designs the CFR for a signal in b.
func (c CFR) Stage(b Band) (Stage, error) { return c.StageFor(b.bands()) }

// StageFor designs the CFR for a signal of several carriers. The sample rate
// should be about three times the width of their span or more.
func (c CFR) StageFor(b Bands) (Stage, error) {
	if err := cmp.Or(b.validate(), checkRounds(c.Rounds)); err != nil {
		return nil, err
	}
	if !(c.Threshold > 0) {
		return nil, fmt.Errorf("a clipping threshold must be above zero, not %g: give one, or let WithinBudget choose", c.Threshold)
	}
	round := clipRound{filter: b.filter(!c.Classic), threshold: float32(c.Threshold), gain: errorGain}
	if c.Classic {
		round.gain, round.filterSignal = 1, true
	}
	rounds := slices.Repeat(chain{round}, max(c.Rounds, 1))
	if c.FilterSignal && !c.Classic && len(b.Carriers) > 1 { // the error's filter would weaken some carriers
		return append(chain{b.filter(false)}, rounds...), nil
	}
	round.filterSignal = round.filterSignal || c.FilterSignal
	rounds[0] = round
	return rounds, nil
}

func checkRounds(rounds int) error {
	if rounds < 0 || rounds > MaxRounds {
		return fmt.Errorf("%d rounds are out of range: use 1 to %d, or 0 for the default", rounds, MaxRounds)
	}
	return nil
}

// Limiter clips every magnitude at threshold and filters nothing, so it spreads the spectrum.
func Limiter(threshold float64) Stage {
	return pointwise(func(k vec.Kernels, samples []complex64) { k.Clip(samples, samples, float32(threshold)) })
}

// clipRound adds gain times the filtered clipping error to the signal.
type clipRound struct {
	filter
	threshold, gain float32
	filterSignal    bool
}

func (c clipRound) Start() Process {
	kernels, convolver, out := vec.On(simd.Best()), c.convolver(), make([]complex64, c.size)
	return c.each(func(block []complex64) []complex64 {
		if c.filterSignal {
			kernels.Overdrive(out, block, c.threshold, c.gain)
			convolver.Apply(out, out)
		} else {
			kernels.Excess(out, block, c.threshold)
			convolver.Apply(out, out)
			kernels.AddScaled(out, block, out, c.gain)
		}
		return out
	})
}
