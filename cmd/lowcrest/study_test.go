package main

import (
	"context"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
)

// readMode reads a mode as a study with these flags would.
func readMode(tb testing.TB, text string, flags ...string) (link.Config, error) {
	f := &cli.FlagSet{}
	m := declareModes(f, "")
	if _, err := f.Parse(flags); err != nil {
		tb.Fatal(err)
	}
	base, err := m.base(context.Background())
	if err != nil {
		tb.Fatal(err)
	}
	mode, err := m.mode(context.Background(), base, text)
	if err != nil {
		return link.Config{}, err
	}
	cfg := mode.Plan.Config()
	cfg.Method = cfg.Resolve()
	return cfg, nil
}

func TestModesAreWhatTheFlagsWouldSend(t *testing.T) {
	for _, c := range []struct {
		mode, flags string
		is          func(link.Config) bool
	}{
		{"SC-FDMA", "", func(c link.Config) bool { return c.Waveform == modem.SCFDMA && c.Peak == modem.PeakNone }},
		{"ofdm", "--peak clip", func(c link.Config) bool { return c.Waveform == modem.OFDM && c.Peak == modem.PeakClip }},
		{"plain", "--peak clip", func(c link.Config) bool { return c.Peak == modem.PeakNone }},
		{"slm + Candidates=4", "", func(c link.Config) bool { return c.Waveform == modem.OFDM && c.Candidates == 4 }},
		{"fdss+π/2-BPSK", "--mcs 20", func(c link.Config) bool { return c.Modulation == frame.Pi2BPSK }},
		{"mcs=20", "--modulation bpsk", func(c link.Config) bool { return c.Modulation == "" && c.MCS == 20 }},
		{"clip", "--evm-budget 12 --bandwidth 10", func(c link.Config) bool { return c.EVMBudgetPercent == 12 && c.BandwidthMHz == 10 }},
		{"IFDMA+rrc+uncoded", "", func(c link.Config) bool {
			return c.Mapping == modem.Interleaved && c.Shaping == modem.ShapingRRC && c.FEC == frame.NoFEC
		}},
		{"fit+hackrf+best", "--pa rapp:2", func(c link.Config) bool { return c.Fit.Effort == link.EffortBest && c.Fit.BandHz == 5.12e6 }},
		{"fit", "--pa rapp:2 --obo 2 --aclr 40", func(c link.Config) bool {
			return c.Fit.Amplifier.Smoothness == 2 && c.Fit.TargetOBODB == 2 && c.Fit.Limits.ACLRDB == 40
		}},
	} {
		if cfg, err := readMode(t, c.mode, strings.Fields(c.flags)...); err != nil || !c.is(cfg) {
			t.Errorf("%q with %q is %+v, error %v", c.mode, c.flags, cfg, err)
		}
	}
}

func TestStudiesRefuseBadUsageAtOnce(t *testing.T) {
	dir := t.TempDir()
	curve := writeInto(t, dir, "curve.csv", []byte("-30,-30\n-20,-20\n-10,-10.1\n0,-2\n5,-1\n"))
	for line, phrase := range map[string]string{
		"compare ofmd":                          "did you mean ofdm",
		"compare ofdm+scfdma":                   "both set --waveform",
		"compare scfdma+slm":                    "ofdm waveform only",
		"compare clip+mu=3":                     "--peak mulaw",
		"compare clip+rounds=x":                 "rounds=x",
		"compare clip+best":                     "for a fit",
		"compare fit":                           "add --pa",
		"compare ,":                             "empty",
		"compare --obo 3":                       "needs an amplifier",
		"compare --blocks 5":                    "add --pa",
		"compare --plot a.gif":                  ".png",
		"compare --ccdf a.txt":                  ".csv",
		"compare --csv -":                       "file's name",
		"compare --csv X/a.csv --ccdf X/a.csv":  "two outputs",
		"compare --pa CURVE --csv CURVE":        "same file",
		"ber --ebn0 0:2:20":                     "step last",
		"ber --ebn0 0:90:0.01":                  "longer steps",
		"ber --ebn0 1e9":                        "out of range",
		"ber --pa rapp:3":                       "--obo",
		"ber --pa rapp:3 --obo 0":               "infinite",
		"ber --cfo 1k --receiver ideal":         "real one",
		"ber --doppler 70":                      "fading",
		"ber --delay 1e9":                       "too long",
		"ber --aclr 40":                         "fit",
		"gdft --rb-count 6 --subcarriers 72":    "give one",
		"gdft --subcarriers 4096 --blocks 5000": "1 to 4096 blocks",
		"reproduce cazac-paper":                 "did you mean cazac-papr",
	} {
		args := strings.Fields(line)
		for i := range args {
			args[i] = strings.NewReplacer("CURVE", curve, "X", dir).Replace(args[i])
		}
		invoke(t, args...).want(statusUsage, phrase)
	}
}

// readTable returns a CSV's rows, by heading.
func readTable(t *testing.T, path string) (rows []map[string]string) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, cell := range record {
			row[records[0][i]] = cell
		}
		rows = append(rows, row)
	}
	return rows
}

func wantCell(t *testing.T, row map[string]string, key string, want float64) {
	t.Helper()
	if got, err := strconv.ParseFloat(row[key], 64); err != nil || math.Abs(got-want) > 1e-6*math.Abs(want) {
		t.Errorf("the CSV's %s is %q, and the JSON's %g", key, row[key], want)
	}
}

func wantPrinted(t *testing.T, r result, phrases ...string) result {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(r.want(statusDone).stdout, phrase) {
			t.Errorf("%q is not in\n%s", phrase, r.stdout)
		}
	}
	return r
}

