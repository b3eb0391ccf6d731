package main

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

// configFrom is the Config that a command line makes of a source's settings.
func configFrom(t *testing.T, metadata string, args ...string) (link.Config, error) {
	t.Helper()
	f := new(cli.FlagSet)
	g := declareSignal(f, true)
	if _, err := f.Parse(args); err != nil {
		return link.Config{}, err
	}
	plan, err := g.plan(t.Context(), radio.Info{Settings: []byte(metadata)})
	if err != nil {
		return link.Config{}, err
	}
	return plan.Config(), nil
}

func TestFlagsOverrideSettingsAndSettingsOverrideMetadata(t *testing.T) {
	const metadata = `{"version":1,"bandwidth_mhz":10,"rb_count":6,"modulation":"bpsk","group_hopping":true,"waveform":"scfdma","mapping":"localized"}`
	file := writeInto(t, t.TempDir(), "saved.json", []byte(`{"version":1,"cell_id":7,"rnti":9}`))
	recorded := func(c *link.Config) {
		c.BandwidthMHz, c.RBCount, c.Modulation, c.GroupHopping = 10, 6, frame.BPSK, true
	}
	for _, c := range []struct {
		args []string
		want func(*link.Config)
	}{
		{nil, recorded},
		{[]string{"--bandwidth", "5MHz", "--group-hopping=off"}, func(c *link.Config) { c.RBCount, c.Modulation = 6, frame.BPSK }},
		{[]string{"--mcs", "20"}, func(c *link.Config) { recorded(c); c.MCS, c.Modulation = 20, "" }},
		{[]string{"--peak", "slm"}, func(c *link.Config) { recorded(c); c.Peak = modem.PeakSLM }},
		{[]string{"--subcarriers", "64"}, func(c *link.Config) { recorded(c); c.Profile, c.Subcarriers, c.RBCount = frame.Custom, 64, 0 }},
		{[]string{"--rnti", "3", "--settings", file}, func(c *link.Config) { c.CellID, c.RNTI = 7, 3 }},
	} {
		want := link.DefaultConfig()
		c.want(&want)
		if got, err := configFrom(t, metadata, c.args...); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q:\n got %+v, %v\nwant %+v", c.args, got, err, want)
		}
	}
}

func TestFlagsThatWouldBeIgnoredAreRefused(t *testing.T) {
	for line, want := range map[string]string{
		"--mcs 5 --modulation qpsk":      "give one",
		"--rb-count 0":                   "needs a resource block",
		"--profile wlan56 --bandwidth 5": "--spacing",
		"--subcarriers 64 --prefix 5":    "such as 5us",
		"--settings samples.cf32":        "carry no settings",
		"--settings absent.json":         "absent.json",
	} {
		if _, err := configFrom(t, "", strings.Fields(line)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %q", line, err, want)
		}
	}
}

func TestSavedSettingsAndRecordingsMakeTheSameSignalAgain(t *testing.T) {
	dir := t.TempDir()
	saved, recording := filepath.Join(dir, "saved.json"), filepath.Join(dir, "a.sigmf-meta")
	send := func(args ...string) string {
		return invoke(t, append([]string{"tx", "--duration", "1ms"}, args...)...).want(statusDone).stdout
	}
	flags := strings.Fields("--bandwidth 1.4 --mcs 12 --cell-id 77 --seed 5 --level -20 --oversample 2")
	want := send(append(flags, "-o", "-")...)
	send(append(flags, "--save-settings", saved)...)
	send(append(flags, "-o", recording)...)
	for _, settings := range []string{saved, recording, filepath.Join(dir, "a.sigmf-data")} {
		if send("--settings", settings, "-o", "-") != want {
			t.Errorf("--settings %s makes other samples", filepath.Base(settings))
		}
	}
	if send("--settings", saved, "--cell-id", "78", "-o", "-") == want {
		t.Error("a flag does not override the settings")
	}
}

func TestPrefixAsLongAsASymbolIsSent(t *testing.T) {
	samples := invoke(t, "tx", "--subcarriers", "48", "--prefix", "66us", "--duration", "20ms", "-o", "-").want(statusDone).stdout
	invokeWith(t, strings.NewReader(samples), "rx", "-", "--rate", "3.84M", "--subcarriers", "48", "--prefix", "66us").want(statusDone)
}
