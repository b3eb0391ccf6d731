package link

import (
	"fmt"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

// judgeSignal sets the test pattern, which no probe has seen, against its plain twin.
func judgeSignal(tb testing.TB, c Config, length time.Duration) (*Signal, *Judge) {
	tb.Helper()
	s := openSignal(tb, c, nil, SignalOptions{Duration: length})
	samples := drainSignal(tb, s)
	plain := c
	plain.Peak, plain.Shaping = modem.PeakNone, modem.ShapingNone
	clean := signalSamples(tb, plain, nil, SignalOptions{Duration: length})
	j, err := NewJudge(c, DefaultLimits(c), s.Info().RateHz, samples[(len(samples)-len(clean))/2:][:len(clean)], clean)
	if err != nil {
		tb.Fatal(err)
	}
	return s, j
}

func TestClipKeepsItsLimitsOnEveryAllocation(t *testing.T) {
	type allocation struct {
		mhz          float64
		start, count int
	}
	allocations := []allocation{{1.4, 5, 1}}
	if !testing.Short() {
		allocations = append(allocations, []allocation{
			{1.4, 0, 6}, {3, 0, 15}, {3, 0, 1}, {5, 24, 1}, {5, 10, 6}, {10, 0, 50}, {10, 25, 25}, {15, 0, 75}, {20, 0, 100}, {20, 0, 1},
		}...)
	}
	for i, a := range allocations {
		t.Run(fmt.Sprint(a), func(t *testing.T) {
			c := DefaultConfig()
			c.BandwidthMHz, c.RBStart, c.RBCount, c.MCS = a.mhz, a.start, a.count, []int{24, 10, 20}[i%3]
			_, j := judgeSignal(t, c, time.Duration(max(150/a.mhz, 12))*time.Millisecond)
			f, budget := j.Measure(nil), DefaultLimits(c).EVMPercent/2
			if !f.Pass || !(f.ACLRDB >= 45) || !(f.EVMPercent <= budget && f.EVMPercent > 0.6*budget) {
				t.Errorf("with a budget of %g %%: %+v", budget, f)
			}
		})
	}
}

func fitConfig(mhz float64, model pa.Model) Config {
	c := DefaultConfig()
	c.BandwidthMHz, c.MCS, c.Peak = mhz, 10, modem.PeakFit
	c.Fit = &Fit{Amplifier: model, Limits: pa.Terminal(mhz * 1e6)}
	return c
}

// fitAtItsDrive measures a fitted signal through its amplifier, driven as reported but for errorDB.
func fitAtItsDrive(tb testing.TB, s *Signal, j *Judge, errorDB float64) Figures {
	tb.Helper()
	fit := s.Config().Fit
	amp, err := pa.NewAmplifier(fit.Amplifier)
	if err == nil {
		amp, err = amp.AtIBO(j.Levels(), fit.IBODB-errorDB)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return j.Measure(amp)
}

func TestFitVariants(t *testing.T) {
	if testing.Short() {
		t.Skip("a search is slow under emulation")
	}
	for name, test := range map[string]struct {
		change  func(*Config)
		mostDB  float64
		errorDB float64
	}{
		"AM/PM":    {change: func(c *Config) { c.Fit.Amplifier.PhaseDeg = 20 }, mostDB: 0.8},
		"one RB":   {change: func(c *Config) { c.RBStart, c.RBCount = 5, 1 }, mostDB: 0.8},
		"a target": {change: func(c *Config) { c.Fit.TargetOBODB = 2 }, mostDB: 2.01},
		"a margin": {change: func(c *Config) { c.Fit.MarginDB = 0.5 }, mostDB: 1, errorDB: 0.5},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := fitConfig(1.4, pa.Model{Smoothness: 2.5})
			test.change(&c)
			s, j := judgeSignal(t, c, 100*time.Millisecond)
			reported := s.Config().Fit.OBODB
			if f := fitAtItsDrive(t, s, j, 0); !f.Pass || math.Abs(f.OBODB-reported) > 0.05 || reported > test.mostDB || reported < c.Fit.TargetOBODB-0.01 {
				t.Errorf("reported %.2f dB: %+v", reported, f)
			}
			for _, errorDB := range []float64{-test.errorDB, test.errorDB} {
				if f := fitAtItsDrive(t, s, j, errorDB); !f.Pass {
					t.Errorf("with %+g dB of drive: %+v", errorDB, f)
				}
			}
		})
	}
}

func TestAFitWithNoLimitsGetsTheDefaults(t *testing.T) {
	if testing.Short() {
		t.Skip("a search is slow under emulation")
	}
	c := fitConfig(1.4, pa.Model{Smoothness: 3})
	c.Fit.Limits = pa.Limits{PowerDBm: pa.TerminalPowerDBm}
	s, j := judgeSignal(t, c, 50*time.Millisecond)
	if f := fitAtItsDrive(t, s, j, 0); !f.Pass || !(f.ACLRDB >= 30) || !reflect.DeepEqual(s.Config().Fit.Limits, DefaultLimits(c).Limits) {
		t.Errorf("fitted to %+v: %+v", s.Config().Fit.Limits, f)
	}
	if c.Fit.Limits.ACLRDB != 0 {
		t.Error("the caller's Fit was changed")
	}
}
