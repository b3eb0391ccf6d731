package link

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// narrowConfig is the cheapest LTE signal.
func narrowConfig() Config {
	c := DefaultConfig()
	c.BandwidthMHz = 1.4
	return c
}

func seededBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{7}).Read(data)
	return data
}

func openSignal(tb testing.TB, c Config, payload io.Reader, o SignalOptions) *Signal {
	tb.Helper()
	s, err := NewSignal(tb.Context(), c, payload, o)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = s.Close() })
	return s
}

// drainSignal also checks the length that the signal promised.
func drainSignal(tb testing.TB, s *Signal) []complex64 {
	tb.Helper()
	samples := make([]complex64, 0, s.Info().Samples)
	for {
		chunk, err := s.Next()
		if samples = append(samples, chunk...); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			tb.Fatal(err)
		}
	}
	if promised := s.Info().Samples; promised != 0 && promised != int64(len(samples)) {
		tb.Fatalf("%d samples, where %d were promised", len(samples), promised)
	}
	return samples
}

func signalSamples(tb testing.TB, c Config, payload io.Reader, o SignalOptions) []complex64 {
	tb.Helper()
	return drainSignal(tb, openSignal(tb, c, payload, o))
}

func payloadOf(tb testing.TB, c Config, samples []complex64, rateHz float64) []byte {
	tb.Helper()
	var got bytes.Buffer
	if _, err := Receive(tb.Context(), c, radio.FromSamples(samples, radio.Info{RateHz: rateHz}), &got, ReceiveOptions{}); err != nil {
		tb.Fatal(err)
	}
	return got.Bytes()
}

func largestDifference(a, b []complex64) (largest float64) {
	for i := range a {
		largest = max(largest, cmplx.Abs(complex128(a[i]-b[i])))
	}
	return largest
}

func TestSignalIsTheSameHoweverItIsRead(t *testing.T) {
	c, payload := narrowConfig(), seededBytes(1500)
	c.RateHz, c.LOOffsetHz = 2.5e6, 300e3
	want := signalSamples(t, c, bytes.NewReader(payload), SignalOptions{Threads: 1})
	piped := openSignal(t, c, iotest.OneByteReader(bytes.NewReader(payload)), SignalOptions{Threads: 3})
	got := make([]complex64, len(want)+1)
	n := 0
	for err := error(nil); err == nil; {
		var more int
		more, err = piped.Read(got[n:min(n+777, len(got))])
		n += more
	}
	if !slices.Equal(got[:n], want) {
		t.Error("a pipe on three threads differs from a file on one")
	}
	if !bytes.Equal(payloadOf(t, c, want, c.RateHz), payload) {
		t.Error("the payload does not come back")
	}
}

func TestRepeatsAreOneStream(t *testing.T) {
	c := narrowConfig()
	c.Raw = true
	layout, _ := c.Layout()
	pass := append(seededBytes(2*layout.BlockBytes+5), make([]byte, layout.BlockBytes-5)...)
	want := signalSamples(t, c, bytes.NewReader(bytes.Repeat(pass, 5)[:14*layout.BlockBytes]), SignalOptions{})
	short := pass[:2*layout.BlockBytes+5]
	for name, payload := range map[string]io.Reader{"file": bytes.NewReader(short), "pipe": bytes.NewBuffer(short)} {
		if !slices.Equal(signalSamples(t, c, payload, SignalOptions{Repeat: true, Duration: 14 * time.Millisecond}), want) {
			t.Errorf("a repeated %s differs from its repeats joined", name)
		}
	}
}

func TestGapsMakePeriodicBursts(t *testing.T) {
	c, payload := narrowConfig(), seededBytes(200)
	burst := signalSamples(t, c, bytes.NewReader(payload), SignalOptions{})
	got := signalSamples(t, c, bytes.NewReader(payload), SignalOptions{Repeat: true, Gap: 2500 * time.Microsecond, Duration: 16 * time.Millisecond})
	const period = 5.5 * 7680 // three subframes and the gap
	want := make([]complex64, 16*7680)
	for n := range 3 {
		copy(want[n*period:], burst)
	}
	if !slices.Equal(got, want) {
		t.Error("the signal is not the burst every 5.5 ms, with zeros between")
	}
}

