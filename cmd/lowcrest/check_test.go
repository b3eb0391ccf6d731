package main

import (
	"bytes"
	"encoding/csv"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/pa"
)

type checkObject struct {
	Verdict     string   `json:"verdict"`
	Pass        bool     `json:"pass"`
	NotMeasured []string `json:"not_measured"`
	Binding     string   `json:"binding_limit"`
	OBO         *float64 `json:"obo_db"`
	ACLR        *float64 `json:"aclr_db"`
	Mask        *float64 `json:"mask_margin_db"`
	EVM         *float64 `json:"evm_percent"`
	Least       *float64 `json:"least_obo_db"`
	Rapp        pa.Model `json:"rapp"`
	Supply      pa.Supply
}

// toCheck records 4 ms of a 1.4 MHz signal.
func toCheck(t *testing.T, name string, flags ...string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("package link's tests cover the signal path")
	}
	path := filepath.Join(t.TempDir(), name)
	invoke(t, append([]string{"tx", "-o", path, "--bandwidth", "1.4", "--duration", "4ms"}, flags...)...).want(statusDone)
	return path
}

func checkJSON(t *testing.T, status int, args ...string) checkObject {
	t.Helper()
	return decodeJSON[checkObject](t, invoke(t, append([]string{"check", "--json"}, args...)...).want(status).stdout)
}

func fileText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestCheckGivesAVerdict(t *testing.T) {
	path := toCheck(t, "a.sigmf-meta")
	table := invoke(t, "check", path, "--pa", "rapp:3", "--obo", "0.5").want(statusFailed, "the signal fails ACLR by").stdout
	if !strings.Contains(table, "at least 30 dB") || !strings.Contains(table, "FAIL") {
		t.Errorf("no verdict in:\n%s", table)
	}
	got := checkJSON(t, statusDone, path, "--pa", "rapp:3", "--obo", "4", "--power", "20")
	if !got.Pass || got.NotMeasured == nil || len(got.NotMeasured) > 0 || math.Abs(got.Supply.ClassAWatts-0.2*math.Pow(10, 0.4)) > 0.002 {
		t.Errorf("got %+v", got)
	}
	if louder := checkJSON(t, statusFailed, path, "--pa", "rapp:3", "--obo", "4", "--power", "50"); math.Abs(*got.Mask-*louder.Mask-30) > 1e-9 {
		t.Errorf("30 dB more power moves the mask's margin from %g to %g", *got.Mask, *louder.Mask)
	}
	terminal := checkJSON(t, statusDone, path, "--pa", "rapp:3", "--least-obo")
	station := checkJSON(t, statusDone, path, "--pa", "rapp:3", "--least-obo", "--limits", "base-station")
	if math.Abs(*station.ACLR-45) > 0.15 || *station.Least < *terminal.Least+2 {
		t.Errorf("least back-offs %g and %g, the second at an ACLR of %g", *terminal.Least, *station.Least, *station.ACLR)
	}
	mask := writeInto(t, t.TempDir(), "mask.csv", []byte("from (MHz);to (MHz);dBm;RBW (kHz)\r\n0;0,5;-70;30\r\n"))
	if got := checkJSON(t, statusFailed, path, "--mask", mask); got.Pass || got.Binding != "mask" {
		t.Errorf("under the user's mask: %+v", got)
	}
}

func TestAnIncompleteVerdictFailsOnlyWithStrict(t *testing.T) {
	path := toCheck(t, "a.sigmf-meta") // at a rate that does not reach the UTRA neighbour
	if got := checkJSON(t, statusDone, path); !got.Pass || got.Verdict != "incomplete" {
		t.Errorf("got %+v", got)
	}
	if r := invoke(t, "check", path, "--strict").want(statusFailed, "needs a rate of 11.08 MS/s"); !strings.Contains(r.stdout, "Verdict: incomplete: UTRA ACLR 1 and spurious") {
		t.Errorf("the summary is:\n%s", r.stdout)
	}
	if got := checkJSON(t, statusDone, path, "--strict", "--pa", "rapp:3", "--obo", "5"); got.Verdict != "pass" {
		t.Errorf("through an amplifier: %+v", got)
	}
}

