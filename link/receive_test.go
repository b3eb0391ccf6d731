package link

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// bare is an unshaped signal at its nominal rate, so that subframes can be cut out by index.
func bare(mhz float64) Config {
	c := DefaultConfig()
	c.BandwidthMHz, c.Peak, c.Shaping, c.Oversample = mhz, modem.PeakNone, modem.ShapingNone, 1
	return c
}

// Sizes of bare(1.4).
const (
	bareSubframe = 1920
	bareBlock    = 129
	bareCapacity = bareBlock - frame.HeaderBytes
)

// onAir is a signal in memory.
type onAir struct {
	t       *testing.T
	cfg     Config
	payload []byte
	samples []complex64
	rateHz  float64
}

// broadcast makes a signal of a seeded payload, or of the test pattern for a negative size.
func broadcast(t *testing.T, c Config, size int, o SignalOptions) onAir {
	t.Helper()
	a := onAir{t: t, cfg: c}
	var payload io.Reader
	if size >= 0 {
		a.payload = make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(a.payload)
		payload = bytes.NewReader(a.payload)
	}
	signal, err := NewSignal(t.Context(), c, payload, o)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = signal.Close() }()
	a.rateHz = signal.Info().RateHz
	for chunk := make([]complex64, 1<<14); err == nil; {
		var n int
		n, err = signal.Read(chunk)
		a.samples = append(a.samples, chunk[:n]...)
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return a
}

func (a onAir) with(samples ...[]complex64) onAir {
	a.samples = slices.Concat(samples...)
	return a
}

// without silences subframes of bare(1.4).
func (a onAir) without(subframes ...int) onAir {
	a = a.with(a.samples)
	for _, i := range subframes {
		clear(a.samples[i*bareSubframe:][:bareSubframe])
	}
	return a
}

func (a onAir) through(c channel.Config) onAir {
	a.t.Helper()
	c.OccupiedHz = 0.9e6 * a.cfg.BandwidthMHz
	samples, err := channel.Apply(c, a.rateHz, a.samples)
	if err != nil {
		a.t.Fatal(err)
	}
	return a.with(samples)
}

func (a onAir) source() radio.Source {
	return radio.FromSamples(a.samples, radio.Info{RateHz: a.rateHz})
}

func (a onAir) receive(o ReceiveOptions) ([]byte, Reception, error) {
	var payload bytes.Buffer
	r, err := Receive(a.t.Context(), a.cfg, a.source(), &payload, o)
	return payload.Bytes(), r, err
}

func (a onAir) wantWhole(o ReceiveOptions) Reception {
	a.t.Helper()
	got, r, err := a.receive(o)
	if err != nil || !bytes.Equal(got, a.payload) || !r.Payload.Whole {
		a.t.Fatalf("%g MHz: %d bytes of %d came back, %+v: %v", a.cfg.BandwidthMHz, len(got), len(a.payload), r, err)
	}
	return r
}

func TestReceiveReturnsEveryByte(t *testing.T) {
	widths := frame.BandwidthsMHz()
	if testing.Short() {
		widths = widths[:1]
	}
	for _, mhz := range widths {
		c := DefaultConfig()
		c.BandwidthMHz = mhz
		layout, err := c.Layout()
		if err != nil {
			t.Fatal(err)
		}
		for threads, size := range []int{0, 1, layout.BlockBytes - frame.HeaderBytes} {
			if r := broadcast(t, c, size, SignalOptions{}).wantWhole(ReceiveOptions{Threads: threads}); !r.Verified || r.BlocksBad > 0 {
				t.Errorf("%g MHz, %d bytes: %+v", mhz, size, r)
			}
		}
	}
}

func TestReceiveKeepsGoodBytesInPlace(t *testing.T) {
	for _, raw := range []bool{false, true} {
		c, each := bare(1.4), bareCapacity
		if c.Raw = raw; raw {
			each = bareBlock
		}
		a := broadcast(t, c, 16*each, SignalOptions{}).without(2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)
		// Subframe 14 keeps its references and loses its data.
		for _, symbols := range []int{0, 600, 960, 1560} {
			clear(a.samples[14*bareSubframe+symbols:][:350])
		}
		want := slices.Clone(a.payload)
		clear(want[2*each : 13*each])
		clear(want[14*each : 15*each])
		ranges := []frame.Range{{Start: int64(2 * each), End: int64(13 * each)}, {Start: int64(14 * each), End: int64(15 * each)}}

		path := filepath.Join(t.TempDir(), "payload")
		file, err := os.Create(path)
		if err != nil {
			t.Fatal(err)
		}
		_, fileErr := Receive(t.Context(), c, a.source(), file, ReceiveOptions{})
		_ = file.Close()
		inFile, _ := os.ReadFile(path)
		got, r, err := a.receive(ReceiveOptions{})
		if err == nil || fileErr == nil || !bytes.Equal(got, want) || !bytes.Equal(inFile, want) {
			t.Errorf("raw %v: %d bytes and %d in the file, errors %v and %v", raw, len(got), len(inFile), err, fileErr)
		}
		if !slices.Equal(r.Payload.Missing, ranges) || r.BlocksBad != 12 || r.BlocksMissed != 11 || r.Verified {
			t.Errorf("raw %v: %+v, missing %v", raw, r, r.Payload.Missing)
		}
	}
}

