package link

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/channel"
)

func run(from, end int) (subframes []int) {
	for i := from; i < end; i++ {
		subframes = append(subframes, i)
	}
	return subframes
}

func TestOnePassComesWholeThroughATenthLost(t *testing.T) {
	const size = 100_000
	a := broadcast(t, bare(1.4), size, SignalOptions{RedundancyPercent: 20})
	n, plain := len(a.samples)/bareSubframe, size/bareCapacity+2
	if float64(n) > 1.27*float64(plain) {
		t.Errorf("%d subframes, against %d with no redundancy", n, plain)
	}
	losses := map[string][]int{
		"scattered": rand.New(rand.NewPCG(1, 2)).Perm(n)[:n/10], "at the start": run(0, n/10), "over the end packet": run(n*78/100, n*88/100),
		"at both ends": append(run(0, n/20), run(n-n/20, n)...),
	}
	for name, lost := range losses {
		if r := a.without(lost...).wantWhole(ReceiveOptions{}); r.BlocksRepaired == 0 || r.BlocksRepaired > int64(len(lost)) || !r.Verified {
			t.Errorf("%s: %+v", name, r)
		}
		if testing.Short() {
			return
		}
	}
	// Beyond repair, the bytes that came keep their places.
	got, r, err := a.without(run(100, 300)...).receive(ReceiveOptions{})
	if err == nil || len(r.Payload.Missing) != 1 || r.BlocksMissed != 200 {
		t.Fatalf("%+v: %v", r, err)
	}
	want := slices.Clone(a.payload)
	if clear(want[r.Payload.Missing[0].Start:r.Payload.Missing[0].End]); !bytes.Equal(got, want) {
		t.Error("the bytes around the gap are wrong")
	}
}

func TestAReceiverJoinsRepeatsAtAnyMoment(t *testing.T) {
	const size, need = 6000, 6000/(bareBlock-14) + 2
	a := broadcast(t, bare(1.4), size, SignalOptions{RedundancyPercent: 20, Repeat: true, Duration: 300 * time.Millisecond})
	for _, join := range []int{17, 60, 200} {
		a.with(a.samples[join*bareSubframe-700 : (join+need)*bareSubframe]).wantWhole(ReceiveOptions{})
	}
	if _, _, err := a.with(a.samples[100*bareSubframe : 120*bareSubframe]).receive(ReceiveOptions{}); err == nil || !strings.Contains(err.Error(), "only parity") {
		t.Errorf("a short stretch of a later pass: %v", err)
	}
}

func TestALiveReceptionSkipsWhatIsLost(t *testing.T) {
	for _, raw := range []bool{false, true} {
		c, capacity := bare(1.4), bareCapacity
		if c.Raw = raw; raw {
			capacity = bareBlock
		}
		a := broadcast(t, c, 20*capacity, SignalOptions{})
		got, r, err := a.without(0, 1, 7, 8).receive(ReceiveOptions{Live: true})
		if want := slices.Concat(a.payload[2*capacity:7*capacity], a.payload[9*capacity:]); !bytes.Equal(got, want) ||
			err == nil || r.Live.Gaps != 1 || r.Live.LostBytes != int64(2*capacity) {
			t.Errorf("raw %v: %d bytes, %+v: %v", raw, len(got), r.Live, err)
		}
	}
}

// messages gives one to each Read, and takes one from each Write.
type messages chan []byte

func (m messages) Read(dst []byte) (int, error) {
	message, open := <-m
	if !open {
		return 0, io.EOF
	}
	return copy(dst, message), nil
}

func (m messages) Write(data []byte) (int, error) {
	m <- slices.Clone(data)
	return len(data), nil
}

// expect waits long enough for any machine. Nothing more is sent meanwhile, so what is held back never comes.
func (m messages) expect(t *testing.T, want []byte) {
	t.Helper()
	select {
	case got := <-m:
		if !bytes.Equal(got, want) {
			t.Fatalf("got %.20q, want %.20q", got, want)
		}
	case <-time.After(30 * time.Second):
		t.Fatalf("%.20q did not come", want)
	}
}

// listener receives from a pipe until the function that it returns is called.
func listener(t *testing.T, c Config, o ReceiveOptions) (air io.Writer, heard messages, end func() (Reception, error)) {
	from, to := io.Pipe()
	heard = make(messages, 1000)
	var r Reception
	var err error
	var done sync.WaitGroup
	done.Go(func() {
		var source radio.Source
		if source, err = radio.Open(t.Context(), "-", radio.Options{Stdin: from, RateHz: 1.92e6}); err == nil {
			r, err = Receive(t.Context(), c, source, heard, o)
		}
		_, _ = io.Copy(io.Discard, from)
	})
	end = func() (Reception, error) {
		_ = to.Close()
		done.Wait()
		return r, err
	}
	t.Cleanup(func() { _, _ = end() })
	return to, heard, end
}

func sender(t *testing.T, c Config, air io.Writer, o SignalOptions) (said messages, end func() TransmitReport) {
	said, reports := make(messages), make(chan TransmitReport, 1)
	go func() {
		report, err := Send(t.Context(), c, said, "-", SendOptions{SignalOptions: o, Dest: radio.Options{Stdout: air}})
		if err != nil && !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
		reports <- report
	}()
	return said, func() TransmitReport {
		close(said)
		return <-reports
	}
}

