package playback

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
	"github.com/lowcrest/lowcrest/radio"
)

func tone(n int, hz, rateHz float64) []complex64 { return testenv.Tone(n, 0.5, hz/rateHz) }

// unsized hides a source's length, as a pipe does.
type unsized struct {
	radio.Source
	closed *int
}

func (u unsized) Info() radio.Info { return radio.Info{RateHz: u.Source.Info().RateHz} }
func (u unsized) Close() error     { *u.closed++; return nil }

func play(t rapid.TB, source radio.Source, o Options, readSize int) (samples []complex64, p *Player) {
	p, err := New(source, o)
	for block := make([]complex64, readSize); err == nil; {
		var n int
		if n, err = p.Read(block); n == 0 && err == nil {
			t.Fatal("a read gave nothing")
		}
		samples = append(samples, block[:n]...)
	}
	if !errors.Is(err, io.EOF) || p.Close() != nil || p.Info().Samples != int64(len(samples)) {
		t.Fatalf("%d samples and %v from %+v", len(samples), err, p)
	}
	return samples, p
}

// errorDB is the worst difference from want, relative to a tone's amplitude, away from the ends.
func errorDB(got, want []complex64) float64 {
	worst := 0.0
	for i := 600; i < len(got)-600; i++ {
		worst = max(worst, cmplx.Abs(complex128(got[i]-want[i])))
	}
	return 20 * math.Log10(worst/0.5)
}

func TestRepeatsAreExactAtAnyLength(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		const rateHz = 1e6
		length := rapid.OneOf(rapid.IntRange(1, 40), rapid.IntRange(keptBlock-1, keptBlock+1)).Draw(t, "length")
		pass, gap := make([]complex64, length), rapid.IntRange(0, 20).Draw(t, "gap")
		for i := range pass {
			pass[i] = complex(float32(i), 1)
		}
		total := rapid.IntRange(1, 2*(length+gap)+50).Draw(t, "total")
		o := Options{Repeat: true, Gap: time.Duration(gap) * time.Microsecond, Duration: time.Duration(total) * time.Microsecond}
		opened, closed := 0, 0
		open := func() radio.Source { return unsized{radio.FromSamples(pass, radio.Info{RateHz: rateHz}), &closed} }
		if rapid.Bool().Draw(t, "reopened") {
			o.Reopen = func() (radio.Source, error) { opened++; return open(), nil }
		}
		got, _ := play(t, open(), o, length/50+rapid.IntRange(1, 100).Draw(t, "read"))
		period := slices.Concat(pass, make([]complex64, gap))
		if !slices.Equal(got, slices.Repeat(period, total/len(period)+1)[:total]) || opened != closed {
			t.Fatalf("the samples differ, or %d passes were opened and %d closed", opened, closed)
		}
	})
}

func TestAResampledShiftedLoopHasNoSeam(t *testing.T) {
	// 7 turns in 101 samples join up, though a pass is no whole number of output samples.
	const rateHz, toneHz = 1.01e6, 70e3
	source := radio.FromSamples(tone(101, toneHz, rateHz), radio.Info{RateHz: rateHz})
	got, _ := play(t, source, Options{Repeat: true, Duration: 20 * time.Millisecond, RateHz: 777e3, FromHz: 12e3, ToHz: -33e3}, 1000)
	if e := errorDB(got, tone(len(got), toneHz-45e3, 777e3)); e > -65 {
		t.Errorf("the error is %.1f dB", e)
	}
}

func TestAChangeOfRateKeepsTheBandAndRemovesTheRest(t *testing.T) {
	for _, c := range []struct {
		inHz, toneHz float64
		options      Options
		kept         bool
	}{
		{30.72e6, 3.6e6, Options{RateHz: 8e6}, true},
		{30.72e6, -4.01e6, Options{RateHz: 8e6}, false},
		{2e6, -0.9e6, Options{RateHz: 15.36e6}, true},
		{122.88e6, 9e6, Options{RateHz: 19.2e6, WidthHz: 18e6}, true},
		{122.88e6, 9e6, Options{RateHz: 19.2e6, WidthHz: 18e6, RealTime: true}, true},
		{30.72e6, 9.3e6, Options{RateHz: 15.36e6, WidthHz: 4.5e6, RealTime: true}, false},
	} {
		outHz := c.options.RateHz
		source := radio.FromSamples(tone(int(2000*c.inHz/outHz), c.toneHz, c.inHz), radio.Info{RateHz: c.inHz})
		got, p := play(t, source, c.options, 777)
		want, removed := tone(len(got), c.toneHz, outHz), 0.0
		if !c.kept {
			clear(want)
			removed = 1
		}
		if e := errorDB(got, want); e > -65 || math.Abs(p.Removed()-removed) > 0.03 {
			t.Errorf("%+v: the error is %.1f dB, and %.3f is said to be removed", c, e, p.Removed())
		}
	}
}