func TestTheFlagsChooseTheLimits(t *testing.T) {
	path := toCheck(t, "a.sigmf-meta", "--bandwidth", "5")
	mask := writeInto(t, t.TempDir(), "mask.csv", []byte("offset (MHz),level (dBr)\n2.5,-20\n10,-90\n"))
	for flags, broken := range map[string]string{
		"": "UTRA ACLR 1", "--no-utra": "", "--aclr 0": "", "--aclr 25": "", "--aclr 31": "UTRA ACLR 1", "--no-utra --mask " + mask: "emission mask",
		"--channel-width 8M": "", "--channel-width 4M": "ACLR by",
	} {
		r := invoke(t, append([]string{"check", path, "--pa", "rapp:3", "--obo", "2.65"}, strings.Fields(flags)...)...)
		if broken == "" {
			r.want(statusDone)
		} else {
			r.want(statusFailed, "the signal fails "+broken)
		}
	}
	invoke(t, "check", path, "--bandwidth", "7").want(statusUsage, "--channel-width 7M")
	invoke(t, "check", path, "--occupied", "6M").want(statusUsage, "no more than the width")
}

func TestAClosedPipeHidesNoVerdict(t *testing.T) {
	path := toCheck(t, "a.sigmf-meta")
	for obo, want := range map[string]int{"0.5": statusFailed, "4": statusDone} {
		reader, stdout := io.Pipe()
		_ = reader.Close()
		if got := run(t.Context(), cli.Env{Stdout: stdout, Stderr: io.Discard}, []string{"check", path, "--pa", "rapp:3", "--obo", obo}); got != want {
			t.Errorf("status %d at %s dB, want %d", got, obo, want)
		}
	}
}

func TestCheckABareRecording(t *testing.T) {
	samples := fileText(t, toCheck(t, "a.cs16", "--rate", "3.9M"))
	bare := []string{"check", "-", "--json", "--format", "cs16", "--rate", "3.9M", "--bandwidth", "1.4"}
	got := decodeJSON[checkObject](t, invokeWith(t, strings.NewReader(samples), bare...).want(statusDone, "was not measured").stdout)
	if !slices.Equal(got.NotMeasured[:2], []string{"mask_margin_db", "evm_percent"}) || got.Mask != nil || got.EVM != nil || got.ACLR == nil {
		t.Errorf("got %+v", got)
	}
	got = decodeJSON[checkObject](t, invokeWith(t, strings.NewReader(samples), append(bare, "--mcs", "10")...).want(statusDone).stdout)
	if got.EVM == nil {
		t.Error("no EVM, though the settings were given")
	}
}

