package crest

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/pa"
)

// Amplifier is what a DPD corrects: a static AM/AM and AM/PM curve, and any memory. Its output saturates at 1.
// Several goroutines call the functions at once, with dst as src or apart from it.
type Amplifier struct {
	// Amplify runs the amplifier, and Predistort its inverse.
	Amplify, Predistort func(dst, src []complex64)
	// Mirror runs the same amplifier with the opposite AM/PM. It may be nil if there is no AM/PM.
	Mirror func(dst, src []complex64)
	// Measured, if not nil, is the same amplifier made from a [pa.Measurement]. A band-limited DPD then corrects its
	// memory too, and keeps within its measured peak. Any DPD corrects the sender's I/Q imbalance and leak.
	Measured *pa.Amplifier
}

// AmplifierOf returns the curve of a, and the memory of a measured one.
func AmplifierOf(a *pa.Amplifier) Amplifier {
	curve := Amplifier{Amplify: a.Apply, Predistort: a.Predistort}
	if a.Measurement() != nil {
		curve.Measured = a
	}
	if mirrored := a.Mirrored(); mirrored != a {
		curve.Mirror = mirrored.Apply
	}
	return curve
}

// DPD is joint crest factor reduction and digital predistortion. With x the ideal signal, it
// chooses the amplifier's output z that minimises Σ Weight(f)·|Z − X|² subject to |z| ≤ Ceiling,
// and gives the input that produces z.
//
// It does not know the limits that the signal must keep. Package link searches for the
// settings that meet those of LTE.
type DPD struct {
	Amplifier Amplifier
	// Ceiling is the highest output, as a fraction of saturation.
	Ceiling float64
	// Level scales the samples to x, whose RMS may lie above Ceiling.
	Level float64
	// Gain scales the amplifier's input to the samples that the stage gives.
	Gain float64

	// AdjacentWeight is the cost of error in the adjacent channels, where error in the band costs 1.
	// It also sets the solver's step, so give it with a Weight too. 0 is 1.
	AdjacentWeight float64
	// Weight, if not nil, is the cost of error at each frequency. Without it, error beyond the
	// guard band costs AdjacentWeight, and error within it next to nothing.
	Weight func(hz float64) float64

	// LimitHz, if not zero, band-limits the predistorted signal to this far from 0 Hz, as a real
	// converter needs. It lies beyond the band's edges, and works best up to a quarter of the rate.
	LimitHz float64
	// Rounds is the solver's iterations; 0 is as many as two cores do in real time, or with
	// Thorough as many as gain anything.
	Rounds   int
	Thorough bool
	// Step scales the gradient steps of a band-limited DPD. 0 is 1, which converges for any amplifier.
	// Near saturation a longer one may converge too, and sooner.
	Step float64
	// MostInput, if not zero, bounds the peaks of a band-limited DPD, before Gain, to save a converter's range.
	// The band limit lets them grow back a little.
	MostInput float64
}

// GuardWeight is the least useful cost of error: that in a guard band, which no limit covers.
const GuardWeight = 0.02

// penaltyFactor times the root of the adjacent channel's weight is ADMM's penalty ρ, unless that
// is under 1. ADMM converges fastest with ρ near the geometric mean of the weights that matter.
const penaltyFactor = 0.7

const (
	// ADMM runs as many rounds as two AVX2 cores can do in real time, given in rounds times hertz.
	roundsWork  = 250e6
	leastRounds = 5  // fewer leave the far spectrum unsettled
	mostRounds  = 12 // more gain under 0.01 dB

	// A band-limited DPD runs fewer, and then takes gradient steps, counted in the same way.
	limitedWork   = 94e6
	leastLimited  = 2
	mostLimited   = 4
	descentWork   = 47e6
	leastDescents = 2
	mostDescents  = 5
	// Twice as many gain 0.02 dB.
	thoroughDescents = 24
	// With memory no number is real time. Twice as many gain 0.1 dB.
	memoryDescents = 6
)

