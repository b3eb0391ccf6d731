// Package gmp is an amplifier with memory, as a spline and a sparse generalised memory polynomial (GMP).
//
// With x the samples sent, and w = Sender(x)/PeakInput, u is w with its magnitude limited to 1, and
//
//	y[n] = u[n]·Curve(|u[n]|) + Σ Gain·shape[n − Delay]
//
// is the amplifier's output. A capture holds Receiver(y). docs/calibration.md defines the file.
package gmp

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
)

// Version is that of the file.
const Version = 1

// What a model may hold.
const (
	MaxOrder   = 8
	MaxSteps   = 1024 // of a delay or a lag, either way
	MaxTerms   = 1000
	MaxShapes  = 100
	MaxKnots   = 100
	leastKnots = 4
	mostSize   = 1e12 // of any number, so that float32 holds its square
	mostImage  = 0.5
)

// Complex is written as its real and imaginary parts.
type Complex complex128

// MarshalJSON writes nine digits, which hold a float32.
func (c Complex) MarshalJSON() ([]byte, error) {
	return fmt.Appendf(nil, "[%.9g,%.9g]", real(c), imag(c)), nil
}

// UnmarshalJSON reads two numbers.
func (c *Complex) UnmarshalJSON(text []byte) error {
	var parts []float64
	if json.Unmarshal(text, &parts) != nil || len(parts) != 2 {
		return fmt.Errorf("%.40q is not a complex number, written [real, imaginary]", text)
	}
	*c = Complex(complex(parts[0], parts[1]))
	return nil
}

// Shape is a signal made from the input: u[n]·|u[n−Lag]|^Order, or with Square u[n]²·conj(u[n−Lag]).
type Shape struct {
	Order  int  `json:"order"`
	Lag    int  `json:"lag,omitempty"`
	Square bool `json:"square,omitempty"`
}

// steady is the shape that gives the same for a steady carrier.
func (s Shape) steady() Shape {
	if s.Square {
		return Shape{Order: 2}
	}
	return Shape{Order: s.Order}
}

// Compare puts the shapes of one lag together, by rising order.
func (s Shape) Compare(t Shape) int {
	rank := func(s Shape) int {
		if s.Square {
			return -1
		}
		return s.Order
	}
	return cmp.Or(cmp.Compare(s.Lag, t.Lag), cmp.Compare(rank(s), rank(t)))
}

// Term is one coefficient. Its delay and its lag count samples at the model's rate.
type Term struct {
	Shape
	Delay int     `json:"delay"`
	Gain  Complex `json:"gain"`
}

// Mixer is a quadrature mixer's faults. It turns x into x + Image·conj(x) + Leak.
type Mixer struct {
	Image Complex `json:"image"`
	Leak  Complex `json:"leak"`
}

// Apply adds the faults.
func (m Mixer) Apply(x []complex64) {
	if m == (Mixer{}) {
		return
	}
	re, im, leak := float32(real(m.Image)), float32(imag(m.Image)), complex64(m.Leak)
	for i, v := range x {
		x[i] = complex((1+re)*real(v)+im*imag(v)+real(leak), (1-re)*imag(v)+im*real(v)+imag(leak))
	}
}

// Undo turns x into what Apply would turn into x.
func (m Mixer) Undo(x []complex64) {
	if m == (Mixer{}) {
		return
	}
	image, leak := complex128(m.Image), complex128(m.Leak)
	Mixer{Complex(-image), Complex(image*cmplx.Conj(leak) - leak)}.Apply(x)
	gain := float32(1 / (1 - real(image*cmplx.Conj(image))))
	for i, v := range x {
		x[i] = complex(gain*real(v), gain*imag(v))
	}
}

// Radio is pa.Radio.
type Radio struct {
	FrequencyHz float64 `json:"frequency_hz"`
	GainDB      int     `json:"gain_db"`
	Amp         bool    `json:"amp"`
}

// Model is the file. Its levels are in the full scales of what was sent and of the capture.
type Model struct {
	Version   int     `json:"amplifier_version"`
	RateHz    float64 `json:"rate_hz"`
	PeakInput float64 `json:"peak_input"`
	// PeakOutput, if not 0, is the highest magnitude of y that was seen.
	PeakOutput float64 `json:"peak_output"`
	// Saturated says that the output was seen to stay level past PeakInput.
	Saturated bool `json:"saturated,omitempty"`

	// How it was measured. ErrorDB is on samples that it was not fitted to. ExcessErrorDB is the part of that above the capture's
	// noise, and OutsideErrorDB the part of that again beyond SentHz, the last signal's reach. All are over the capture's power.
	Captures       int     `json:"captures"`
	ErrorDB        float64 `json:"error_db"`
	ExcessErrorDB  float64 `json:"excess_error_db"`
	OutsideErrorDB float64 `json:"outside_error_db"`
	SentHz         float64 `json:"sent_hz"`
	// MeanInput is the highest RMS that was sent.
	MeanInput float64 `json:"mean_input"`
	Radio     *Radio  `json:"radio,omitempty"`
	// The band that held 99 % of what was sent, how far from 0 Hz enough was sent to
	// show the frequency response, and how far the last capture was compared.
	LowHz     float64 `json:"low_hz"`
	HighHz    float64 `json:"high_hz"`
	ExcitedHz float64 `json:"excited_hz"`
	ViewHz    float64 `json:"view_hz"`

	Sender   Mixer `json:"sender"`
	Receiver Mixer `json:"receiver"`
	// Curve has the control points of a uniform cubic B-spline of the gain, for |u| from 0 to 1.
	Curve []Complex `json:"curve"`
	Terms []Term    `json:"terms"`
}