func TestReceiveIntoAFileInUse(t *testing.T) {
	a := broadcast(t, bare(1.4), 3*bareCapacity, SignalOptions{}).without(1)
	want := slices.Clone(a.payload)
	clear(want[bareCapacity : 2*bareCapacity])
	old := bytes.Repeat([]byte{0xff}, len(want))
	for name, test := range map[string]struct {
		flag         int
		before, want []byte
	}{
		"overwritten":        {0, old, want},
		"appended to":        {os.O_APPEND, old, slices.Concat(old, want)},
		"appended to, empty": {os.O_APPEND, nil, want},
	} {
		path := filepath.Join(t.TempDir(), "payload")
		if err := os.WriteFile(path, test.before, 0o600); err != nil {
			t.Fatal(err)
		}
		file, err := os.OpenFile(path, os.O_WRONLY|test.flag, 0)
		if err != nil {
			t.Fatal(err)
		}
		_, err = Receive(t.Context(), a.cfg, a.source(), file, ReceiveOptions{})
		_ = file.Close()
		if got, _ := os.ReadFile(path); !bytes.Equal(got, test.want) {
			t.Errorf("%s: the file has the wrong %d bytes, after %v", name, len(got), err)
		}
	}
}

func TestReceiveNamesAMissingStartOrEnd(t *testing.T) {
	a := broadcast(t, bare(1.4), 4*bareCapacity, SignalOptions{})
	for want, samples := range map[string][]complex64{
		"start is missing": a.samples[bareSubframe+700:], "end is missing": a.samples[:3*bareSubframe+700],
	} {
		if _, _, err := a.with(samples).receive(ReceiveOptions{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
	if _, r, err := a.receive(ReceiveOptions{Duration: 2 * time.Millisecond}); err == nil || r.Samples != 2*bareSubframe || r.BlocksOK != 2 {
		t.Errorf("in 2 ms: %+v, %v", r, err)
	}
}

// An underrun moves everything after it, so only the numbers show what a raw stream lost.
func TestReceiveRawAcrossAnUnderrun(t *testing.T) {
	c := bare(1.4)
	c.Raw = true
	a := broadcast(t, c, 7*bareBlock, SignalOptions{})
	for _, cut := range []int{200, 900, 1300} {
		at := 3*bareSubframe + cut
		got, r, err := a.with(a.samples[:at], make([]complex64, 7777), a.samples[at:]).receive(ReceiveOptions{})
		want := slices.Clone(a.payload)
		if err != nil {
			clear(want[3*bareBlock : 4*bareBlock])
		}
		if !bytes.Equal(got, want) || r.Bursts != 2 {
			t.Errorf("cut at %d: %d bytes of %d, %+v, %v", cut, len(got), len(want), r, err)
		}
	}
}

// endless is a live source that repeats its samples.
type endless struct {
	radio.Source
	samples []complex64
	at      int
}

func (e *endless) Info() radio.Info { return radio.Info{RateHz: e.Source.Info().RateHz} }

func (e *endless) Read(dst []complex64) (int, error) {
	n := copy(dst, e.samples[e.at%len(e.samples):])
	e.at += n
	return n, nil
}

func TestReceiveFillsGapsFromARepeatAndStops(t *testing.T) {
	a := broadcast(t, bare(1.4), 6*bareCapacity, SignalOptions{})
	passes := a.with(a.without(4).samples[2500:], make([]complex64, 999), a.without(0, 2).samples, a.samples)
	var got bytes.Buffer
	r, err := Receive(t.Context(), a.cfg, &endless{Source: a.source(), samples: passes.samples}, &got, ReceiveOptions{})
	if err != nil || !bytes.Equal(got.Bytes(), a.payload) || r.Bursts != 3 {
		t.Errorf("%d bytes of %d, %+v, %v", got.Len(), len(a.payload), r, err)
	}
}

func TestReceiveEndsWithItsContext(t *testing.T) {
	a := broadcast(t, bare(1.4), 6*bareCapacity, SignalOptions{}).without(3)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var got bytes.Buffer
	_, err := Receive(ctx, a.cfg, &endless{Source: a.source(), samples: a.samples}, &got, ReceiveOptions{Progress: func(r Reception) {
		if r.BlocksOK > 10 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || !strings.Contains(err.Error(), "bytes 360-479") || got.Len() != len(a.payload) {
		t.Errorf("%d bytes, error %v", got.Len(), err)
	}
}

func TestReceiveCountsPatternErrors(t *testing.T) {
	a := broadcast(t, bare(1.4), -1, SignalOptions{Duration: 10 * time.Millisecond})
	got, r, err := a.without(4, 5).receive(ReceiveOptions{})
	if want := (Pattern{Bits: 8 * 8 * bareCapacity, BlockErrorRate: 0.2}); err == nil || len(got) > 0 || *r.Pattern != want {
		t.Errorf("%d bytes, %+v, %v; want %+v", len(got), r.Pattern, err, want)
	}

	// With no code every block is bad, and QPSK's error rate is Q(√SNR).
	for _, raw := range []bool{false, true} {
		c := bare(5)
		c.Raw, c.Modulation, c.FEC = raw, frame.QPSK, frame.NoFEC
		const snrDB = 7.0
		_, r, err = broadcast(t, c, -1, SignalOptions{Duration: 8 * time.Millisecond}).through(channel.Config{SNRDB: new(snrDB), CFOHz: 21e3}).receive(ReceiveOptions{})
		want := math.Erfc(math.Sqrt(math.Pow(10, snrDB/10)/2)) / 2
		if p := r.Pattern; err == nil || p == nil || p.BlockErrorRate != 1 || math.Abs(p.BitErrorRate/want-1) > 0.2 {
			t.Errorf("raw %v: %+v, %v; want a bit error rate of %.4f", raw, p, err, want)
		}
	}
}

func TestReceiveSaysWhatItSaw(t *testing.T) {
	if testing.Short() {
		t.Skip("tries many receivers")
	}
	c := bare(3)
	c.Oversample, c.MCS = 2, 20
	a := broadcast(t, c, 2500, SignalOptions{})
	as := func(change func(*Config)) onAir {
		other := a
		change(&other.cfg)
		return other
	}
	mapped := func(a onAir, f func(complex64) complex64) onAir {
		a = a.with(a.samples)
		for i, sample := range a.samples {
			a.samples[i] = f(sample)
		}
		return a
	}
	sign := func(x float32) float32 { return float32(math.Copysign(1, float64(x))) }
	swapped := mapped(a, func(x complex64) complex64 { return complex(imag(x), real(x)) })
	swapped.wantWhole(ReceiveOptions{Mirrored: true})
	narrow := c
	narrow.RBStart, narrow.RBCount = 9, 4
	for want, test := range map[string]struct {
		onAir
		fits bool
	}{
		"no samples":                     {a.with(), false},
		"is silent":                      {mapped(a, func(complex64) complex64 { return 0.1 }), false},
		"not numbers":                    {mapped(a, func(complex64) complex64 { return complex(float32(math.NaN()), 0) }), false},
		"one subframe takes 7680":        {a.with(a.samples[:3000]), false},
		"flat, like noise":               {a.through(channel.Config{SNRDB: new(-40.0)}), false},
		"are saturated":                  {mapped(a, func(x complex64) complex64 { return complex(sign(real(x)), sign(imag(x))) }), false},
		"at an SNR of 5.":                {a.through(channel.Config{SNRDB: new(5.5)}), false},
		"check the cell identity":        {as(func(c *Config) { c.CellID = 7 }), false},
		"mirrored":                       {swapped, true},
		"bandwidth of 3 MHz":             {as(func(c *Config) { c.BandwidthMHz = 5 }), true},
		"3 MHz; the signal has MCS 20":   {as(func(c *Config) { c.BandwidthMHz, c.MCS = 1.4, 3 }), true},
		"normal prefix":                  {as(func(c *Config) { c.CyclicPrefix = frame.ExtendedPrefix }), true},
		"4 resource blocks from block 9": {a.with(broadcast(t, narrow, 600, SignalOptions{}).samples), true},
		"the search reaches 250 kHz":     {a.through(channel.Config{CFOHz: 400e3}), true},
		"decoded: the signal has MCS 20": {as(func(c *Config) { c.MCS = 3 }).through(channel.Config{CFOHz: 200e3}), true},
	} {
		got, _, err := test.receive(ReceiveOptions{})
		silence, ok := errors.AsType[*NoSignalError](err)
		if !ok || !strings.Contains(err.Error(), want) || len(got) > 0 || (silence.Fits != nil) != test.fits {
			t.Errorf("%d bytes and error %v; want %q", len(got), err, want)
		} else if test.fits {
			test.cfg = *silence.Fits
			if _, _, err := test.receive(ReceiveOptions{Mirrored: silence.Mirrored}); err != nil {
				t.Errorf("the advice for %q does not work: %v", want, err)
			}
		}
	}
}

func TestReceiveRefusals(t *testing.T) {
	c := bare(1.4)
	c.Raw = true
	a := broadcast(t, c, 500, SignalOptions{})
	a.cfg.Raw = false
	if got, _, err := a.receive(ReceiveOptions{}); !errors.Is(err, ErrRaw) || len(got) > 0 {
		t.Errorf("raw blocks as packets: %d bytes, %v", len(got), err)
	}
	for _, a.rateHz = range []float64{0, 1e6} {
		if _, _, err := a.receive(ReceiveOptions{}); !errors.Is(err, ErrRate) {
			t.Errorf("at %g Hz: %v", a.rateHz, err)
		}
	}
}
