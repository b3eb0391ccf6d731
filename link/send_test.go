package link

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/testenv/virtualhackrf"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/playback"
)

func TestAFitForAHackRFIsBandLimitedAtEveryBandwidth(t *testing.T) {
	for mhz, rateHz := range map[float64]float64{1.4: 15.36e6, 3: 15.36e6, 5: 15.36e6, 10: 15.36e6, 15: 19.2e6, 20: 19.2e6} {
		c := DefaultConfig()
		// The results are those of an earlier fit that filled its rate, as saved settings may hold.
		c.BandwidthMHz, c.Peak, c.Fit = mhz, modem.PeakFit, &Fit{Amplifier: pa.Model{Smoothness: 3}, OBODB: 1}
		p, err := c.Plan()
		if err == nil {
			p, _, err = p.ForRadio(radio.DriverOf("hackrf"), &radio.Options{FrequencyHz: 915e6})
		}
		if err != nil {
			t.Fatal(err)
		}
		if p.Config().RateHz != rateHz || math.Abs(p.fitLimitHz()-min(rateHz/3, 1.5*p.Grid().RateHz())) > 1 || !reflect.DeepEqual(c.ForHackRF(), p.Config()) {
			t.Errorf("%g MHz: %g samples a second, band-limited to %g Hz", mhz, p.Config().RateHz, p.fitLimitHz())
		}
	}
}

func TestTransmitGivesAHackRFAFilterThatHoldsTheSignal(t *testing.T) {
	bus := virtualhackrf.Inside(t, "UNPACED=1")
	if bus == nil {
		return
	}
	c := DefaultConfig()
	c.BandwidthMHz = 20
	if _, err := Transmit(t.Context(), c, nil, "hackrf", radio.Options{FrequencyHz: 915e6}); err != nil {
		t.Fatal(err)
	}
	if r := bus.Idle(); r.RateHz != 19.2e6 || r.FilterHz != 20e6 {
		t.Errorf("the radio was set to %+v", r)
	}
}

func TestSendChecksBeforeItKeys(t *testing.T) {
	bus := virtualhackrf.Inside(t, "UNPACED=1")
	if bus == nil {
		return
	}
	var warnings []string
	o := SendOptions{
		SignalOptions: SignalOptions{Duration: 2 * time.Millisecond}, Preflight: PreflightOptions{Amplifier: &pa.Model{Smoothness: 3}, OBODB: 0.5},
		Dest: radio.Options{FrequencyHz: 915e6, Warn: func(w string) { warnings = append(warnings, w) }},
	}
	report, err := Send(t.Context(), narrowConfig(), nil, "hackrf", o)
	if !errors.Is(err, ErrFailsLimits) || report.Preflight.Pass || bus.Radios() != nil {
		t.Fatalf("overdriven: %+v, %v", report, err)
	}
	o.Preflight.OBODB = 5
	if report, err = Send(t.Context(), narrowConfig(), nil, "hackrf", o); err != nil || !report.Preflight.Pass || warnings != nil || bus.Idle().Starts != 1 {
		t.Fatalf("backed off: %+v, %v, %q", report, err, warnings)
	}
	o.Preflight.OBODB, o.Preflight.Force = 0.5, true
	if report, err = Send(t.Context(), narrowConfig(), nil, "hackrf", o); err != nil || report.Samples == 0 || len(warnings) != 1 {
		t.Errorf("forced: %+v, %v, %q", report, err, warnings)
	}
}

