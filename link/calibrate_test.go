package link_test

import (
	"bytes"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio/channel"
)

func peakyProbe(c *link.Config) {
	c.Waveform, c.Peak, c.LevelDBFS = modem.OFDM, modem.PeakNone, new(-14.0)
}

// bent sends the signal through a curve written out here, apart from package pa.
func (k take) bent(curve func(in float64) (out, phaseRad float64)) take {
	k = k.with(k.samples)
	for i, v := range k.samples {
		in, angle := cmplx.Polar(complex128(v))
		out, turn := curve(in)
		k.samples[i] = complex64(cmplx.Rect(out, angle+turn))
	}
	return k
}

// rappBench has a smoothness of 2.5 and 12° of AM/PM. It saturates at 0.3, from an input of 0.25.
func rappBench(in float64) (out, phaseRad float64) {
	y := 4 * in / math.Pow(1+math.Pow(4*in, 5), 0.2)
	return 0.3 * y, 1 + 12*math.Pi/180*y*y
}

func (k take) resampled(rateHz float64) take {
	k.tb.Helper()
	r, err := resample.New(resample.Spec{InHz: k.rateHz, OutHz: rateHz, PassHz: 0.42 * rateHz}, simd.Best())
	if err != nil {
		k.tb.Fatal(err)
	}
	samples := make([]complex64, r.MaxOut(len(k.samples)))
	k.rateHz, k.samples = rateHz, samples[:r.Process(samples, k.samples)]
	return k
}

func calibrated(t *testing.T, capture, sent take) *link.Calibration {
	t.Helper()
	c, err := link.Calibrate(t.Context(), sent.cfg, capture.source(), sent.source(), link.CalibrateOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestCalibrateFindsTheAmplifier(t *testing.T) {
	sent := newTake(t, 12, narrowest, peakyProbe)
	for name, c := range map[string]struct {
		rateHz float64
		skip   int
		path   channel.Config
	}{
		"delay, offset and noise": {7.68e6, 0, channel.Config{DelaySamples: 12345.6, CFOHz: 21e3, SNRDB: new(30.0)}},
		"a narrow, late receiver": {2e6, 3000, channel.Config{DelaySamples: 0.3, CFOHz: -55e3, ClockPPM: 40, DC: 0.1, SNRDB: new(40.0)}},
	} {
		t.Run(name, func(t *testing.T) {
			capture := sent.bent(rappBench).impaired(c.path).resampled(c.rateHz)
			got := calibrated(t, capture.with(capture.samples[c.skip:]), sent)
			wantFigure(t, "smoothness", got.Rapp.Smoothness, 2.5, 0.04)
			wantFigure(t, "AM/PM", got.Rapp.PhaseDeg, 12, 0.3)
			wantFigure(t, "saturation", got.SaturationDBFS, 20*math.Log10(0.3), 0.04)
			wantFigure(t, "unit input", got.UnitInputDBFS, 20*math.Log10(0.25), 0.05)
			wantFigure(t, "delay", got.DelaySamples, c.path.DelaySamples*c.rateHz/sent.rateHz-float64(c.skip), 0.05)
			wantFigure(t, "CFO", got.CFOHz, c.path.CFOHz, 5)
			wantFigure(t, "clock", got.ClockPPM, c.path.ClockPPM, 0.5)
			for _, p := range got.Curve {
				out, _ := rappBench(math.Pow(10, p.InputDB/20))
				wantFigure(t, "a point's output", p.OutputDB, 20*math.Log10(out), 0.12)
			}
		})
	}
}

// The whole loop, on an amplifier that no Rapp model describes: capture, write the curve,
// fit a signal to it, and send that through the real thing.
func TestCalibrationLoop(t *testing.T) {
	longCheck(t)
	bench := func(in float64) (out, phaseRad float64) { // class AB: the gain rises before it falls
		return math.Tanh(4*in + 6*in*in), -0.3 * math.Pow(math.Tanh(3*in), 3)
	}
	sent := newTake(t, 20, peakyProbe).scaled(1.4) // its peaks well into saturation
	got := calibrated(t, sent.bent(bench).impaired(channel.Config{DelaySamples: 500.5, CFOHz: 3e3, ClockPPM: 5, SNRDB: new(40.0)}), sent)
	if got.CurveErrorDB > got.RappErrorDB-0.5 {
		t.Errorf("the curve leaves %.1f dB and the Rapp fit %.1f dB", got.CurveErrorDB, got.RappErrorDB)
	}
	var csv bytes.Buffer
	if err := got.WriteCurve(&csv); err != nil {
		t.Fatal(err)
	}
	model, err := pa.ReadCurve(&csv)
	if err != nil {
		t.Fatal(err)
	}
	fitted := newTake(t, 30, func(c *link.Config) {
		c.Peak, c.Fit = modem.PeakFit, &link.Fit{Amplifier: model, Limits: pa.Terminal(5e6), MarginDB: 0.1}
	})
	// The curve's own dB say what level gives the input back-off that the fit asks for.
	saturationDB := math.Inf(-1)
	for _, p := range model.Curve {
		saturationDB = max(saturationDB, p.OutputDB)
	}
	levelDB := saturationDB - (model.Curve[0].OutputDB - model.Curve[0].InputDB) - fitted.cfg.Fit.IBODB
	asItIs := link.CheckOptions{AsItIs: true}
	gain := math.Pow(10, (levelDB-fitted.check(link.CheckOptions{AsItIs: true, ChannelOnly: true}).PowerDBFS)/20)
	r := fitted.scaled(complex(float32(gain), 0)).bent(bench).check(asItIs)
	wantFigure(t, "the real back-off", -r.PowerDBFS, fitted.cfg.Fit.OBODB, 0.05)
	if !r.Pass || len(r.NotMeasured()) > 0 || r.PowerDBFS < -1.6 {
		t.Errorf("at %.2f dB the real amplifier gives %+v", -r.PowerDBFS, r.Tests)
	}
}

func TestCalibrateRefusals(t *testing.T) {
	sent := newTake(t, 3, narrowest, peakyProbe)
	steady := sent.bent(func(float64) (float64, float64) { return 0.5, 0 })
	for want, c := range map[string][2]take{
		"does not match":  {sent.with(hiss(len(sent.samples), 0.1)), sent},
		"0.2 ms":          {sent.with(sent.samples[:1000]), sent},
		"empty or silent": {sent.with(make([]complex64, 100)), sent},
		"drive it harder": {sent, sent},
		"hardly varies":   {steady, steady},
		"very recording":  {sent.bent(rappBench).impaired(channel.Config{SNRDB: new(4.0)}), sent},
		"this very":       {newTake(t, 3, narrowest, peakyProbe, func(c *link.Config) { c.Seed++ }).bent(rappBench), sent},
	} {
		_, err := link.Calibrate(t.Context(), sent.cfg, c[0].source(), c[1].source(), link.CalibrateOptions{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
