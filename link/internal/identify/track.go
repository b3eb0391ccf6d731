package identify

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/lowcrest/lowcrest/internal/dsp/gmp"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
)

// A predictor sets dst to a model's output for a segment, behind a sender's mixer and within the view.
type predictor func(dst []complex64, s segment, sender gmp.Mixer)

func (f *fitter) predictor(m *gmp.Model) predictor {
	amplifier := gmp.NewRunner(m, 1, 1).Block(f.rateHz, segmentSize)
	return func(dst []complex64, s segment, sender gmp.Mixer) {
		copy(dst, f.sent[s.start:][:segmentSize])
		sender.Apply(dst)
		amplifier.Amplify(dst, dst)
		f.limit(dst)
	}
}

func (f *fitter) captured(dst []complex64, s segment, receiver gmp.Mixer) {
	f.output(dst, s, receiver)
	f.limit(dst)
}

// compare sums each segment's capture against a prediction.
func (f *fitter) compare(predict predictor) []residual.Sums {
	got, want := newSegment(), newSegment()
	var sums []residual.Sums
	for _, s := range f.segments {
		f.captured(got, s, f.model.Receiver)
		predict(want, s, f.model.Sender)
		sums = append(sums, residual.Of(f.kernels, core(got, 0), core(want, 0)))
	}
	return sums
}

func newSegment() []complex64 { return make([]complex64, segmentSize) }

// followPhase turns the segments by the plainest rule that serves: not at all, as when both ends share
// an oscillator; along a straight line; or each by itself, as when two oscillators wander.
func (f *fitter) followPhase(predict predictor) {
	sums := f.compare(predict)
	var total residual.Sums
	for _, s := range sums {
		total.Add(s)
	}
	var places, angles, weights []float64
	for i, s := range sums {
		places, angles = append(places, float64(f.segments[i].start)), append(angles, cmplx.Phase(s.Cross*cmplx.Conj(total.Cross)))
		weights = append(weights, cmplx.Abs(s.Cross)/cmplx.Abs(total.Cross)*float64(len(sums)))
	}
	at, slope := stat.LinearRegression(places, angles, weights, false)
	rules := []struct {
		turn  func(i int) complex128
		worth float64 // the share of the error under which it must come
	}{
		{func(i int) complex128 { return f.lockedTurn(f.segments[i]) }, 1},
		{func(i int) complex128 { return f.segments[i].turn * cmplx.Rect(1, -at-slope*places[i]) }, 0.95},
		{func(i int) complex128 { return f.segments[i].turn * cmplx.Rect(1, -angles[i]) }, 0.8},
	}
	chosen, least := 0, math.Inf(1)
	for r, rule := range rules {
		turned := residual.Sums{Got: total.Got, Want: total.Want}
		for i, s := range sums {
			turned.Cross += s.Cross * rule.turn(i) / f.segments[i].turn
		}
		if left := turned.Ratio(); left < rule.worth*least {
			chosen, least = r, left
		}
	}
	for i := range f.segments {
		f.segments[i].turn = rules[chosen].turn(i)
	}
	f.locked = chosen == 0
}

// dropStrays drops segments that are far worse than the usual one: those at the end of the reference, at a gap, or under interference.
func (f *fitter) dropStrays(predict predictor) {
	const times, tolerated = 10, 0.01
	var errors []float64
	var power float64
	for _, s := range f.compare(predict) {
		errors, power = append(errors, s.Energy(1)), power+s.Got/float64(len(f.segments))
	}
	most := max(times*slices.Sorted(slices.Values(errors))[len(errors)/2], tolerated*power)
	var kept []segment
	for i, s := range f.segments {
		if errors[i] <= most {
			kept = append(kept, s)
		}
	}
	if len(kept) >= 2 {
		f.segments = kept
		holdOut(f.segments)
	}
}

// What adjust solves for: the real and imaginary parts of the mixers' four coefficients, and then these.
const (
	gainColumn  = 2 * gmp.MixerCoefficients // and the next
	lagColumn   = gainColumn + 2
	driftColumn = lagColumn + 1
	columns     = driftColumn + 1
)

// An adjustment is what brings a prediction nearest to the capture, to first order.
type adjustment struct {
	sender, receiver gmp.Mixer
	gain             complex128
	// The prediction is lag samples late in the middle of the capture, and drift more with each sample.
	lag, drift           float64
	lagShare, driftShare float64 // of the error, that each explains
}