func TestPlayPlansForItsDestination(t *testing.T) {
	bus := virtualhackrf.Inside(t, "UNPACED=1")
	if bus == nil {
		return
	}
	c, dir := DefaultConfig(), t.TempDir()
	c.LOOffsetHz = 3e6
	sent, loud := filepath.Join(dir, "sent.sigmf-meta"), filepath.Join(dir, "loud.sigmf-meta")
	if _, err := Send(t.Context(), c, nil, sent, SendOptions{SignalOptions: SignalOptions{Repeat: true}}); !errors.Is(err, ErrEndless) {
		t.Errorf("endless repeats to a file: %v", err)
	}
	if _, err := Send(t.Context(), c, strings.NewReader("hello"), sent, SendOptions{}); err != nil {
		t.Fatal(err)
	}
	// The band reaches 3 + 2.25 MHz, and a change of rate keeps 0.48 of it.
	_, err := Play(t.Context(), sent, loud, PlayOptions{RateHz: 8e6})
	if cut, ok := errors.AsType[*playback.RateError](err); !ok || cut.LeastHz != 10.94e6 {
		t.Errorf("at 8 MS/s: %v", err)
	}
	if _, err := Play(t.Context(), sent, loud, PlayOptions{LevelDBFS: new(0.0)}); err != nil {
		t.Fatal(err)
	}
	onAir := PlayOptions{Dest: radio.Options{FrequencyHz: 915e6}}
	if _, err := Play(t.Context(), loud, "hackrf", onAir); !errors.As(err, new(*playback.SaturationError)) || bus.Radios() != nil {
		t.Fatalf("at 0 dBFS: %v", err)
	}
	if _, err := Play(t.Context(), sent, "hackrf", PlayOptions{Dest: onAir.Dest, LevelDBFS: new(15.0)}); err == nil || bus.Radios() != nil {
		t.Fatalf("at +15 dBFS: %v", err)
	}
	new(Playback).Close() // as a refused one is
	if _, _, err := new(Plan).ForRadio(radio.DriverOf(sent), &onAir.Dest); err == nil {
		t.Error("a file was planned as a radio")
	}
	report, err := Play(t.Context(), sent, "hackrf", onAir)
	if r := bus.Idle(); err != nil || report.RateHz != 19.2e6 || r.RateHz != 19.2e6 || r.FilterHz != 12e6 || r.FrequencyHz != 918e6 {
		t.Errorf("%+v, %v; the radio was set to %+v", report, err, r)
	}
}

// The converter's rounding at this level would break the spurious limit, but the radio's filter removes it there.
// Band 7 has no UTRA limit, and band 8 has.
func TestALegalSignalKeysTheRadio(t *testing.T) {
	overdriven := PreflightOptions{Amplifier: &pa.Model{Smoothness: 3}, OBODB: 2.6}
	for name, c := range map[string]struct {
		change    func(*Config)
		o         PreflightOptions
		carrierHz float64
		refusal   string
	}{
		"a low level":        {func(c *Config) { c.BandwidthMHz, c.LevelDBFS = 1.4, new(-13.0) }, PreflightOptions{}, 2e9, ""},
		"limits out of view": {func(c *Config) { c.BandwidthMHz = 20 }, PreflightOptions{}, 915e6, ""},
		"a pulse":            {func(c *Config) { c.Shaping = modem.ShapingRRC }, PreflightOptions{}, 915e6, ""},
		"a superframe":       {func(c *Config) { c.Superframe = 4 }, PreflightOptions{}, 915e6, ""},
		"an exempt band":     {func(*Config) {}, overdriven, 2535e6, ""},
		"another band":       {func(*Config) {}, overdriven, 910e6, "utra_aclr1"},
	} {
		cfg := DefaultConfig()
		c.change(&cfg)
		p, err := cfg.Plan()
		if err == nil {
			p, _, err = p.ForRadio(radio.DriverOf("hackrf"), &radio.Options{FrequencyHz: c.carrierHz})
		}
		if err != nil {
			t.Fatal(err)
		}
		s, err := p.Signal(t.Context(), nil, SignalOptions{})
		if err != nil {
			t.Fatal(err)
		}
		c.o.CarrierHz = c.carrierHz
		if _, err := s.Preflight(true, c.o, nil); (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s: %v", name, err)
		}
		_ = s.Close()
	}
}

