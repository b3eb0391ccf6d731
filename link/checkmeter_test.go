package link_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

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

// runMeter runs one of the independent meters on k, against clean, and decodes what it prints. A failed verdict is no error.
func runMeter[T any](k, clean take, script string, more ...string) (reading T) {
	t := k.tb
	t.Helper()
	dir := t.TempDir()
	text, err := exec.CommandContext(t.Context(), testenv.Python(t, "numpy", "scipy"), append([]string{
		"-B", testenv.Reference(t, "meter", script), k.save(filepath.Join(dir, "signal.cf32")), "--rate", fmt.Sprint(k.rateHz),
		"--bandwidth", fmt.Sprint(k.cfg.BandwidthMHz), "--reference", clean.save(filepath.Join(dir, "clean.cf32")),
		"--evm-limit", fmt.Sprint(link.DefaultLimits(k.cfg).EVMPercent)}, more...)...).CombinedOutput()
	if json.Unmarshal(text, &reading) != nil {
		t.Fatalf("%v: %s", err, text)
	}
	return reading
}

// conformance is the verdict of the independent meter, whose keys are those of Figures, through rapp:3 unless oboDB is 0.
func conformance(k, clean take, oboDB float64) link.Figures {
	k.tb.Helper()
	if oboDB == 0 {
		return runMeter[link.Figures](k, clean, "conformance.py")
	}
	return runMeter[link.Figures](k, clean, "conformance.py", "--rapp", "3", "--obo", fmt.Sprint(oboDB))
}

func wantAgreement(t *testing.T, who string, got, want link.Figures) {
	t.Helper()
	for name, c := range map[string]struct{ got, want, tolerance float64 }{
		"ACLR": {got.ACLRDB, want.ACLRDB, 0.05}, "UTRA ACLR 1": {got.UTRAACLR1DB, want.UTRAACLR1DB, 0.05},
		"UTRA ACLR 2": {got.UTRAACLR2DB, cmp.Or(want.UTRAACLR2DB, got.UTRAACLR2DB), 0.05}, // which a narrow channel lacks
		"mask":        {got.MaskMarginDB, want.MaskMarginDB, 0.2}, "spurious": {got.SpuriousDBm, want.SpuriousDBm, 0.2},
		"bandwidth": {got.Bandwidth99Hz / want.Bandwidth99Hz, 1, 0.002}, "flatness": {got.FlatnessDB, want.FlatnessDB, 0.1},
		"EVM": {got.EVMPercent, want.EVMPercent, 0.1}, "DMRS EVM": {got.DMRSEVMPercent, want.DMRSEVMPercent, 0.15},
	} {
		wantFigure(t, who+" "+name, c.got, c.want, c.tolerance)
	}
	if got.Pass != want.Pass {
		t.Errorf("%s pass is %v", who, got.Pass)
	}
}

func plainTwin(c *link.Config) { untreated(c); c.RateHz, c.Fit = 0, nil }

func TestCheckAgreesWithTheIndependentMeter(t *testing.T) {
	testenv.Outside(t)
	for name, c := range map[string]struct {
		change func(*link.Config)
		oboDB  float64
	}{
		"5 MHz":       {func(*link.Config) {}, 2.5},
		"3 MHz at 2x": {func(c *link.Config) { c.BandwidthMHz, c.MCS, c.RateHz, c.Peak = 3, 24, 7.68e6, modem.PeakNone }, 4.5},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			k, clean := newTake(t, 10, c.change), newTake(t, 10, c.change, plainTwin)
			want := conformance(k, clean, c.oboDB)
			wantAgreement(t, "Check's", k.check(link.CheckOptions{Amplifier: rapp3, OBODB: &c.oboDB}).Figures, want)
			if k.rateHz != clean.rateHz {
				return
			}
			judge, err := link.NewJudge(k.cfg, link.DefaultLimits(k.cfg), k.rateHz, k.samples[(len(k.samples)-len(clean.samples))/2:][:len(clean.samples)], clean.samples)
			if err != nil {
				t.Fatal(err)
			}
			amp, _ := pa.NewAmplifier(*rapp3)
			got, _ := judge.At(amp, c.oboDB)
			wantAgreement(t, "the judge's", got, want)
		})
	}
}

func TestTheLeastBackOffIsTheIndependentMeters(t *testing.T) {
	testenv.Outside(t)
	t.Parallel()
	k, clean := newTake(t, 10, narrowest), newTake(t, 10, narrowest, plainTwin)
	leastDB := k.check(link.CheckOptions{Amplifier: rapp3, LeastOBO: true}).Least.LeastDB
	if above, below := conformance(k, clean, leastDB+0.03), conformance(k, clean, leastDB-0.03); !above.Pass || below.Pass {
		t.Errorf("about %.2f dB the meter gives %v and %v", leastDB, below.Pass, above.Pass)
	}
}

// That meter knows only the general term, which is all the limit where the worst block is no image and no leak.
func TestInBandEmissionAndPAPRAgreeWithTheIndependentMeter(t *testing.T) {
	testenv.Outside(t)
	t.Parallel()
	edge := func(c *link.Config) { c.BandwidthMHz, c.RBCount = 1.4, 1 }
	k := newTake(t, 30, edge)
	want, got := runMeter[link.Figures](k, newTake(t, 30, edge, plainTwin), "meter.py"), k.check(link.CheckOptions{})
	wantFigure(t, "PAPR", got.PAPRDB, want.PAPRDB, 0.1)
	wantFigure(t, "in-band margin", got.InBandMarginDB, want.InBandMarginDB, 0.2)
}

// One subframe from a real terminal, whose I/Q image is 29.6 dB down.
func TestARealCapturePassesAllThatItShows(t *testing.T) {
	testenv.Outside(t)
	src, err := radio.Open(t.Context(), testenv.Reference(t, "lte", "capture", "uplink.cs16"), radio.Options{RateHz: 30.72e6})
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	cfg := link.DefaultConfig()
	cfg.BandwidthMHz, cfg.RBCount, cfg.MCS, cfg.CellID, cfg.RNTI, cfg.Raw = 10, 8, 0, 11, 64, true
	r, err := link.Check(t.Context(), cfg, src, link.CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	if !r.Pass || r.Verdict != link.Incomplete || !slices.Equal(r.NotMeasured(), []string{"mask_margin_db", "spurious_dbm"}) || *r.InBandWorstRB < 42 {
		t.Errorf("%+v", r.Figures)
	}
}