// adjust takes a Gauss-Newton step for all that lies outside the amplifier. gain is the prediction's, roughly.
func (f *fitter) adjust(predict predictor, gain complex128) (adjustment, error) {
	const step = 1e-3
	m, k := f.model, f.kernels
	// A leak is counted in the signal's own level, so that all four are of one size.
	scales := [...]float64{1, f.inputRMS, 1, f.outputRMS}
	got, want, slopes := newSegment(), newSegment(), make([][]complex64, columns)
	for c := range slopes {
		slopes[c] = newSegment()
	}
	gram, cross, left := mat.NewSymDense(columns, nil), mat.NewVecDense(columns, nil), 0.0
	for _, s := range f.segments {
		if s.heldOut {
			continue
		}
		f.captured(got, s, m.Receiver)
		predict(want, s, m.Sender)
		k.Rotate(want, want, complex64(gain))
		for c, slope := range slopes[:gainColumn] {
			sender, receiver := m.Sender, m.Receiver
			*coefficient(&sender, &receiver, c/2) += gmp.Complex(cmplx.Rect(step*scales[c/2], float64(c%2)*math.Pi/2))
			if c < gainColumn/2 {
				predict(slope, s, sender)
				k.Rotate(slope, slope, complex64(gain))
				k.Sub(slope, slope, want)
			} else {
				f.captured(slope, s, receiver)
				k.Sub(slope, got, slope)
			}
			k.Scale(slope, slope, 1/step)
		}
		copy(slopes[gainColumn], want)
		k.Rotate(slopes[gainColumn+1], want, 1i)
		derivative(slopes[lagColumn], want)
		k.Scale(slopes[driftColumn], slopes[lagColumn], float32(s.start+segmentSize/2)/float32(len(f.capture))-0.5)
		k.Sub(got, got, want)
		left += k.Energy(core(got, 0))
		for c, slope := range slopes {
			cross.SetVec(c, cross.AtVec(c)+real(k.Dot(core(got, 0), core(slope, 0))))
			for d, other := range slopes[:c+1] {
				gram.SetSym(d, c, gram.At(d, c)+real(k.Dot(core(slope, 0), core(other, 0))))
			}
		}
	}
	// With one oscillator, only the amplifier's bend tells the receiver's faults from the sender's. A doubt goes to the sender.
	energy := gram.At(gainColumn, gainColumn)
	for c := range columns {
		doubt := 1e-7 * energy
		if c >= gainColumn/2 && c < gainColumn && f.locked {
			doubt += left/10 + 1e-5*energy
			value := complex128(*coefficient(nil, &m.Receiver, c/2)) / complex(scales[c/2], 0)
			cross.SetVec(c, cross.AtVec(c)-doubt*[]float64{real(value), imag(value)}[c%2])
		}
		gram.SetSym(c, c, gram.At(c, c)+doubt)
	}
	var x mat.VecDense
	if err := x.SolveVec(gram, cross); err != nil {
		return adjustment{}, errNoMatch
	}
	a := adjustment{
		sender: m.Sender, receiver: m.Receiver, gain: gain * complex(1+x.AtVec(gainColumn), x.AtVec(gainColumn+1)),
		lag: x.AtVec(lagColumn), drift: x.AtVec(driftColumn) / float64(len(f.capture)),
		lagShare: x.AtVec(lagColumn) * cross.AtVec(lagColumn) / left, driftShare: x.AtVec(driftColumn) * cross.AtVec(driftColumn) / left,
	}
	for i, scale := range scales {
		*coefficient(&a.sender, &a.receiver, i) += gmp.Complex(complex(scale*x.AtVec(2*i), scale*x.AtVec(2*i+1)))
	}
	return a, nil
}

func coefficient(sender, receiver *gmp.Mixer, i int) *gmp.Complex {
	if i >= 2 {
		sender = receiver
	}
	if i%2 == 0 {
		return &sender.Image
	}
	return &sender.Leak
}

// derivative is right to 1 % up to an eighth of the rate.
func derivative(dst, x []complex64) {
	for n := 2; n < len(x)-2; n++ {
		dst[n] = (8*(x[n+1]-x[n-1]) - x[n+2] + x[n-2]) * (1.0 / 12)
	}
}

// settle corrects the phase, the mixers and the clock against the model so far.
func (f *fitter) settle() error {
	const worthShare = 0.03
	predict := f.predictor(f.model)
	f.followPhase(predict)
	a, err := f.adjust(predict, 1)
	if err != nil {
		return err
	}
	f.model.Sender, f.model.Receiver = a.sender, a.receiver
	if a.driftShare > worthShare {
		f.lag, f.drift = f.lag-a.drift*float64(len(f.capture))/2, f.drift+a.drift
		return f.place(f.lag, f.drift)
	}
	return nil
}
