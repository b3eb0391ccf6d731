package identify

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/gmp"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Traces are link.CalibrationTraces.
type Traces struct {
	Hz                                      []float64
	CaptureDB, LeftByCurveDB, LeftByModelDB []float64
	GainDB, PhaseDeg                        []float64
}

// traceBins is the number of frequencies in the traces.
const traceBins = 256

// judge measures the model on the segments that it has not seen, and likewise a curve alone.
func (f *fitter) judge() (_ Traces, curveErrorDB float64) {
	m, k, plan := f.model, f.kernels, fft.New(segmentCore, simd.Best())
	var taper []float32
	for _, w := range window.NewValues(window.BlackmanHarris, segmentCore) {
		taper = append(taper, float32(w))
	}
	curve := *m
	f.model, f.prior, curve.Sender = &curve, prior{}, gmp.Mixer{}
	f.fit(nil, choice{}, 1)
	f.model = m
	byCurve, byModel := f.predictor(&curve), f.predictor(m)

	// Each bin has the capture against what was sent, against the curve's output and against the model's.
	var bins [traceBins][3]residual.Sums
	var total, ofCurve residual.Sums
	got, wants := newSegment(), [...][]complex64{newSegment(), newSegment(), newSegment()}
	for _, s := range f.segments {
		if !s.heldOut {
			continue
		}
		f.captured(got, s, m.Receiver)
		f.input(wants[0], s, m)
		f.limit(wants[0])
		byCurve(wants[1], s, curve.Sender)
		byModel(wants[2], s, m.Sender)
		total.Add(residual.Of(k, core(got, 0), core(wants[2], 0)))
		ofCurve.Add(residual.Of(k, core(got, 0), core(wants[1], 0)))
		for _, x := range append(wants[:], got) {
			k.MulReal(core(x, 0), core(x, 0), taper)
			plan.Forward(core(x, 0), core(x, 0))
		}
		for i, want := range wants {
			const width = segmentCore / traceBins
			if i > 0 { // the difference is taken first, since sums in float32 would lose it
				k.Sub(want, want, got)
			}
			for bin := range bins {
				from := (bin + traceBins/2) % traceBins * width
				bins[bin][i].Add(residual.Of(k, core(got, 0)[from:][:width], core(want, 0)[from:][:width]))
			}
		}
	}
	m.ErrorDB = errorDB(total.Energy(1) / total.Got)
	return f.traces(bins[:], (len(f.segments)+heldOutEvery-2)/heldOutEvery), errorDB(ofCurve.Energy(1) / ofCurve.Got)
}

// traces also sets the model's error outside the band, and how far it was excited.
func (f *fitter) traces(bins [][3]residual.Sums, segments int) (t Traces) {
	// Of the strongest bin: with less than the first, distortion hides the response from the eye, and with less than the second from the fit.
	const strongShare, faintShare = 0.03, 3e-5
	var whole residual.Sums
	var mostSent, mostGot float64
	for _, b := range bins {
		whole.Add(b[0])
		mostSent, mostGot = max(mostSent, b[0].Want), max(mostGot, b[0].Got)
	}
	r := f.request
	var outside []float64
	var left float64
	var excitedHz [2]float64 // below and above
	for bin, b := range bins {
		frequency := (float64(bin)+0.375)/traceBins - 0.5
		if r.View < 0.5 && math.Abs(frequency) > 0.85*r.View {
			continue
		}
		level := func(power float64) float64 { return decibel.FromPower(max(power/mostGot, 1e-12)) }
		t.Hz, t.CaptureDB = append(t.Hz, frequency*f.rateHz), append(t.CaptureDB, level(b[0].Got))
		t.LeftByCurveDB, t.LeftByModelDB = append(t.LeftByCurveDB, level(b[1].Want)), append(t.LeftByModelDB, level(b[2].Want))
		if hz, side := math.Abs(frequency)*f.rateHz, bin/(traceBins/2); b[0].Want > faintShare*mostSent && b[0].Want*residual.Power(whole.Gain()) > b[2].Want {
			excitedHz[side] = max(excitedHz[side], hz)
		}
		gain := cmplx.NaN()
		if b[0].Want > strongShare*mostSent {
			gain = b[0].Gain() / whole.Gain()
		}
		t.GainDB, t.PhaseDeg = append(t.GainDB, decibel.FromAmplitude(cmplx.Abs(gain))), append(t.PhaseDeg, degrees(cmplx.Phase(gain)))
		left += b[2].Want
		if guard := (r.High - r.Low) / 10; frequency < r.Low-guard || frequency > r.High+guard {
			outside = append(outside, b[2].Want)
		}
	}
	f.model.ExcitedHz = max(f.model.ExcitedHz, math.Round(min(excitedHz[0], excitedHz[1])), min(-r.Low, r.High)*f.rateHz)
	noise := noiseIn(outside, segments)
	f.model.OutsideErrorDB = errorDB((floats.Sum(outside) - noise*float64(len(outside))) / whole.Got)
	f.model.ExcessErrorDB = max(errorDB((left-noise*float64(len(t.Hz)))/whole.Got), f.model.OutsideErrorDB)
	return t
}

func errorDB(share float64) float64 {
	return math.Round(100*decibel.FromPower(max(share, enough))) / 100
}

// noiseIn is the capture's noise in each of some bins. It is taken to be flat, and as high as the quietest
// sixth of them in a row may be, given the chance in a mean of so many segments.
func noiseIn(powers []float64, segments int) float64 {
	const deviations, independentInBin = 4, 2
	run := max(len(powers)/6, 1)
	floor := math.Inf(1)
	for at := 0; at+run <= len(powers); at++ {
		floor = min(floor, floats.Sum(powers[at:at+run])/float64(run))
	}
	if len(powers) == 0 {
		return 0
	}
	return floor * (1 + deviations/math.Sqrt(float64(independentInBin*run*segments)))
}