func TestWhatWasOnlyReadAheadIsNotRemoved(t *testing.T) {
	source := radio.FromSamples(append(make([]complex64, 5000), tone(5000, 0, 1)...), radio.Info{RateHz: 2e6})
	if _, p := play(t, source, Options{RateHz: 1e6, Duration: time.Millisecond}, 100); p.Removed() != 0 {
		t.Errorf("%g is said to be removed", p.Removed())
	}
}

func TestTheLargestReductionHasAFilter(t *testing.T) {
	if _, err := New(radio.FromSamples(nil, radio.Info{RateHz: MaxReduction * 1e6}), Options{RateHz: 1e6, WidthHz: 1e6}); err != nil {
		t.Error(err)
	}
}

func TestMeasureLeavesSilenceOut(t *testing.T) {
	samples := slices.Concat(make([]complex64, 50_000), []complex64{2, 1i, -1, -1 + 1i})
	level, err := measure(t.Context(), radio.FromSamples(samples, radio.Info{}), 0)
	if err != nil || math.Abs(level.rmsDBFS-10*math.Log10(2)) > 1e-9 || level.saturatedShare != 0.25 {
		t.Errorf("%+v, %v", level, err)
	}
}

func TestRefusals(t *testing.T) {
	for phrase, o := range map[string]Options{
		"between repeats": {Gap: time.Second},
		"negative":        {Gap: -time.Second, Repeat: true},
		"out of range":    {ToHz: math.NaN()},
		"one sample":      {Duration: 1},
		"can be counted":  {Repeat: true, Gap: math.MaxInt64},
		"256 times":       {RateHz: 39e3},
		"too far above":   {RateHz: 1e12},
	} {
		if _, err := New(radio.FromSamples(tone(9, 0, 1), radio.Info{RateHz: 1e7}), o); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%+v gives %v, want %q", o, err, phrase)
		}
	}
}

func TestAnEmptySourceIsNotRepeatedForEver(t *testing.T) {
	p, _ := New(radio.FromSamples(nil, radio.Info{RateHz: 1e6}), Options{Repeat: true})
	if n, err := p.Read(make([]complex64, 4)); n != 0 || !errors.Is(err, io.EOF) {
		t.Errorf("%d samples, %v", n, err)
	}
}

func TestPlayingDoesNotAllocate(t *testing.T) {
	source, err := radio.Open(t.Context(), "-", radio.Options{RateHz: 1e6, Stdin: bytes.NewReader(make([]byte, 800))})
	if err != nil {
		t.Fatal(err)
	}
	p, err := New(source, Options{Repeat: true, Gap: time.Millisecond, RateHz: 1.5e6, ToHz: 1e3, GainDB: -3})
	if err != nil {
		t.Fatal(err)
	}
	block := make([]complex64, 1<<14)
	if n := testing.AllocsPerRun(5, func() { _, err = radio.ReadFull(p, block) }); n != 0 || err != nil {
		t.Errorf("%v allocations a block, error %v", n, err)
	}
}

func TestAnAudioRateReachesARadios(t *testing.T) {
	const fromHz, toHz, toneHz = 8e3, 15.36e6, 3e3
	tone := func(i int, rateHz float64) complex128 { return cmplx.Rect(0.5, 2*math.Pi*toneHz*float64(i)/rateHz) }
	in := make([]complex64, 300)
	for i := range in {
		in[i] = complex64(tone(i, fromHz))
	}
	player, err := New(radio.FromSamples(in, radio.Info{RateHz: fromHz}), Options{RateHz: toHz})
	if err != nil {
		t.Fatal(err)
	}
	var out radio.Buffer
	if err := radio.Pump(t.Context(), &out, player, nil); err != nil || len(out.Samples) != 300*1920 || player.Info().Samples != 300*1920 {
		t.Fatalf("%d samples, %v", len(out.Samples), err)
	}
	for i := 100 * 1920; i < 200*1920; i += 7 {
		if cmplx.Abs(complex128(out.Samples[i])-tone(i, toHz)) > 5e-4 {
			t.Fatalf("sample %d is %v, not %v", i, out.Samples[i], tone(i, toHz))
		}
	}
}