func TestEachMessageCrossesAPipeBeforeTheNextIsGiven(t *testing.T) {
	c := DefaultConfig()
	c.BandwidthMHz, c.RateHz = 1.4, 1.92e6
	for name, o := range map[string]SignalOptions{
		"lines": {}, "protected lines": {RedundancyPercent: 20, Threads: 1}, "push-to-talk": {PushToTalk: true},
		"datagrams": {Datagrams: true, RedundancyPercent: 20}, "datagrams in bursts": {Datagrams: true, PushToTalk: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			air, heard, endReception := listener(t, c, ReceiveOptions{Live: !o.Datagrams})
			words := [][]byte{[]byte("hi\n"), []byte("there\n")}
			if o.Datagrams {
				words = append(words, []byte{}, bytes.Repeat([]byte("long"), 1000))
			}
			for range 2 { // the sender starts again
				said, endSignal := sender(t, c, air, o)
				for _, word := range words {
					said <- word
					heard.expect(t, word)
				}
				if report := endSignal(); (o.PushToTalk || !o.Datagrams) && report.Samples > 120*bareSubframe {
					t.Errorf("%d samples for a few words", report.Samples)
				}
			}
			if r, err := endReception(); err != nil || r.Live.Streams != 2 || r.BlocksBad > 0 {
				t.Errorf("%+v, %+v: %v", r, r.Live, err)
			}
		})
	}
}

func TestALiveReceiverNeedsNothingAfterTheLastSubframe(t *testing.T) {
	a := broadcast(t, bare(1.4), 50, SignalOptions{})
	air, heard, end := listener(t, a.cfg, ReceiveOptions{Live: true})
	for range 3 {
		if _, err := Send(t.Context(), a.cfg, bytes.NewReader(a.payload), "-", SendOptions{Dest: radio.Options{Stdout: air}}); err != nil {
			t.Fatal(err)
		}
		heard.expect(t, a.payload)
	}
	if r, err := end(); err != nil || r.BlocksOK != 6 || len(heard) > 0 {
		t.Errorf("%+v, with %d messages too many: %v", r, len(heard), err)
	}
}

func TestDatagramsBeyondTheRateAreDroppedAndCounted(t *testing.T) {
	const offered = 3000 // half a minute's worth
	c := bare(1.4)
	air, heard, endReception := listener(t, c, ReceiveOptions{})
	said, endSignal := sender(t, c, air, SignalOptions{Datagrams: true})
	for range offered {
		said <- make([]byte, 1316)
	}
	report := endSignal()
	r, err := endReception()
	if err != nil || report.DroppedDatagrams < offered/2 || report.Datagrams+report.DroppedDatagrams != offered || int64(len(heard)) != report.Datagrams {
		t.Errorf("sent %+v, and received %+v: %v", report, r.Live, err)
	}
}

func TestLinkOptionsAreRefusedWhereTheyCannotWork(t *testing.T) {
	raw := bare(1.4)
	raw.Raw = true
	for want, test := range map[string]struct {
		c       Config
		payload io.Reader
		o       SignalOptions
	}{
		"not for the test pattern": {bare(1.4), nil, SignalOptions{RedundancyPercent: 20}},
		"raw blocks have none":     {raw, strings.NewReader("x"), SignalOptions{PushToTalk: true}},
		"cannot be repeated":       {bare(1.4), strings.NewReader("x"), SignalOptions{Datagrams: true, Repeat: true}},
		"use 0 to 400":             {bare(1.4), strings.NewReader("x"), SignalOptions{RedundancyPercent: -1}},
	} {
		if _, err := NewSignal(t.Context(), test.c, test.payload, test.o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTheDiagnosisBlamesNoSettingThatIsRight(t *testing.T) {
	if testing.Short() {
		t.Skip("tries many receivers")
	}
	c := bare(3)
	c.Oversample, c.Raw, c.MCS, c.RBCount = 2, true, 20, 4
	one := broadcast(t, c, -1, SignalOptions{Duration: time.Millisecond})
	many := broadcast(t, c, -1, SignalOptions{Duration: 8 * time.Millisecond})
	elsewhere := c
	elsewhere.RBStart, elsewhere.CellID, elsewhere.LevelDBFS = 9, 99, new(0.0)
	loud, silence := broadcast(t, elsewhere, -1, SignalOptions{Duration: 2 * time.Millisecond}), make([]complex64, 100_000)
	withTone := func(a onAir, cycles float64) onAir {
		a = a.with(a.samples)
		for i := range a.samples {
			a.samples[i] += complex64(cmplx.Rect(10, 2*math.Pi*cycles*float64(i)))
		}
		return a
	}
	as := func(a onAir, change func(*Config)) onAir {
		change(&a.cfg)
		return a
	}
	otherCell := func(c *Config) { c.CellID = 7 }
	for name, test := range map[string]struct {
		onAir
		says, spares string
	}{
		"one subframe":   {as(one, func(c *Config) { c.MCS = 3 }), "has MCS 20", "SNR"},
		"a louder burst": {as(one.with(loud.samples, silence, one.samples, silence), otherCell), "check the cell identity", "allocation"},
		"a tone":         {as(withTone(many, 0.31), otherCell), "symbols: check the cell identity", "saturated"},
		"a tone inside":  {as(withTone(many, -0.13), otherCell), "a strong tone inside", "other reference"},
		"noise":          {many.through(channel.Config{SNRDB: new(0.0)}), "need about 11 dB", "check"},
		"the RNTI":       {as(many, func(c *Config) { c.RNTI = 5 }), "check the RNTI", "raise"},
	} {
		if _, _, err := test.receive(ReceiveOptions{}); err == nil || !strings.Contains(err.Error(), test.says) || strings.Contains(err.Error(), test.spares) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
