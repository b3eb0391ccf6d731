package main

import (
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

func TestEveryWorkGivesItsFigures(t *testing.T) {
	testenv.Program(t, "go")
	p, err := buildProduct(t.Context(), t.TempDir(), 10)
	if err != nil {
		t.Fatal(err)
	}
	all, y := results{}, 0.0
	drifting := func() (float64, error) { y += 100; return y, nil }
	if err := p.measure(t.Context(), []simd.Path{simd.Best()}, drifting, all); err != nil {
		t.Fatal(err)
	}
	path := simd.Best().String()
	for i, w := range works {
		us, ratio := all[cell{w.name, path}], all[cell{w.name + inY, path}]
		if between := float64(100*i + 150); len(us) != 1 || len(ratio) != 1 || ratio[0] != us[0]/between {
			t.Errorf("%s: %v µs and %v Y, with a Y of %g µs", w.name, us, ratio, between)
		}
		if _, measured := all.median(cell{w.name + speedUp, path}); measured != w.transmits() {
			t.Errorf("%s: a speed-up is measured: %v", w.name, measured)
		}
	}
	for _, name := range []string{firstSample, verdict.name} {
		if figure, _ := all.median(cell{name, path}); !(figure > 0) {
			t.Errorf("%s is %v", name, figure)
		}
	}
}

func TestEveryRivalGivesItsFigures(t *testing.T) {
	testenv.Outside(t)
	rivals, skipped, err := findRivals(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	if len(skipped) > 0 {
		testenv.Missing(t, strings.Join(skipped, "\n"))
	}
	all := results{}
	for _, r := range rivals {
		if err := r.measure(t.Context(), all); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []cell{yardstick, {transformName(8192), fftw}, {uncoded.name, liquid}, {uncoded.name, gnuRadio}} {
		if figure, _ := all.median(c); !(figure > 0) {
			t.Errorf("%v is %v", c, figure)
		}
	}
	if y, err := measureY(t.Context(), rivals, all); err != nil || y != all[yardstick][1] {
		t.Errorf("Y alone is %v, %v; all are %v", y, err, all[yardstick])
	}
}

func TestReportNamesWhatIsMissing(t *testing.T) {
	testenv.Outside(t)
	t.Setenv("PATH", t.TempDir())
	_, skipped, err := findRivals(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	text := report(options{1, 1}, results{{defaults.name, "portable"}: {300}}, skipped)
	for _, want := range []string{"Y needs FFTW", "300 µs", "Skipped FFTW", "libfftw3-dev", "Skipped liquid-dsp", "libliquid-dev"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
}

func TestReportGivesTheMedians(t *testing.T) {
	text := report(options{3, 1}, results{
		yardstick:                             {150, 400, 140},
		{defaults.name, "portable"}:           {450, 200, 300},
		{defaults.name + inY, "portable"}:     {2, 3, 1.5},
		{defaults.name + speedUp, "portable"}: {1.8, 1.6},
		{firstSample, "portable"}:             {0.5},
		{verdict.name, "portable"}:            {1.25},
		{uncoded.name, liquid}:                {1000},
	}, nil)
	for _, want := range []string{"Y = 150.0 µs, from 140.0 to 400.0", "2.00 Y, 300 µs", " 1.70\n", "0.50 s", "1.25 × real time", " 123 "} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
}

func TestSubframesComeFromTheReport(t *testing.T) {
	for stderr, want := range map[string]float64{
		"warning\n" + `{"samples": 307200, "sample_rate_hz": 30720000}`: 10,
		`{"blocks_ok": 7, "samples": 999999, "sample_rate_hz": 1}`:      7,
		`{"blocks_ok": 0}`: 0,
		"no report":        0,
	} {
		if got, err := subframesIn(stderr); got != want || (err != nil) != (want == 0) {
			t.Errorf("subframesIn(%q) = %v, %v; want %v", stderr, got, err, want)
		}
	}
}
