package link_test

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// echoed adds an echo of the signal, so many samples late.
func (k take) echoed(late int, gain complex64) take {
	out := k.with(k.samples)
	for n := late; n < len(k.samples); n++ {
		out.samples[n] += gain * k.samples[n-late]
	}
	return out
}

// mixed gives the signal a sender's 0.5 dB and 3° of imbalance, and a leak of that size.
func (k take) mixed(leak float64) take {
	k = k.with(k.samples)
	gain, rad := math.Pow(10, 0.5/20), 3*math.Pi/180
	for n, v := range k.samples {
		i, q := float64(real(v)), float64(imag(v))
		k.samples[n] = complex64(complex(i, gain*(q*math.Cos(rad)-i*math.Sin(rad))) + cmplx.Rect(leak, 1))
	}
	return k
}

// wienerHammerstein is a filter, a curve and a filter, which no model of lowcrest's holds exactly.
func wienerHammerstein(k take) take { return k.echoed(2, 0.06i).bent(rappBench).echoed(5, -0.08) }

// softProbe drives rappBench to 4 dB past where a linear amplifier would saturate.
func softProbe(c *link.Config) { peakyProbe(c); c.LevelDBFS = new(-18.0) }

func modelOf(t *testing.T, capture, sent take, previous *pa.Measurement) *link.Calibration {
	t.Helper()
	c, err := link.Calibrate(t.Context(), sent.cfg, capture.source(), sent.source(), link.CalibrateOptions{Previous: previous, ModelOnly: true})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// through is what the channel makes of k with a model at its own levels.
func (k take) through(m *pa.Measurement) take {
	k.tb.Helper()
	setup, err := link.ChannelSetup{Amplifier: &pa.Model{Measured: m}}.For(nil, k.rateHz)
	if err == nil {
		k.samples, err = channel.Apply(setup.Impairments, k.rateHz, k.samples)
	}
	if err != nil {
		k.tb.Fatal(err)
	}
	return k
}

// nmseDB takes out no gain, so it also holds a model to its levels.
func nmseDB(got, want take) float64 {
	var errors, energy float64
	for n := 64; n < len(want.samples)-64; n++ {
		errors += math.Pow(cmplx.Abs(complex128(got.samples[n]-want.samples[n])), 2)
		energy += math.Pow(cmplx.Abs(complex128(want.samples[n])), 2)
	}
	return 10 * math.Log10(errors/energy)
}

func load(tb testing.TB, path string, rateHz float64) take {
	tb.Helper()
	src, err := radio.Open(tb.Context(), path, radio.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	defer src.Close()
	k := take{tb, link.DefaultConfig(), rateHz, make([]complex64, src.Info().Samples)}
	if _, err := radio.ReadFull(src, k.samples); err != nil {
		tb.Fatal(err)
	}
	return k
}

func TestTheModelExplainsMeasuredAmplifiers(t *testing.T) {
	longCheck(t)
	for name, c := range map[string]struct{ rateHz, mostDB float64 }{
		"APA_200MHz": {983.04e6, -39.0}, "DPA_160MHz": {640e6, -40.2}, "DPA_200MHz": {10e6, -35.5}, // the rate is only a label
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			part := func(file string) take {
				return load(t, testenv.Reference(t, "amplifiers", name, file+".cf32"), c.rateHz)
			}
			got := modelOf(t, part("train-output"), part("train-input"), nil)
			dB := nmseDB(part("test-input").through(got.Model), part("test-output"))
			t.Logf("%d coefficients leave %.2f dB, and report %.2f; the curve leaves %.1f", got.Coefficients, dB, got.ErrorDB, got.CurveErrorDB)
			if !(dB <= c.mostDB) || got.Coefficients > 150 || len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], "memoryless curve") {
				t.Errorf("want %g dB, and a warning of the curve alone: %q", c.mostDB, got.Warnings)
			}
			wantFigure(t, "the reported error", got.ErrorDB, dB, 0.4)
		})
	}
}

func TestTheModelFindsTheSenderBehindAReceiversFaults(t *testing.T) {
	sent := newTake(t, 8, narrowest, softProbe)
	bench := func(k take) take { return wienerHammerstein(k.mixed(0.01)) }
	for name, path := range map[string]channel.Config{
		"one oscillator": {},
		"two radios":     {DelaySamples: 777.5, CFOHz: 9e3, ClockPPM: 15, IQGainDB: -0.4, IQPhaseDeg: 2, DC: 0.05, SNRDB: new(60.0)},
	} {
		t.Run(name, func(t *testing.T) {
			got := modelOf(t, bench(sent).impaired(path), sent, nil)
			wantFigure(t, "I/Q gain", got.IQGainDB, 0.5, 0.02)
			wantFigure(t, "I/Q phase", got.IQPhaseDeg, 3, 0.1)
			wantFigure(t, "leak", got.LeakDBFS, -40.25, 0.15) // the imbalance raises the signal by 0.25 dB
			if !(got.ErrorDB < -47) {
				t.Errorf("the model leaves %.1f dB", got.ErrorDB)
			}
			if other := newTake(t, 3, narrowest, softProbe, func(c *link.Config) { c.Seed++ }); path.CFOHz == 0 {
				if dB := nmseDB(other.through(got.Model), bench(other)); !(dB < -50) {
					t.Errorf("another signal is %.1f dB off", dB)
				}
			}
		})
	}
}

