package check

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// A tone in the channel and one 40 dB weaker in the next have an ACLR of 40 dB, however much of them has come.
func TestASnapshotCanBeTakenAtAnyTime(t *testing.T) {
	signal, err := plan.New(plan.Settings{Params: frame.Default()})
	if err != nil {
		t.Fatal(err)
	}
	a, err := NewAnalyser(signal, 30.72e6, Options{Limits: Limits{Limits: pa.BaseStation()}, ChannelOnly: true})
	if err != nil {
		t.Fatal(err)
	}
	defer a.Close()
	if s := a.Snapshot(); s.SignalSeconds != 0 || !math.IsNaN(s.Figures.ACLRDB()) {
		t.Errorf("before any sample: %+v", s.Figures)
	}
	samples, seen := make([]complex64, 307_200), 0.0
	for i := range samples {
		tone := func(size, hz float64) complex128 { return cmplx.Rect(size, 2*math.Pi*hz*float64(i)/a.RateHz()) }
		samples[i] = complex64(tone(0.5, 1e6) + tone(0.005, 5e6))
	}
	for range 3 {
		err := a.Write(samples)
		s := a.Snapshot()
		if f := s.Figures; err != nil || s.SignalSeconds <= seen || !(math.Abs(f.ACLRDB()-40) < 0.01) || f.Pass() {
			t.Fatalf("after %g s: %+v, %v", s.SignalSeconds, f, err)
		}
		seen = s.SignalSeconds
	}
	if err := a.Flush(); err != nil || math.Abs(a.Snapshot().SignalSeconds-0.03) > 1e-9 {
		t.Errorf("%g s in all, %v", a.Snapshot().SignalSeconds, err)
	}
}

// A hard limiter, driven hard, has the widest distortion of any amplifier.
func TestDoublingTheAmplifiersRateMovesNoMargin(t *testing.T) {
	if testing.Short() {
		t.Skip("measures many samples")
	}
	for _, mhz := range []float64{1.4, 5} {
		settings := plan.Settings{Params: frame.Default(), Method: modem.Method{Peak: modem.PeakNone}}
		settings.Params.BandwidthMHz = mhz
		signal, err := plan.New(settings)
		if err != nil {
			t.Fatal(err)
		}
		limits := Limits{pa.Terminal(mhz * 1e6), 17.5}
		scope, _ := NewScope(signal, limits, 4)
		sampler, err := NewSampler(scope, RandomBlocks(signal, 5), 1)
		if err != nil {
			t.Fatal(err)
		}
		sent, _ := sampler.Send(signal)
		for smoothness, oboDB := range map[float64]float64{3: 3, 1000: 0.3} {
			amp, _ := pa.NewAmplifier(pa.Model{Smoothness: smoothness})
			var tests [2][]Test
			for i := range tests {
				o := Options{Limits: limits, Amplifier: amp, OBODB: &oboDB, amplifierOversample: AmplifierOversample << i}
				s, err := Run(t.Context(), signal, radio.FromSamples(sent, radio.Info{RateHz: scope.RateHz}), o)
				if tests[i] = s.Figures.Tests; err != nil || s.Scope.Oversample != o.amplifierOversample {
					t.Fatal(s.Scope.Oversample, err)
				}
			}
			for i, test := range tests[0] {
				if doubled := tests[1][i].MarginDB; !(math.Abs(doubled-test.MarginDB) < 0.1) {
					t.Errorf("%g MHz, rapp:%g: the margin of %s moves from %.2f to %.2f dB", mhz, smoothness, test.Name, test.MarginDB, doubled)
				}
			}
		}
	}
}