func TestCheckDrawsWhatItMeasured(t *testing.T) {
	path := toCheck(t, "a <b>&.sigmf-meta")
	plot, curves := filepath.Join(t.TempDir(), "a.svg"), filepath.Join(t.TempDir(), "a.csv")
	invoke(t, "check", path, "--pa", "rapp:3", "--obo", "1", "--plot", plot, "--csv", curves).want(statusFailed)
	for _, want := range []string{"a &lt;b&gt;&amp;", ": fails", "(MHz)", "Gaussian noise", "Constellation, EVM", "operating point"} {
		if !strings.Contains(fileText(t, plot), want) {
			t.Errorf("the chart lacks %q", want)
		}
	}
	rows, err := csv.NewReader(strings.NewReader(fileText(t, curves))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	// The mask's first step begins at the channel's edge.
	if !slices.ContainsFunc(rows, func(r []string) bool { return strings.HasPrefix(r[1], "mask") && r[2] == "-0.7" && r[3] == "-10" }) {
		t.Error("the curves lack the mask")
	}
}

func TestCheckAmplifiesAFittedSignalOnce(t *testing.T) {
	fitted := toCheck(t, "fit.sigmf-meta", "--peak", "fit", "--pa", "rapp:3", "--obo", "2", "--duration", "10ms")
	amplified := filepath.Join(t.TempDir(), "out.sigmf-meta")
	invoke(t, "channel", fitted, "-o", amplified, "--pa", "rapp:3").want(statusDone)
	modelled, captured := checkJSON(t, statusDone, fitted), checkJSON(t, statusDone, amplified)
	if captured.OBO != nil || math.Abs(*modelled.EVM-*captured.EVM) > 0.1 || math.Abs(*modelled.ACLR-*captured.ACLR) > 0.3 {
		t.Errorf("EVM %g and %g, ACLR %g and %g", *modelled.EVM, *captured.EVM, *modelled.ACLR, *captured.ACLR)
	}
}

func TestCheckCalibrates(t *testing.T) {
	sent := toCheck(t, "sent.sigmf-meta", "--waveform", "ofdm", "--peak", "none")
	capture, curve := filepath.Join(t.TempDir(), "capture.sigmf-meta"), filepath.Join(t.TempDir(), "curve.csv")
	invoke(t, "channel", sent, "-o", capture, "--pa", "rapp:2", "--obo", "3", "--delay", "999.5", "--cfo", "7k", "--snr", "40").want(statusDone)
	if got := checkJSON(t, statusDone, capture, "--reference", sent, "-o", curve); math.Abs(got.Rapp.Smoothness-2) > 0.05 {
		t.Errorf("the best fit is %v", got.Rapp)
	}
	plot := filepath.Join(t.TempDir(), "curve.svg")
	printed := invoke(t, "check", capture, "--reference", sent, "--plot", plot).want(statusDone, "delay 999.50 samples").stdout
	if printed != fileText(t, curve) || !strings.Contains(fileText(t, plot), "AM/PM") {
		t.Errorf("no chart, or stdout is not the curve:\n%s", printed)
	}
	truth, copied := checkJSON(t, statusDone, sent, "--pa", "rapp:2", "--least-obo"), checkJSON(t, statusDone, sent, "--pa", curve, "--least-obo")
	if math.Abs(*truth.Least-*copied.Least) > 0.1 {
		t.Errorf("the least back-off is %g dB through the amplifier and %g dB through its curve", *truth.Least, *copied.Least)
	}
}

func TestCheckUsage(t *testing.T) {
	path := toCheck(t, "a.sigmf-meta")
	text := []byte("-20,10\n-10,19\n0,24\n")
	curve, bad := writeInto(t, t.TempDir(), "curve.csv", text), writeInto(t, t.TempDir(), "bad.csv", []byte("-20,10\n-15,15\n-10,x\n0,24\n"))
	twice := filepath.Join(t.TempDir(), "a.png")
	for want, flags := range map[string][]string{
		"for two outputs":     {"--plot", twice, "--csv", twice},
		"add --obo":           {"--pa", "rapp:3"},
		"add --pa":            {"--least-obo"},
		"infinite drive":      {"--pa", "rapp:3", "--obo", "0"},
		"row 3":               {"--pa", bad, "--obo", "3"},
		".png, .svg or .pdf":  {"--plot", "a.jpg"},
		"same file":           {"--pa", curve, "--obo", "3", "--csv", curve},
		"go with --reference": {"-o", "a.csv"},
		"leave out --pa":      {"--reference", path, "--pa", "rapp:3"},
	} {
		invoke(t, append([]string{"check", path}, flags...)...).want(statusUsage, want)
	}
	if fileText(t, curve) != string(text) {
		t.Error("the curve was overwritten")
	}
	invokeWith(t, bytes.NewReader(make([]byte, 80000)), "check", "-", "--rate", "30.72M").want(statusFailed, "silent")
}

func TestCheckListsInBandEmissionThatItCouldNotMeasure(t *testing.T) {
	b := newBench(t)
	b.run("tx -o @a.sigmf-meta --bandwidth 1.4 --rb-count 3 --duration 3ms").want(statusDone)
	table := b.run("check @a.sigmf-meta --cell-id 99").want(statusDone, "EVM was not measured").stdout
	if _, row, _ := strings.Cut(table, "in-band emission"); !strings.Contains(row, "not measured") {
		t.Errorf("the table is\n%s", table)
	}
}