func TestCalibrateSaysWhatIsWrong(t *testing.T) {
	sent := newTake(t, 3, narrowest, softProbe)
	capture := sent.bent(rappBench)
	each := func(change func(i, q float32) (float32, float32)) take {
		k := capture.with(capture.samples)
		for n, v := range k.samples {
			k.samples[n] = complex(change(real(v), imag(v)))
		}
		return k
	}
	clipped := func(rail float32) take {
		return each(func(i, q float32) (float32, float32) { return min(max(i, -rail), rail), min(max(q, -rail), rail) })
	}
	// The gain rises by 0.35 dB and then falls by 0.7, which leaves it only 0.35 under where it began.
	doherty := func(in float64) (float64, float64) {
		past := in/0.137 - 1
		return in * math.Pow(10, 0.35*(1-past*past)/20), 0
	}
	for want, k := range map[string]take{
		"":                          capture,
		"mirrored":                  each(func(i, q float32) (float32, float32) { return q, i }),
		"% of its samples":          clipped(0.255),
		"never reaches compression": sent.scaled(0.5),
		"no gain changed":           capture.with(capture.samples[:12_000], capture.scaled(0.75).samples[12_000:]),
		"memoryless curve":          wienerHammerstein(sent),
	} {
		if got := modelOf(t, k, sent, nil); !strings.Contains(strings.Join(got.Warnings, "\n"), want) || (want == "") != (got.Warnings == nil) {
			t.Errorf("got %q, want %q", got.Warnings, want)
		}
	}
	if got := modelOf(t, capture.with(capture.samples[:6000]), sent, nil); got.Warnings != nil {
		t.Errorf("a short capture draws %q", got.Warnings)
	}
	wantFigure(t, "a perfect sender's phase before a linear amplifier", modelOf(t, sent.scaled(0.5), sent, nil).IQPhaseDeg, 0, 0.05)
	if got := calibrated(t, sent.bent(doherty), sent); got.Warnings != nil {
		t.Errorf("a Doherty draws %q", got.Warnings)
	}
	if _, err := link.Calibrate(t.Context(), sent.cfg, clipped(0.15).source(), sent.source(), link.CalibrateOptions{}); err == nil || !strings.Contains(err.Error(), "full scale") {
		t.Errorf("a badly clipped capture: %v", err)
	}
	strange := modelOf(t, sent.scaled(4).bent(rappBench), sent, modelOf(t, sent.scaled(0.7).bent(rappBench), sent, nil).Model)
	if strange.Captures != 1 || !slices.ContainsFunc(strange.Warnings, func(w string) bool { return strings.Contains(w, "same gain") }) {
		t.Errorf("a model from another gain gives %d captures and %q", strange.Captures, strange.Warnings)
	}
}

func fittedTo(m *pa.Measurement, limits pa.Limits, bandHz float64) func(*link.Config) {
	return func(c *link.Config) {
		c.Peak, c.Fit = modem.PeakFit, &link.Fit{Amplifier: pa.Model{Measured: m}, Limits: limits, BandHz: bandHz}
	}
}

func TestAFitKeepsAMeasuredModelsLevels(t *testing.T) {
	m, err := pa.Parse("../pa/testdata/amplifier-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	for want, change := range map[string]func(*link.Config){
		"leave the level out":  func(c *link.Config) { c.LevelDBFS = new(-10.0) },
		"leave the offset out": func(c *link.Config) { c.LOOffsetHz = 1e5 },
	} {
		cfg := link.DefaultConfig()
		fittedTo(m.Measured, pa.Limits{}, 0)(&cfg)
		change(&cfg)
		if _, err := link.NewSignal(t.Context(), cfg, nil, link.SignalOptions{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	longCheck(t)
	fitted := newTake(t, 10, narrowest, fittedTo(m.Measured, pa.Limits{ACLRDB: 40}, 0))
	r := fitted.check(link.CheckOptions{})
	wantFigure(t, "the back-off", r.OBODB, fitted.cfg.Fit.OBODB, 0.011)
	heard := fitted.through(m.Measured).check(link.CheckOptions{AsItIs: true})
	wantFigure(t, "the capture's level", heard.PowerDBFS, m.Measured.Facts().PeakOutputDBFS-r.OBODB, 0.05)
	if !r.Pass || !heard.Pass || !(heard.IQImageDB < -45) {
		t.Errorf("predicted %+v, and heard %+v with an image of %.1f dB", r.Tests, heard.Tests, heard.IQImageDB)
	}
	louder := fitted.scaled(1.5).check(link.CheckOptions{})
	if wantNote(t, louder, "past the highest input"); louder.Pass {
		t.Errorf("3.5 dB too loud, it still passes at %.2f dB", louder.OBODB)
	}
}
