package main

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"
)

const smallSignal = " --bandwidth 1.4 --duration 3ms"

func recordSmallSignals(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, line := range []string{"tx -o a.sigmf-meta", "tx -o a.cf32", "tx -o slm.cf32 --peak slm", "tx -o slm.sigmf-meta --peak slm"} {
		invoke(t, strings.Fields(line+smallSignal)...).want(statusDone)
	}
}

// Each flag that is called ignored must leave the status, the results and the file written as they are without it.
func TestIgnoredFlagsDrawAWarningAndChangeNothing(t *testing.T) {
	recordSmallSignals(t)
	for line, flags := range map[string][]string{
		"tx -o out.cf32" + smallSignal:                      {"--gain=20", "--amp", "--ppm=3", "--bias-tee", "--force", "--hash", "--freq=915M"},
		"tx -o out.cf32 --rb-count 2" + smallSignal:         {"--sequence-hopping"},
		"tx -o out.cf32 --profile wlan56 --duration 1ms":    {"--group-hopping"},
		"tx --save-settings out.json":                       {"--duration=1s", "--loop", "--format=cs8", "--aclr=40", "--freq=915M"},
		"tx -o out.cf32 --dry-run":                          {"--save-settings=out.json"},
		"play a.cf32 --in-rate 7.68M -o out.cf32":           {"--lna=8", "--gain=3", "--ppm=9", "--ignore-hash", "--freq=1G"},
		"play a.sigmf-meta -o hackrf --freq 915M --dry-run": {"--vga=8"},
		"play hackrf -o out.cf32 --freq 915M --dry-run":     {"--gain=8"},
		"rx a.sigmf-meta --json":                            {"--vga=8", "--peak=none", "--evm-budget=3", "--rounds=2", "--seed=5", "--oversample=2", "--shaping=none"},
		"check a.sigmf-meta --json":                         {"--amp", "--peak=ring", "--evm-budget=3", "--raw", "--first-subframe=4", "--no-pa", "--seed=5"},
		"channel a.sigmf-meta -o out.cf32 --cfo 1k":         {"--seed=4", "--snr-width=1M", "--mcs=3", "--cell-id=9", "--evm-budget=3", "--waveform=ofdm", "--freq=1G"},
		"channel a.sigmf-meta -o out.cf32 --snr 9":          {"--waveform=fdss", "--shaping=rrc", "--oversample=2"},
		"ber ofdm --bandwidth 1.4 --ebn0 2 --blocks 2":      {"--raw", "--waveform=cazac"},
	} {
		outcome := func(more ...string) (result, []byte) {
			r := invoke(t, append(strings.Fields(line), more...)...)
			samples, _ := os.ReadFile("out.cf32")
			settings, _ := os.ReadFile("out.json")
			_, _ = os.Remove("out.cf32"), os.Remove("out.json")
			results, _, _ := strings.Cut(strings.TrimSuffix(r.stdout, "}\n"), `,"warnings"`)
			return r, slices.Concat([]byte(results), samples, settings)
		}
		plain, want := outcome()
		if plain.want(statusDone); strings.Contains(plain.stderr, "ignored") {
			t.Errorf("%s: %s", line, plain.stderr)
		}
		for _, flag := range flags {
			name, _, _ := strings.Cut(flag, "=")
			r, got := outcome(flag)
			if r.status != statusDone || strings.Count(r.stderr, "warning: "+name+" is ignored: ") != 1 || !bytes.Equal(got, want) {
				t.Errorf("%s %s: status %d, same output %t\n%s", line, flag, r.status, bytes.Equal(got, want), r.stderr)
			}
		}
	}
}

func TestFlagsWithAnEffectAreNotCalledIgnored(t *testing.T) {
	recordSmallSignals(t)
	for _, line := range []string{
		"rx slm.cf32 --rate 7.68M --bandwidth 1.4 --peak slm --candidates 16",
		"rx slm.sigmf-meta --peak none",
		"rx a.sigmf-meta --lo-offset 1k --raw --ignore-hash",
		"check a.cf32 --rate 7.68M --bandwidth 1.4 --peak clip", // which has it demodulate
		"channel a.sigmf-meta -o b.sigmf-meta --mcs 3 --freq 1G --hash --snr 9 --seed 2",
		"tx -o b.sigmf-meta --rb-count 2 --sequence-hopping --lo-offset 1M" + smallSignal,
		"tx -o b.cs8 --freq 915M" + smallSignal,
		"tx -o hackrf --freq 915M --gain 9 --amp --ppm 2 --force --dry-run" + smallSignal,
		"play hackrf -o b.cf32 --freq 915M --lna 8 --amp --dry-run",
		"ber ofdm clip --waveform cazac --bandwidth 1.4 --ebn0 2 --blocks 2",
	} {
		if r := invoke(t, strings.Fields(line)...); r.status == statusUsage || strings.Contains(r.stderr, " ignored: ") {
			t.Errorf("%s: status %d\n%s", line, r.status, r.stderr)
		}
	}
	invoke(t, "channel", "a.sigmf-meta", "-o", "b.sigmf-meta", "--peak", "clip").want(statusDone, "channel does not treat peaks", "play --peak")
}

func TestCheckReportsTheImbalanceThatChannelMakes(t *testing.T) {
	recordSmallSignals(t)
	invoke(t, strings.Fields("channel slm.sigmf-meta -o b.sigmf-meta --iq-gain 0.5 --iq-phase -3 --cfo 2k")...).want(statusDone)
	got := decodeJSON[struct {
		GainDB   float64 `json:"iq_gain_db"`
		PhaseDeg float64 `json:"iq_phase_deg"`
		ImageDB  float64 `json:"iq_image_db"`
		Origin   string  `json:"iq_origin"`
	}](t, invoke(t, "check", "b.sigmf-meta", "--json").stdout)
	if rounded(got.GainDB, 0.05) != 0.5 || rounded(got.PhaseDeg, 0.25) != -3 || rounded(got.ImageDB, 1) != -28 || got.Origin != "receiver" {
		t.Errorf("got %+v", got)
	}
	if text := invoke(t, "check", "b.sigmf-meta").stdout; !strings.Contains(text, "dBc (the receiver's)") {
		t.Errorf("the summary lacks the imbalance:\n%s", text)
	}
}