// The speed is set by hand, so that the test does not depend on the machine's.
func TestASlowFitIsRenderedFirstOrWarnedOf(t *testing.T) {
	if testing.Short() {
		t.Skip("a search is slow under emulation")
	}
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	c := fitConfig(1.4, pa.Model{Smoothness: 3})
	c.Fit.TargetOBODB, c.Rounds = 3, 1
	p, _ := c.Plan()
	p, _, err := p.ForRadio(radio.DriverOf("hackrf"), &radio.Options{FrequencyHz: 915e6})
	if err != nil {
		t.Fatal(err)
	}
	prepare := func(o SignalOptions, speed float64) (s *Signal, left *strings.Reader, warnings []string) {
		left = strings.NewReader(strings.Repeat("payload ", 100))
		if s, err = p.Signal(t.Context(), left, o); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = s.Close() })
		s.speed = speed
		if slow := s.Slow(); (slow != "") != (speed < 1) {
			t.Errorf("at %g times real time: %q", speed, slow)
		}
		if err := s.Prepare(func(w string) { warnings = append(warnings, w) }); err != nil {
			t.Fatal(err)
		}
		return s, left, warnings
	}
	var sent [2]radio.Buffer
	for i, speed := range []float64{0.5, 5} {
		s, left, warnings := prepare(SignalOptions{}, speed)
		if rendered := left.Len() == 0; rendered != (speed < 1) || warnings != nil {
			t.Errorf("at %g times real time: rendered is %v, %q", speed, rendered, warnings)
		}
		if report, err := s.Send(&sent[i], nil); err != nil || report.Cut || report.PayloadBytes != 800 {
			t.Errorf("%+v, %v", report, err)
		}
	}
	if vec.Quantise(sent[1].Samples, 8, 1); !slices.Equal(sent[0].Samples, sent[1].Samples) {
		t.Error("the rendered samples are not those that the radio would have got")
	}
	if files, _ := os.ReadDir(temporary); len(files) > 0 && runtime.GOOS != "windows" {
		t.Errorf("left behind: %v", files)
	}
	s, _, warnings := prepare(SignalOptions{Repeat: true}, 0.5)
	if len(warnings) != 1 || !strings.Contains(warnings[0], "expect underruns") {
		t.Errorf("endless: %q", warnings)
	}
	strict := StoredLimits(s.Config())
	strict.ACLRDB = 70
	if _, err := s.Preflight(true, PreflightOptions{Limits: &strict}, nil); !errors.Is(err, ErrFailsLimits) {
		t.Errorf("against the caller's own limits: %v", err)
	}
}

// The workers convert for a sink that allows it. radio.Pump leaves that to the sink.
func TestSendWritesWhatPumpDoes(t *testing.T) {
	loud := -3.0
	for name, o := range map[string]SignalOptions{
		"plain":  {Duration: 30 * time.Millisecond, Threads: 1},
		"loop":   {Duration: 30 * time.Millisecond, Loop: true, Threads: 2},
		"bursts": {Duration: 30 * time.Millisecond, Repeat: true, Gap: 2 * time.Millisecond, Threads: 3},
	} {
		for _, rateHz := range []float64{3.84e6, 15.36e6} { // with no resampler, and with one
			c := narrowConfig()
			c.RateHz, c.LevelDBFS = rateHz, &loud
			write := func(pump func(*Signal, radio.Sink) error) ([]byte, radio.Stats) {
				var out bytes.Buffer
				s := openSignal(t, c, nil, o)
				sink, err := radio.Create(t.Context(), "-", s.Info(), radio.Options{Format: radio.CS8, Stdout: &out})
				if err == nil {
					err = pump(s, sink)
				}
				if err != nil {
					t.Fatal(err)
				}
				return out.Bytes(), sink.Stats()
			}
			got, gotStats := write(func(s *Signal, sink radio.Sink) error { _, err := s.Send(sink, nil); return err })
			want, wantStats := write(func(s *Signal, sink radio.Sink) error { return radio.Pump(t.Context(), sink, s, nil) })
			if !bytes.Equal(got, want) || gotStats != wantStats || wantStats.Saturated == 0 {
				t.Errorf("%s at %g S/s: Send wrote %+v, Pump %+v, and the same bytes: %t", name, rateHz, gotStats, wantStats, bytes.Equal(got, want))
			}
		}
	}
}