// A loop played twice must be what one stream of its blocks, twice over, gives.
func TestLoopJoinsItsEnds(t *testing.T) {
	for _, pattern := range []bool{false, true} {
		c := narrowConfig()
		c.Raw, c.RateHz, c.LOOffsetHz = true, 4e6, 700e3
		layout, _ := c.Layout()
		blocks, o := make([]byte, 20*layout.BlockBytes), SignalOptions{Loop: true}
		var payload io.Reader
		if pattern {
			_, _ = frame.NewPRBS(c.Seed).Read(blocks)
			o.Duration = 12 * time.Millisecond
		} else {
			payload = bytes.NewBuffer(blocks[:copy(blocks, seededBytes(10*layout.BlockBytes))])
		}
		loop := signalSamples(t, c, payload, o)
		if len(loop) != 80_000 {
			t.Fatalf("pattern %v: %d samples, want two frames", pattern, len(loop))
		}
		stream := signalSamples(t, c, bytes.NewReader(bytes.Repeat(blocks, 4)), SignalOptions{})
		if difference := largestDifference(slices.Concat(loop, loop), stream[len(loop):]); !(difference < 1e-3) {
			t.Errorf("pattern %v: the loop is up to %g from the stream", pattern, difference)
		}
	}

	c, payload := narrowConfig(), seededBytes(500)
	if !bytes.Equal(payloadOf(t, c, signalSamples(t, c, bytes.NewReader(payload), SignalOptions{Loop: true}), 7.68e6), payload) {
		t.Error("one pass of a loop does not give the payload")
	}
}

// hungrySink is a paced sink that is always about to run dry.
type hungrySink struct {
	samples []complex64
	written atomic.Int64
}

func (h *hungrySink) Write(samples []complex64) error {
	h.samples = append(h.samples, samples...)
	h.written.Add(int64(len(samples)))
	time.Sleep(time.Millisecond)
	return nil
}
func (*hungrySink) Close() error          { return nil }
func (*hungrySink) Abort()                {}
func (*hungrySink) Queued() time.Duration { return 0 }
func (h *hungrySink) Stats() radio.Stats  { return radio.Stats{Samples: h.written.Load()} }

func TestPausedInputGivesIdleSubframes(t *testing.T) {
	c, sink := narrowConfig(), new(hungrySink)
	input, typist := io.Pipe()
	go func() {
		for _, line := range []string{"one\n", "two\n"} {
			_, _ = io.WriteString(typist, line)
			for until := sink.written.Load() + 10*7680; sink.written.Load() < until && t.Context().Err() == nil; {
				time.Sleep(time.Millisecond)
			}
		}
		_ = typist.Close()
	}()
	report, err := openSignal(t, c, input, SignalOptions{}).Send(sink, nil)
	if err != nil || report.Cut || report.PayloadBytes != 8 {
		t.Fatalf("%+v, %v", report, err)
	}
	if got := payloadOf(t, c, sink.samples, 7.68e6); string(got) != "one\ntwo\n" {
		t.Errorf("received %q", got)
	}
}

