package link_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// meterReading is what the independent meter prints.
type meterReading struct {
	PAPRDB   float64  `json:"papr_db"`
	ACLRDB   *float64 `json:"aclr_db"`
	MaskDB   *float64 `json:"mask_margin_db"`
	EVM      float64  `json:"evm_percent"`
	InBandDB *float64 `json:"in_band_margin_db"`
	LeastDB  float64  `json:"least_obo_db"`
}

func (k take) save(path string) string {
	k.tb.Helper()
	sink, err := radio.Create(k.tb.Context(), path, radio.Info{RateHz: k.rateHz}, radio.Options{})
	if err == nil {
		err = radio.Pump(k.tb.Context(), sink, k.source(), nil)
	}
	if err != nil {
		k.tb.Fatal(err)
	}
	return path
}

func (m meterReading) compare(t *testing.T, who string, f link.Figures) {
	t.Helper()
	wantFigure(t, who+" PAPR", f.PAPRDB, m.PAPRDB, 0.1)
	wantFigure(t, who+" EVM", f.EVMPercent, m.EVM, 0.1)
	for name, pair := range map[string]struct {
		got  float64
		want *float64
	}{" ACLR": {f.ACLRDB, m.ACLRDB}, " mask": {f.MaskMarginDB, m.MaskDB}, " in-band": {f.InBandMarginDB, m.InBandDB}} {
		if pair.want != nil {
			wantFigure(t, who+name, pair.got, *pair.want, 0.2)
		} else if !math.IsNaN(pair.got) {
			t.Errorf("%s%s is %g where the meter measures nothing", who, name, pair.got)
		}
	}
}

func TestCheckAgreesWithTheIndependentMeter(t *testing.T) {
	python, meter := testenv.Python(t, "numpy", "scipy"), testenv.Reference(t, "meter", "meter.py")
	for name, c := range map[string]struct {
		ms     int
		change func(*link.Config)
		oboDB  float64 // 0 for no amplifier
		least  bool
	}{
		"5 MHz, amplified": {10, func(*link.Config) {}, 2.5, false},
		"3 MHz at 1x":      {10, func(c *link.Config) { c.BandwidthMHz, c.MCS, c.RateHz = 3, 24, 3.84e6; untreated(c) }, 0, false},
		"one edge block":   {30, func(c *link.Config) { c.BandwidthMHz, c.RBCount, c.RateHz = 1.4, 1, 4e6 }, 0, false},
		"least back-off":   {20, func(c *link.Config) { c.BandwidthMHz, c.RBCount, c.MCS = 1.4, 4, 20 }, 4, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			k := newTake(t, c.ms, c.change)
			clean := newTake(t, c.ms, c.change, untreated, func(c *link.Config) { c.RateHz = 0 })
			limits, dir := link.DefaultLimits(k.cfg), t.TempDir()
			read := func(more ...string) (m meterReading) {
				text, err := exec.CommandContext(t.Context(), python, append([]string{
					meter, k.save(filepath.Join(dir, "signal.cf32")), "--rate", fmt.Sprint(k.rateHz), "--bandwidth", fmt.Sprint(k.cfg.BandwidthMHz),
					"--reference", clean.save(filepath.Join(dir, "clean.cf32")), "--reference-rate", fmt.Sprint(clean.rateHz),
					"--evm-limit", fmt.Sprint(limits.EVMPercent)}, more...)...).CombinedOutput()
				if err != nil || json.Unmarshal(text, &m) != nil {
					t.Fatalf("%v: %s", err, text)
				}
				return m
			}
			switch {
			case c.least:
				got := k.check(link.CheckOptions{Amplifier: rapp3, LeastOBO: true})
				wantFigure(t, "least OBO", got.Least.LeastDB, read("--rapp", "3", "--least-obo").LeastDB, 0.05)
			case c.oboDB == 0:
				read().compare(t, "Check's", k.check(link.CheckOptions{}).Figures)
			default:
				want := read("--rapp", "3", "--obo", fmt.Sprint(c.oboDB))
				want.compare(t, "Check's", k.check(link.CheckOptions{Amplifier: rapp3, OBODB: &c.oboDB}).Figures)
				judge, err := link.NewJudge(k.cfg, limits, k.rateHz, k.samples[(len(k.samples)-len(clean.samples))/2:], clean.samples)
				if err != nil {
					t.Fatal(err)
				}
				amp, _ := pa.NewAmplifier(*rapp3)
				got, _ := judge.At(amp, c.oboDB)
				want.compare(t, "the judge's", got)
			}
		})
	}
}