// MixerCoefficients is the number of those of the two mixers.
const MixerCoefficients = 4

// Coefficients counts the complex ones.
func (m *Model) Coefficients() int { return len(m.Curve) + len(m.Terms) + MixerCoefficients }

// Reach is how many samples of the past and of the future an output depends on.
func Reach(terms []Term) (past, future int) {
	for _, t := range terms {
		past, future = max(past, t.Delay, t.Delay+t.Lag), max(future, -t.Delay, -t.Delay-t.Lag)
	}
	return past, future
}

// Shapes lists those of some terms once each, in order.
func Shapes(terms []Term) []Shape {
	var shapes []Shape
	for _, t := range terms {
		shapes = append(shapes, t.Shape)
	}
	slices.SortFunc(shapes, Shape.Compare)
	return slices.Compact(shapes)
}

// Validate refuses a model that could not be run.
func (m *Model) Validate() error {
	fits := func(c Complex) bool { return cmplx.Abs(complex128(c)) <= mostSize }
	switch {
	case !(m.RateHz >= 1 && m.RateHz <= mostSize):
		return fmt.Errorf("a rate_hz of %g is no sample rate", m.RateHz)
	case !(m.PeakInput >= 1/mostSize && m.PeakInput <= mostSize):
		return fmt.Errorf("a peak_input of %g is no amplitude", m.PeakInput)
	case !(min(m.PeakOutput, m.MeanInput) >= 0 && max(m.PeakOutput, m.MeanInput) <= mostSize):
		return errors.New("its peak_output or its mean_input is no amplitude")
	case !(m.LowHz <= m.HighHz && min(m.ExcitedHz, m.ViewHz) >= 0 && max(-m.LowHz, m.HighHz, m.ExcitedHz, m.ViewHz) <= mostSize):
		return errors.New("its bands are out of order")
	case !(math.Abs(m.ErrorDB) <= 300 && max(math.Abs(m.OutsideErrorDB), math.Abs(m.ExcessErrorDB)) <= 300 && m.Captures >= 0 && m.Captures <= 1e6):
		return errors.New("its errors or its count of captures are out of range")
	case len(m.Curve) < leastKnots || len(m.Curve) > MaxKnots:
		return fmt.Errorf("the curve needs %d to %d points, not %d", leastKnots, MaxKnots, len(m.Curve))
	case len(m.Terms) > MaxTerms || len(Shapes(m.Terms)) > MaxShapes:
		return fmt.Errorf("there may be %d terms, with %d pairs of order and lag", MaxTerms, MaxShapes)
	case !(cmplx.Abs(complex128(m.Sender.Image)) <= mostImage && cmplx.Abs(complex128(m.Receiver.Image)) <= mostImage):
		return fmt.Errorf("an image may be %g at most", mostImage)
	case !(cmplx.Abs(complex128(m.Sender.Leak)) <= m.PeakInput) || !fits(m.Receiver.Leak):
		return errors.New("a leak is larger than any signal")
	case slices.ContainsFunc(m.Curve, func(c Complex) bool { return !fits(c) }):
		return fmt.Errorf("the curve has a gain over %g", mostSize)
	}
	for i, t := range m.Terms {
		switch {
		case t.Order < 0 || t.Order > MaxOrder || t.Square && t.Order != 0:
			return fmt.Errorf("term %d has an order of %d: it must be 0 to %d, and 0 for a square", i+1, t.Order, MaxOrder)
		case max(t.Delay, t.Lag) > MaxSteps || min(t.Delay, t.Lag) < -MaxSteps:
			return fmt.Errorf("term %d has a delay or a lag of over %d samples", i+1, MaxSteps)
		case !fits(t.Gain):
			return fmt.Errorf("term %d has a gain over %g", i+1, mostSize)
		}
	}
	return nil
}

// Spline gives the weights, from control point first on, of a curve of so many points at an amplitude of 0 to 1.
func Spline(points int, amplitude float64) (first int, weights [4]float64) {
	at := amplitude * float64(points-3)
	first = min(int(at), points-4)
	t := at - float64(first)
	s := 1 - t
	return first, [4]float64{s * s * s / 6, (3*t*t*t - 6*t*t + 4) / 6, (3*s*s*s - 6*s*s + 4) / 6, t * t * t / 6}
}

// pastPeak is the share of the measured peak over which the output levels off beyond it. With no such
// tail the model would have a corner that the amplifier lacks, just where a fit keeps its peaks.
const pastPeak = 0.15

// Steady is the output for a steady carrier, whose amplitude is 1 at the measured peak.
func (m *Model) Steady(amplitude float64) complex128 {
	if m.Saturated {
		amplitude = min(amplitude, 1)
	} else if amplitude > 1 {
		const step = 0.05
		top := m.Steady(1)
		return top + (top-m.Steady(1-step))*complex(pastPeak/step*math.Tanh((amplitude-1)/pastPeak), 0)
	}
	var gain Complex
	first, weights := Spline(len(m.Curve), amplitude)
	for i, weight := range weights {
		gain += m.Curve[first+i] * Complex(complex(weight, 0))
	}
	var byOrder [MaxOrder + 1]Complex
	for _, t := range m.Terms {
		byOrder[t.steady().Order] += t.Gain
	}
	var sum Complex
	for _, c := range slices.Backward(byOrder[:]) {
		sum = sum*Complex(complex(amplitude, 0)) + c
	}
	return complex128(gain+sum) * complex(amplitude, 0)
}