func TestSignalRefusals(t *testing.T) {
	for _, test := range []struct {
		want   string
		change func(*Config, *SignalOptions)
	}{
		{"use 1.17 MS/s or more", func(c *Config, _ *SignalOptions) { c.RateHz = 1.1e6 }},
		{"or a rate of", func(c *Config, _ *SignalOptions) { c.RateHz, c.LOOffsetHz = 2e6, 500e3 }},
		{"or less", func(c *Config, _ *SignalOptions) { c.RateHz = 1e9 }},
		{"raise the budget", func(c *Config, _ *SignalOptions) { c.EVMBudgetPercent = 0.1 }},
		{"needs an amplifier", func(c *Config, _ *SignalOptions) { c.Peak = modem.PeakFit }},
		{"multiples of 100 Hz", func(c *Config, o *SignalOptions) { c.RateHz, o.Loop = 2_000_050, true }},
		{"between repeats", func(_ *Config, o *SignalOptions) { o.Gap = time.Second }},
		{"one subframe", func(_ *Config, o *SignalOptions) { o.Repeat, o.Gap, o.Duration = true, time.Second, time.Microsecond }},
	} {
		c, o := narrowConfig(), SignalOptions{}
		test.change(&c, &o)
		if _, err := NewSignal(t.Context(), c, nil, o); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
}

func TestTransmitRefusesAnOffsetThatTheRadioDoesNotUndo(t *testing.T) {
	c := narrowConfig()
	c.LOOffsetHz = 1e6
	// With no frequency given, no radio can be opened whatever happens.
	for radioHz, want := range map[float64]string{0: "off its frequency", 1e6: "needs a frequency"} {
		_, err := Transmit(t.Context(), c, nil, "hackrf", radio.Options{HackRF: radio.HackRFOptions{LOOffsetHz: radioHz}}) //nolint:staticcheck // released programs use it
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLevel(t *testing.T) {
	for _, peak := range []modem.Peak{modem.PeakClip, modem.PeakNone} {
		c, sink := narrowConfig(), new(hungrySink)
		c.Peak = peak
		report, _ := openSignal(t, c, nil, SignalOptions{Duration: 30 * time.Millisecond}).Send(sink, nil)
		highest := 20 * math.Log10(largestDifference(sink.samples, make([]complex64, len(sink.samples))))
		if !(highest < 0 && highest > -4 && math.Abs(highest-report.PeakDBFS) < 0.01) {
			t.Errorf("%s: the peak is %.2f dBFS, reported as %.2f", peak, highest, report.PeakDBFS)
		}
		c.LevelDBFS = new(-20.0)
		var energy float64
		samples := signalSamples(t, c, nil, SignalOptions{Duration: 30 * time.Millisecond})
		for _, x := range samples {
			energy += math.Pow(cmplx.Abs(complex128(x)), 2)
		}
		if level := 10 * math.Log10(energy/float64(len(samples))); math.Abs(level+20) > 0.05 {
			t.Errorf("%s: asked for -20 dBFS, got %.2f", peak, level)
		}
	}
}

func TestSignalDoesNotAllocate(t *testing.T) {
	c := narrowConfig()
	c.RateHz, c.LOOffsetHz = 8e6, 1e6
	for _, o := range []SignalOptions{{Threads: 1}, {Threads: 2}, {Threads: 1, Duration: time.Hour}} {
		o.Repeat, o.Gap = true, time.Millisecond
		s := openSignal(t, c, bytes.NewReader(seededBytes(1000)), o)
		next := func() {
			if _, err := s.Next(); err != nil {
				t.Fatal(err)
			}
		}
		if allocations := testing.AllocsPerRun(3, func() {
			for range 10 {
				next()
			}
		}); allocations > 0 {
			t.Errorf("%+v: %g allocations", o, allocations)
		}
	}
}

func BenchmarkSignal(b *testing.B) {
	wide := func(method modem.Method, rateHz float64) Config {
		c := DefaultConfig()
		c.BandwidthMHz, c.MCS, c.Method, c.RateHz = 20, 20, method, rateHz
		return c
	}
	fit := func(mhz, rateHz float64) Config {
		c := fitConfig(mhz, pa.Model{Smoothness: 3})
		c.RateHz = rateHz
		return c
	}
	narrow := DefaultConfig().ForHackRF()
	for _, work := range []struct {
		name   string
		config Config
	}{
		{"plain1x", wide(modem.Method{Peak: modem.PeakNone, Shaping: modem.ShapingNone, Oversample: 1}, 0)},
		{"plain4x", wide(modem.Method{Peak: modem.PeakNone, Shaping: modem.ShapingNone}, 0)},
		{"defaults", wide(modem.DefaultMethod(), 0)},
		{"hackrf", wide(modem.DefaultMethod(), 19.2e6)},
		{"hackrf5", narrow},
		{"fit5", fit(5, 0)},
		{"fit10", fit(10, 0)},
		{"fit5hackrf", fit(5, 15.36e6)},
		{"fit10hackrf", fit(10, 15.36e6)},
	} {
		b.Run(work.name, func(b *testing.B) {
			s := openSignal(b, work.config, nil, SignalOptions{Repeat: true, Threads: 1})
			due := 0
			for b.Loop() { // one subframe
				for due += int(s.Info().RateHz / 1000); due > 0; {
					samples, err := s.Next()
					if err != nil {
						b.Fatal(err)
					}
					due -= len(samples)
				}
			}
		})
	}
}
