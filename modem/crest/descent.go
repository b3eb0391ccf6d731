package crest

import (
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/pa"
)

// A descent band-limits a predistorted block, and repairs the error that this causes. It takes
// gradient steps, with momentum, within the band limit, on the weighted error of the amplifier's output.
//
// Every block takes the same steps, with no line search, so that two blocks agree where they overlap.
type descent struct {
	Amplifier
	tuning
	measured               *pa.Block // nil if the curve is all
	steps                  int
	mostInput              float32
	vec                    vec.Kernels
	bandLimit, weigh, step *fft.Filter
	inBand                 *fft.Filter // nil if the curve is all

	speed, ahead, out, slope []complex64
}

// These were chosen on the same signals as a tuning.
const (
	// Of a change that the amplifier spreads, farShare goes about farWidths of the signal and the rest about nearWidths.
	farShare              = 0.2
	nearWidths, farWidths = 0.35, 2.0
	// safeStep, over the curvature, is just under the longest for which Nesterov's method converges at any momentum.
	safeStep = 1.3
	// peakRoom is how far the input may rise over the one that gives the ceiling, and peakCost the share of an
	// excess that a step takes back. Higher peaks gain next to nothing, and take a converter's range.
	peakRoom, peakCost = 1.7, 0.3
	// Of a measured amplifier's peak: where that cost begins, and where the input is cut, so that the band limit does not lift it past.
	costlyShare, cutShare = 0.87, 0.96
	// boundedSteps is the fewest that could reach such a peak.
	boundedSteps = 7
)

func (s solver) newDescent(measured *pa.Block) *descent {
	within := func(bin int) float64 {
		if math.Abs(fft.Frequency(bin, s.size)) <= s.limit {
			return 1
		}
		return 0
	}
	curvatures, inBand := s.curvatures()
	probe := s.probeShare / inBand
	atCeiling := []complex64{complex(s.ceiling, 0)}
	s.amplifier.Predistort(atCeiling, atCeiling)
	mostInput := s.mostInput
	if mostInput == 0 && s.descents >= boundedSteps {
		mostInput = float32(peakRoom * cmplx.Abs(complex128(atCeiling[0])))
	}
	if measured != nil {
		mostInput = min(mostInput, float32(costlyShare*s.amplifier.Measured.PeakInput()))
	}
	steepest := s.amplifier.steepest()
	step := safeStep * s.step / steepest
	var slopes []float64
	if measured != nil {
		slopes = steepestByBin(measured, s.amplifier.Measured.PeakInput(), s.size)
		for bin, slope := range slopes {
			curvatures[bin] *= max(slope/steepest, 1)
			slopes[bin] = math.Sqrt(max(slope, 1))
		}
	}

	block := func() []complex64 { return fft.Aligned(s.size) }
	d := &descent{
		Amplifier: s.amplifier, measured: measured, steps: s.descents, vec: vec.On(simd.Best()), speed: block(), ahead: block(), out: block(), slope: block(),
		tuning: s.tuning, mostInput: mostInput,
		bandLimit: s.filter(within),
		weigh:     s.filter(func(bin int) float64 { return probe * s.weights[bin] }),
		step:      s.filter(func(bin int) float64 { return within(bin) * step / probe / curvatures[bin] }),
	}
	if measured != nil {
		d.inBand = s.filter(func(bin int) float64 {
			return within(bin) * min(max((0.55*s.width-math.Abs(fft.Frequency(bin, s.size)-s.centre))/(0.04*s.width), 0), 1) / slopes[bin]
		})
	}
	return d
}

// curvatures gives each bin about the cost of a change there: its own weight, and a share of those that the
// amplifier spreads the change to. inBand is that of the signal's band.
func (s solver) curvatures() (curvatures []float64, inBand float64) {
	n := s.size
	weights, spread := s.weights, make([]float64, n)
	// Two two-sided exponentials, each run twice round the circle in each direction.
	for _, part := range [...]struct{ widths, share float64 }{{nearWidths, 1 - farShare}, {farWidths, farShare}} {
		keep := math.Exp(-1 / (part.widths * s.width * float64(n)))
		var up, down float64
		for i := range 2 * n {
			k := i % n
			up, down = keep*up+(1-keep)*weights[k], keep*down+(1-keep)*weights[n-1-k]
			if i >= n {
				spread[k] += part.share * up / 2
				spread[n-1-k] += part.share * down / 2
			}
		}
	}
	// One value serves the whole band, since a step that varied there would leave a ripple in its gain.
	at := func(frequency float64) float64 { return spread[binOf(frequency, n)] }
	level := (at(s.centre-s.width/2) + 4*at(s.centre) + at(s.centre+s.width/2)) / 6
	curvatures = make([]float64, n)
	for k := range curvatures {
		if spread[k] = max(spread[k], level); math.Abs(fft.Frequency(k, n)-s.centre) < 0.55*s.width {
			spread[k] = level
		}
		// The filters are smoothed, so a bin beside a heavy one takes some of its weight.
		own := max(weights[(k+n-1)%n], weights[k], weights[(k+1)%n])
		curvatures[k] = own + s.spreadShare*spread[k] + 1e-9
	}
	return curvatures, weights[binOf(s.centre, n)] + s.spreadShare*level + 1e-9
}

// steepest is the square of the curve's greatest slope, or 1 if that is less. Gain expansion and AM/PM raise it.
func (a Amplifier) steepest() float64 {
	const points, highest = 400, 4.0
	curve := make([]complex64, points)
	for i := range curve {
		curve[i] = complex(float32(i)*highest/points, 0)
	}
	a.Amplify(curve, curve)
	most := 1.0
	for i := 1; i < points; i++ {
		most = max(most, float64(vec.Norm(curve[i]-curve[i-1]))*points*points/(highest*highest))
	}
	return most
}

// run moves the amplifier's input v so that its output comes nearer to x.
func (d *descent) run(v, x []complex64) {
	k := d.vec
	if d.bandLimit.Apply(v, v); d.measured != nil {
		d.equalise(v)
	}
	for step := range d.steps {
		ahead := v // until there is a speed
		if step > 0 {
			ahead = d.ahead
			k.AddScaled(ahead, v, d.speed, d.lookAhead)
		}
		d.findSlope(ahead, x)
		if d.mostInput > 0 {
			k.Excess(d.out, ahead, d.mostInput)
			k.AddScaled(d.slope, d.slope, d.out, float32(d.probeShare*peakCost))
		}
		if step == 0 {
			d.step.Apply(d.speed, d.slope)
			k.Add(v, v, d.speed)
		} else {
			d.step.Apply(d.slope, d.slope)
			k.AddScaled(d.speed, d.slope, d.speed, d.momentum/d.stride)
			k.AddScaled(v, v, d.speed, d.stride)
		}
	}
}

// findSlope takes the weighted error at the input v back through the amplifier.
func (d *descent) findSlope(v, x []complex64) {
	k := d.vec
	if d.measured != nil {
		d.measured.Amplify(d.out, v)
	} else {
		d.Amplify(d.out, v)
	}
	k.Sub(d.slope, x, d.out)
	d.weigh.Apply(d.slope, d.slope)
	if d.measured != nil {
		d.measured.Back(d.slope)
		return
	}
	// The mirrored amplifier's slope is the transpose of the real one's.
	k.Add(d.slope, v, d.slope)
	if d.Mirror == nil {
		d.Amplify(d.slope, d.slope)
	} else {
		d.Mirror(d.slope, d.slope)
		d.Mirror(d.out, v)
	}
	k.Sub(d.slope, d.slope, d.out)
}