// Stage designs the DPD for a signal in b, whose guard band sets how finely Weight is resolved.
func (d DPD) Stage(b Band) (Stage, error) {
	if err := cmp.Or(b.validate(), d.validate(b)); err != nil {
		return nil, err
	}
	count := func(workHz float64, least, most int) int { return min(max(int(workHz/b.RateHz), least), most) }
	s := solver{
		amplifier: d.Amplifier, rateHz: b.RateHz, ceiling: float32(d.Ceiling), gain: float32(d.Gain),
		rounds: cmp.Or(d.Rounds, count(roundsWork, leastRounds, mostRounds)), tuning: steadyTuning(0),
	}
	// A block resolves the weights to about four bins, and the guard band should span eight times that.
	leastSize := int(math.Ceil(32 * b.RateHz / b.GuardHz))
	var before, after chain
	if d.Level != 1 {
		before = chain{pointwise(func(k vec.Kernels, samples []complex64) { k.Scale(samples, samples, float32(d.Level)) })}
	}
	if d.LimitHz > 0 {
		// The solver keeps to the limit by itself; this filter only removes the traces of its blocks' joins.
		skirt := min((d.LimitHz-b.edgeHz())/2, d.LimitHz/48) / b.RateHz
		s.limit = d.LimitHz/b.RateHz - skirt
		after = chain{newFilter(passband{low: -s.limit, high: s.limit, skirt: skirt})}
		s.rounds, s.descents = count(limitedWork, leastLimited, mostLimited), cmp.Or(d.Rounds, count(descentWork, leastDescents, mostDescents))
		if d.Thorough {
			s.rounds, s.descents = mostLimited, cmp.Or(d.Rounds, thoroughDescents)
		}
		s.mostInput = float32(d.MostInput)
		if m := d.Amplifier.Measured; m != nil {
			s.mostInput = float32(min(cmp.Or(d.MostInput, math.Inf(1)), cutShare*m.PeakInput()))
			s.rounds, s.descents = mostLimited, cmp.Or(d.Rounds, max(s.descents, memoryDescents))
			leastSize = max(leastSize, 8*m.Memory(b.RateHz))
		}
		s.step, s.centre, s.width = cmp.Or(d.Step, 1), (b.LowHz+b.HighHz)/2/b.RateHz, (b.HighHz-b.LowHz)/b.RateHz
		s.tuning = steadyTuning(s.descents)
		if s.descents == briefSteps && d.LimitHz <= tightLimit*b.edgeHz() && d.Amplifier.isOrdinary() {
			s.rounds, s.tuning = briefSteps, briefTuning
		}
	}
	s.blocks = s.blocksFor(leastSize, s.rounds+s.descents)
	weight, penalty := d.weight(b), s.penaltyShare*max(1, penaltyFactor*math.Sqrt(d.AdjacentWeight))
	s.weights = make([]float64, s.size)
	for bin := range s.weights {
		hz := fft.Frequency(bin, s.size) * b.RateHz
		if s.weights[bin] = weight(hz) / penalty; !(s.weights[bin] >= 0) || math.IsInf(s.weights[bin], 1) {
			return nil, fmt.Errorf("a DPD's Weight gives %g at %g Hz: it must be finite, and zero or more", weight(hz), hz)
		}
	}
	return slices.Concat(before, chain{s}, after), nil
}

func (d DPD) validate(b Band) error {
	switch {
	case d.Amplifier.Amplify == nil || d.Amplifier.Predistort == nil:
		return errors.New("a DPD needs its amplifier's Amplify and Predistort functions: AmplifierOf gives them")
	case !(d.Ceiling > 0 && d.Level > 0 && d.Gain > 0 && d.AdjacentWeight >= 0 && d.Step >= 0 && d.MostInput >= 0) || math.IsInf(d.Ceiling+d.Level+d.Gain+d.AdjacentWeight+d.Step, 1):
		return errors.New("a DPD's ceiling, level and gain must be finite and above zero, and its weight, step and bound zero or more")
	case b.GuardHz == 0:
		return errors.New("a DPD needs a guard band beside the signal: give the band one")
	case d.LimitHz != 0 && !(d.LimitHz >= b.edgeHz()+leastGuardShare*b.RateHz && d.LimitHz <= b.RateHz):
		return fmt.Errorf("a signal that reaches %g Hz cannot be band-limited to %g Hz: use more, within the sample rate, or 0 for no limit", b.edgeHz(), d.LimitHz)
	}
	_, err := d.Amplifier.Measured.At(b.RateHz, 0)
	return cmp.Or(err, checkRounds(d.Rounds))
}

func (d DPD) weight(b Band) func(hz float64) float64 {
	if d.Weight != nil {
		return d.Weight
	}
	return func(hz float64) float64 {
		switch outsideHz := max(b.LowHz-hz, hz-b.HighHz); {
		case outsideHz <= 0:
			return 1
		case outsideHz < b.GuardHz/2: // the other half is the neighbour's
			return GuardWeight
		}
		return cmp.Or(d.AdjacentWeight, 1)
	}
}