func wantInFile(t *testing.T, path string, phrases ...string) {
	t.Helper()
	text, err := os.ReadFile(path)
	for _, phrase := range phrases {
		if !strings.Contains(string(text), phrase) {
			t.Errorf("%s lacks %q; error %v", filepath.Base(path), phrase, err)
		}
	}
}

func TestCompareRanksThroughAnAmplifier(t *testing.T) {
	if testing.Short() {
		t.Skip("fits a signal")
	}
	dir := t.TempDir()
	plot, table, ccdf := filepath.Join(dir, "a.svg"), filepath.Join(dir, "a.csv"), filepath.Join(dir, "ccdf.csv")
	r := invoke(t, "compare", "tr,fit", "--bandwidth", "1.4", "--pa", "rapp:3", "--blocks", "100", "--plot", plot, "--csv", table, "--ccdf", ccdf, "--json").want(statusDone)
	modes := decodeJSON[compareReport](t, r.stdout).Modes
	if len(modes) != 3 || modes[0].Mode != "fit" || modes[0].NetGainDB < 0.7 || modes[1].Mode != "plain SC-FDMA" || modes[2].BitRateShare > 0.97 {
		t.Fatalf("%+v", modes)
	}
	wantCell(t, readTable(t, table)[0], "net_gain_db", modes[0].NetGainDB)
	wantInFile(t, plot, ">fit<", "% of the bits", "Net link gain")
	wantInFile(t, ccdf, "Per sample,tr,")
}

func TestCompareTakesTheModesThatSuit(t *testing.T) {
	if testing.Short() {
		t.Skip("measures several modes")
	}
	r := wantPrinted(t, invoke(t, "compare", "--bandwidth", "1.4", "--rb-count", "2"), "PAPR", "ofdm+tr", "fdss+pi2bpsk")
	if strings.Contains(r.stdout, "slm") {
		t.Errorf("SLM needs more than 24 subcarriers, but is in\n%s", r.stdout)
	}
}

func TestBERWritesEveryForm(t *testing.T) {
	dir := t.TempDir()
	plot, table := filepath.Join(dir, "a.svg"), filepath.Join(dir, "a.csv")
	args := strings.Fields("ber ofdm+uncoded --bandwidth 1.4 --ebn0 4,0:2:2 --blocks 20")
	points := decodeJSON[berReport](t, invoke(t, append(args, "--plot", plot, "--csv", table, "--json")...).want(statusDone).stdout).Points
	if len(points) != 3 || points[2].EbN0DB != 4 || math.Abs(points[2].BER/0.0125-1) > 0.25 {
		t.Fatalf("%+v", points)
	}
	wantCell(t, readTable(t, table)[2], "ber", points[2].BER)
	wantInFile(t, plot, "ofdm+uncoded", "theory")
	wantPrinted(t, invoke(t, args...), "ideal receiver", "1.25e-02")
}

func TestGDFTWritesPhasesThatTxSends(t *testing.T) {
	if testing.Short() {
		t.Skip("scores many blocks")
	}
	file := filepath.Join(t.TempDir(), "phases.json")
	wantPrinted(t, invoke(t, "gdft", "--rb-count", "2", "--blocks", "300", "-o", file), "optimised", "built-in")
	r := invoke(t, "compare", "scfdma", "gdft+phases="+file, "--bandwidth", "1.4", "--rb-count", "2", "--modulation", "bpsk", "--json").want(statusDone)
	if modes := decodeJSON[compareReport](t, r.stdout).Modes; modes[0].PAPRDB-modes[1].PAPRDB < 1 {
		t.Errorf("on the air the PAPR goes from %.2f to %.2f dB", modes[0].PAPRDB, modes[1].PAPRDB)
	}
}

func TestReproduceWritesEveryForm(t *testing.T) {
	wantPrinted(t, invoke(t, "reproduce", "gdft-ex2", "CODE-PAPR"), "3.98     2.98 dB", "two tones", "code-papr")
	if testing.Short() {
		return
	}
	dir := t.TempDir()
	plot, table, curves := filepath.Join(dir, "a.svg"), filepath.Join(dir, "a.csv"), filepath.Join(dir, "curves.csv")
	r := invoke(t, "reproduce", "sf-true-gain", "--plot", plot, "--csv", table, "--curves", curves, "--json").want(statusDone)
	claims := decodeJSON[reproduceReport](t, r.stdout).Claims
	if len(claims) != 1 || math.Abs(claims[0].Value) > 0.02 {
		t.Fatalf("%+v", claims)
	}
	wantCell(t, readTable(t, table)[0], "published", 0.7)
	wantInFile(t, plot, "SF-IFDMA")
	wantInFile(t, curves, "B = 4")
}

func FuzzRange(f *testing.F) {
	for _, text := range []string{"3", "0:12", "-2dB:2dB:0.1", "0:2:20", "1:1", "0:1:1e-300", "::", "1:2:3:4"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		values, err := parseRange(text)
		if err == nil && (len(values) == 0 || len(values) > study.MaxSweepPoints+1 || !slices.IsSorted(values) || !(math.Abs(values[len(values)-1]) <= study.MaxEbN0DB+1e-6)) {
			t.Errorf("%q gives %v", text, values)
		}
	})
}

func FuzzMode(f *testing.F) {
	for _, text := range []string{"ofdm+clip", "slm+candidates=4", "subcarriers=4+bpsk+code", "+", "=", "mcs=", "fit", "superframe=4+rrc"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.ContainsAny(text, `/\:`) {
			t.Skip("may name a file or a device")
		}
		if cfg, err := readMode(t, text); err == nil && cfg.Validate() != nil {
			t.Errorf("%q gives settings that are not valid: %v", text, cfg.Validate())
		}
	})
}
