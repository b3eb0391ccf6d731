package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
)

// powerShare returns the share of a cf32 recording's power that lies between two frequencies, by gonum's FFT.
func powerShare(t *testing.T, cf32 []byte, rateHz float64) func(lowHz, highHz float64) float64 {
	t.Helper()
	const size = 4096
	samples := make([]complex64, len(cf32)/8)
	if _, err := binary.Decode(cf32, binary.LittleEndian, samples); err != nil || len(samples) < size {
		t.Fatal(len(samples), err)
	}
	fft, segment, power, total := fourier.NewCmplxFFT(size), make([]complex128, size), make([]float64, size), 0.0
	for ; len(samples) >= size; samples = samples[size/2:] {
		for i := range segment {
			segment[i] = complex128(samples[i])
		}
		for i, bin := range fft.Coefficients(nil, window.HannComplex(segment)) {
			power[i] += real(bin * cmplx.Conj(bin))
			total += real(bin * cmplx.Conj(bin))
		}
	}
	return func(lowHz, highHz float64) (share float64) {
		for i, p := range power {
			if hz := fft.Freq(i) * rateHz; hz >= lowHz && hz < highHz {
				share += p / total
			}
		}
		return share
	}
}

type verdictReport struct {
	Verdict string
	Binding string `json:"binding_limit"`
}

func (b bench) wantVerdict(line string, status int, verdict string) verdictReport {
	b.t.Helper()
	got := decodeJSON[verdictReport](b.t, b.run(line+" --json").want(status).stdout)
	if got.Verdict != verdict {
		b.t.Errorf("%s: %+v, want %s", line, got, verdict)
	}
	return got
}

func TestNarrowChannelsHoldTheirSignal(t *testing.T) {
	t.Parallel()
	for _, widthHz := range []float64{10e3, 12.5e3, 200e3, 500e3, 1.3e6} {
		b := newBench(t)
		sent := b.payload("sent", 5000)
		b.run(fmt.Sprintf("tx @sent -o @a.sigmf-meta --bandwidth %gk", widthHz/1e3)).want(statusDone)
		share := powerShare(t, b.read("a.sigmf-data"), 4*widthHz)
		if outside, below := 1-share(-widthHz/2, widthHz/2), share(-widthHz, 0); outside > 1e-7 || math.Abs(below-0.5) > 0.015 {
			t.Errorf("%g Hz: %g of the power is outside the channel, and %g below the carrier", widthHz, outside, below)
		}
		b.wantVerdict("check @a.sigmf-meta", statusDone, "pass")
		// A cheap radio at 435 MHz.
		b.run("channel @a.sigmf-meta -o @b.sigmf-meta --cfo 10k --clock-ppm 23 --snr 8").want(statusDone)
		if b.run("rx @b.sigmf-meta -o @got").want(statusDone); !bytes.Equal(b.read("got"), sent) {
			t.Errorf("%g Hz: the payload has changed", widthHz)
		}
	}
}

func TestNarrowChannelAtEveryMCSAndADonglesRate(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	sent := b.payload("sent", 200)
	for _, mcs := range []int{0, 1, 10, 11, 20, 21, 28} {
		flags := fmt.Sprintf(" --bandwidth 200k --rate 2.4M --format cu8 --mcs %d", mcs)
		samples := b.run("tx @sent -o -" + flags).want(statusDone).stdout
		if got := invokeWith(t, strings.NewReader(samples), b.args("rx - -o -"+flags)...).want(statusDone).stdout; got != string(sent) {
			t.Errorf("MCS %d: the payload has changed", mcs)
		}
	}
}

