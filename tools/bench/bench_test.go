package main

import (
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

func TestEveryWorkRunsOnEveryPath(t *testing.T) {
	testenv.Program(t, "go")
	p, err := buildProduct(t.Context(), t.TempDir(), 10)
	if err != nil {
		t.Fatal(err)
	}
	best := results{}
	if err := p.measure(t.Context(), best); err != nil {
		t.Fatal(err)
	}
	if want := (len(works) + 2) * len(simd.All()); len(best) != want {
		t.Errorf("%d measurements, want %d: %v", len(best), want, best)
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
	best := results{}
	for _, r := range rivals {
		if err := r.measure(t.Context(), best); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []cell{yardstick, {transformName(8192), fftw}, {uncoded.name, liquid}, {uncoded.name, gnuRadio}} {
		if !(best[c] > 0) {
			t.Errorf("%v is %v", c, best[c])
		}
	}
}

func TestReportNamesWhatIsMissing(t *testing.T) {
	testenv.Outside(t)
	t.Setenv("PATH", t.TempDir())
	_, skipped, err := findRivals(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	text := report(options{1, 1}, results{{defaults.name, "portable"}: 300}, skipped)
	for _, want := range []string{"Y needs FFTW", "300 µs", "Skipped FFTW", "libfftw3-dev", "Skipped liquid-dsp", "libliquid-dev"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
}

func TestReportGivesTheBestTimeInY(t *testing.T) {
	best := results{yardstick: 150, {oneThread, "portable"}: 340, {twoThreads, "portable"}: 200, {uncoded.name, liquid}: 1000}
	for _, microseconds := range []float64{450, 300, 600} {
		best.note(cell{defaults.name, "portable"}, microseconds)
	}
	text := report(options{3, 1}, best, nil)
	for _, want := range []string{"2.00 Y, 300 µs", " 1.70\n", " 123 "} {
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