func TestNarrowLimitsFailADistortedSignal(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.run("tx -o @a.sigmf-meta --bandwidth 25k --duration 2s").want(statusDone)
	b.wantVerdict("check @a.sigmf-meta --pa rapp:3 --obo 4", statusDone, "pass")
	b.wantVerdict("check @a.sigmf-meta --pa rapp:3 --obo 1", statusFailed, "fail")
	for _, power := range []string{"-30", "50"} { // the mask is relative
		b.wantVerdict("check @a.sigmf-meta --pa rapp:3 --obo 4 --power "+power, statusDone, "pass")
		if got := b.wantVerdict("check @a.sigmf-meta --pa rapp:3 --obo 1.5 --aclr 0 --power "+power, statusFailed, "fail"); got.Binding != "mask" {
			t.Errorf("at %s dBm it fails by %s", power, got.Binding)
		}
	}
	b.wantVerdict("check @a.sigmf-meta --channel-width 12.5k", statusFailed, "fail")
	const keying = "tx -o hackrf --freq 435M --bandwidth 25k --lo-offset 1M --dry-run --pa rapp:3 --obo "
	b.run(keying + "4").want(statusDone)
	b.run(keying+"1").want(statusFailed, "not keyed")
}

func TestNarrowChannelIsCheckedFarFromTheLO(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.run("tx -o @a.sigmf-meta --bandwidth 50k --rate 4M --lo-offset 1M --duration 300ms").want(statusDone)
	b.wantVerdict("check @a.sigmf-meta", statusDone, "pass")
}

func TestNarrowFitFollowsItsChannel(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	b.run("tx --bandwidth 5 --peak fit --pa rapp:3 --save-settings @lte.json").want(statusDone)
	b.run("tx --settings @lte.json --bandwidth 200k --save-settings @wide.json").want(statusDone)
	b.run("tx --settings @wide.json --bandwidth 25k -o @a.sigmf-meta --duration 1s").want(statusDone)
	got := decodeJSON[struct {
		Verdict string
		OBODB   float64 `json:"obo_db"`
	}](t, b.run("check @a.sigmf-meta --limits terminal --json").want(statusDone).stdout)
	// Clipping alone needs 1.9 dB.
	if got.Verdict != "pass" || got.OBODB > 1 {
		t.Errorf("the fit has %+v", got)
	}
	b.run("rx @a.sigmf-meta").want(statusDone)
}

func TestBandwidthChoosesTheProfile(t *testing.T) {
	const narrow = `{"version":1,"profile":"narrow","bandwidth_mhz":0.2}`
	for _, c := range []struct{ settings, flags, want string }{
		{"", "--bandwidth 0.2", "narrow 0.2"},
		{`{"version":1,"rb_count":6}`, "--bandwidth 12.5k", "narrow 0.0125"},
		{narrow, "--mcs 3", "narrow 0.2"},
		{narrow, "--bandwidth 1.4", "lte 1.4"},
		{narrow, "--profile lte", "lte 5"},
		{"", "--bandwidth 4", "LTE has no 4 MHz"},
		{"", "--bandwidth 200", "such as 200k"},
		{"", "--bandwidth 9k", "from 10 kHz"},
		{"", "--profile narrow", "narrow 0.2"},
		{"", "--profile lte --bandwidth 200k", "use the narrow profile"},
		{"", "--bandwidth 200k --spacing 1k", "use the custom profile"},
	} {
		cfg, err := configFrom(t, c.settings, strings.Fields(c.flags)...)
		if got := fmt.Sprint(cfg.Profile, " ", cfg.BandwidthMHz, err); !strings.Contains(got, c.want) {
			t.Errorf("%s over %s: %s, want %s", c.flags, c.settings, got, c.want)
		}
	}
}

func TestNarrowChannelCrossesTwoRadios(t *testing.T) {
	t.Parallel()
	for _, flags := range []string{" --bandwidth 200k", " --bandwidth 12.5k --lo-offset 500k"} {
		b := newBench(t)
		sent := b.payload("sent", 200)
		sender := b.start("tx @sent -o hackrf --freq 435M"+flags, "UNPACED=1")
		sender.want(statusDone, "mask margin")
		air := writeInto(t, b.dir, "air.cs8", sender.Air())
		if b.start("rx hackrf --freq 435M -o @got"+flags, "UNPACED=1", "RX="+air).want(statusDone); !bytes.Equal(b.read("got"), sent) {
			t.Errorf("%s: the payload has changed", flags)
		}
	}
}
