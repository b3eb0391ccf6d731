package channel

import (
	"errors"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
	"github.com/lowcrest/lowcrest/radio"
)

const rateHz = 7.68e6

func tone(n int, amplitude, freqHz float64) []complex64 {
	return testenv.Tone(n, amplitude, freqHz/rateHz)
}

func source(x []complex64) radio.Source { return radio.FromSamples(x, radio.Info{RateHz: rateHz}) }

func apply(tb testing.TB, c Config, x []complex64) []complex64 {
	tb.Helper()
	y, err := Apply(c, rateHz, x)
	if err != nil {
		tb.Fatal(err)
	}
	return y
}

// drain reads a channel piece samples at a time.
func drain(t rapid.TB, c Config, piece int, inputs ...radio.Source) []complex64 {
	ch, err := New(c, inputs...)
	if err != nil {
		t.Fatal(err)
	}
	var all []complex64
	for buffer := make([]complex64, piece); err == nil; {
		var n int
		n, err = ch.Read(buffer)
		all = append(all, buffer[:n]...)
	}
	if !errors.Is(err, io.EOF) || int64(len(all)) != ch.Info().Samples {
		t.Fatalf("%d samples of the %d foretold, then %v", len(all), ch.Info().Samples, err)
	}
	return all
}

// component is the complex amplitude of one frequency in x[from:to], with time zero at x[0].
func component(x []complex64, from, to int, freqHz float64) (sum complex128) {
	for i := from; i < to; i++ {
		sum += complex128(x[i]) * cmplx.Rect(1, -2*math.Pi*freqHz*float64(i)/rateHz)
	}
	return sum / complex(float64(to-from), 0)
}

func TestNoImpairmentChangesNothing(t *testing.T) {
	x := tone(1000, 0.5, 1e5)
	if !slices.Equal(apply(t, Config{Headroom: true}, x), x) {
		t.Error("the samples changed")
	}
}

func TestOffsetsAndDelayFollowTheFormula(t *testing.T) {
	const freqHz = -2.2e6
	x := tone(20000, 1, freqHz)
	for _, c := range []Config{{CFOHz: 21e3}, {DelaySamples: 7}, {DelaySamples: 0.37}, {ClockPPM: 50}, {CFOHz: -60e3, ClockPPM: -50, DelaySamples: 1234.5}} {
		y, stretch, worst := apply(t, c, x), 1+c.ClockPPM*1e-6, 0.0
		testenv.Near(t, "the length", float64(len(y)), float64(len(x))/stretch+c.DelaySamples, 2)
		for i := int(c.DelaySamples) + 50; i < len(y)-50; i++ {
			turns := (freqHz*(float64(i)-c.DelaySamples)*stretch + c.CFOHz*float64(i)) / rateHz
			worst = max(worst, cmplx.Abs(complex128(y[i])-cmplx.Rect(1, 2*math.Pi*turns)))
		}
		testenv.Near(t, "the worst error", worst, 0, 4e-4)
	}
}

func TestNoiseIsWhiteAndGaussianAtTheSNR(t *testing.T) {
	const n, amplitude, occupiedHz = 1 << 18, 0.25, 4.5e6
	// The silence must not count towards the signal's power.
	x := slices.Concat(make([]complex64, 3001), tone(7680, amplitude, 1e5), make([]complex64, n))
	y := apply(t, Config{Seed: 1, SNRDB: new(10.0), OccupiedHz: occupiedHz}, x)[len(x)-n:]
	power := amplitude * amplitude / 10 * rateHz / occupiedHz
	testenv.Near(t, "the noise's power", measure(y).power/power, 1, 0.008)
	for _, deviations := range []float64{0.5, 1, 2, 3, 3.5} {
		count := 0.0
		for _, v := range y {
			for _, part := range []float32{real(v), imag(v)} {
				if float64(part) > deviations*math.Sqrt(power/2) {
					count++
				}
			}
		}
		want := n * math.Erfc(deviations/math.Sqrt2)
		testenv.Near(t, "the count in the tail", count, want, 4*math.Sqrt(want))
	}
	for lag := range 4 {
		var with, without complex128
		for i, v := range y[lag+1:] {
			with += complex128(v) * cmplx.Conj(complex128(y[i]))
			without += complex128(v) * complex128(y[i+1])
		}
		testenv.Near(t, "the correlation", max(cmplx.Abs(with), cmplx.Abs(without))/n/power, 0, 0.01)
	}
}

func TestImbalanceAndDC(t *testing.T) {
	const n, freqHz = 7680, 1e6
	y := apply(t, Config{IQGainDB: 1, IQPhaseDeg: 5, DC: 0.1}, tone(n, 0.5, freqHz))
	g, cos := math.Pow(10, 1.0/20), math.Cos(5*math.Pi/180)
	image := cmplx.Abs(component(y, 0, n, -freqHz) / component(y, 0, n, freqHz))
	testenv.Near(t, "the image", image*image, (1-2*g*cos+g*g)/(1+2*g*cos+g*g), 1e-6)
	testenv.Near(t, "the DC offset's error", cmplx.Abs(component(y, 0, n, 0)-cmplx.Rect(0.05, math.Pi/4)), 0, 1e-6)
}

// cubic is y = x − x|x|²/10, whose products are known exactly.
type cubic struct{}

func (cubic) Apply(dst, src []complex64) {
	for i, x := range src {
		dst[i] = x * complex(1-(real(x)*real(x)+imag(x)*imag(x))/10, 0)
	}
}

func driveCubic([]complex64) (Amplifier, error) { return cubic{}, nil }

func TestTheAmplifiersProductsDoNotFold(t *testing.T) {
	const n = 7680
	y := drain(t, Config{Drive: driveCubic}, 1000, source(tone(n+400, 0.5, 1e6)), source(tone(n+400, 0.5, 3e6)))
	at := func(freqHz float64) float64 { return cmplx.Abs(component(y, 200, n+200, freqHz)) }
	testenv.Near(t, "a tone", at(3e6), 0.5-3*0.125/10, 3e-4)
	testenv.Near(t, "the product in band", at(-1e6), 0.125/10, 1e-5)
	testenv.Near(t, "the 5 MHz product's alias", at(5e6-rateHz), 0, 1e-5)
}

func TestTheSNRIsOfTheFirstInputAfterTheAmplifier(t *testing.T) {
	ch, err := New(Config{Drive: driveCubic, SNRDB: new(0.0), NominalRateHz: rateHz / 4}, source(tone(9000, 1, 0)))
	if err != nil {
		t.Fatal(err)
	}
	testenv.Near(t, "the noise", ch.Levels().NoisePower, 0.81, 1e-5)
	if ch, err = New(Config{SNRDB: new(0.0)}, source(tone(9000, 0.1, 0)), source(tone(9000, 1, 1e6))); err != nil {
		t.Fatal(err)
	}
	testenv.Near(t, "the noise beside a strong neighbour", ch.Levels().NoisePower, 0.01, 1e-6)
}

func TestInputsOfOtherRatesAndLengthsAdd(t *testing.T) {
	slow := radio.FromSamples(tone(4000, 0.25, 2e6), radio.Info{RateHz: rateHz / 2})
	y := drain(t, Config{}, 999, source(tone(4000, 0.5, -1e6)), slow)
	testenv.Near(t, "the length", float64(len(y)), 8000, 0)
	testenv.Near(t, "the first", cmplx.Abs(component(y, 100, 3940, -1e6)-0.5), 0, 1e-4)
	testenv.Near(t, "the second", cmplx.Abs(component(y, 100, 3940, 1e6)-0.25), 0, 1e-4)
	if y := apply(t, Config{RateHz: 2 * rateHz}, tone(4000, 0.5, 2e6)); cmplx.Abs(component(y, 100, 7780, 1e6)-0.5) > 1e-3 {
		t.Error("the tone changed with the rate")
	}
	testenv.Near(t, "the second alone", measure(y[4000:7900]).power, 0.0625, 1e-4)
}

func TestLevelAndHeadroom(t *testing.T) {
	x := tone(50000, 0.9, 1e5)
	y := apply(t, Config{SNRDB: new(0.0), DC: 0.5, IQGainDB: 2, LevelDBFS: new(-20.0)}, x)
	testenv.Near(t, "the power", measure(y).power, 0.01, 2e-4)
	peak := 0.0
	for _, v := range apply(t, Config{SNRDB: new(0.0), Headroom: true}, x) {
		peak = max(peak, math.Abs(float64(real(v))), math.Abs(float64(imag(v))))
	}
	testenv.Near(t, "the highest part", peak, 0.85, 0.15)
}

// trickle gives a few samples at a time, and then err.
type trickle struct {
	radio.Source
	most int
	err  error
}

func (s trickle) Read(dst []complex64) (int, error) {
	n, err := s.Source.Read(dst[:min(len(dst), s.most)])
	if err != nil {
		err = s.err
	}
	return n, err
}

func TestOnlyTheSeedChangesTheOutput(t *testing.T) {
	x := slices.Concat(make([]complex64, 33), tone(1500, 0.3, 4e5))
	property.Check(t, func(t *rapid.T) {
		c := Config{
			Seed: rapid.Uint64().Draw(t, "seed"), SNRDB: new(10.0), CFOHz: 1e3, DC: 0.1, EdgeHz: 1e6,
			DelaySamples: rapid.Float64Range(0, 50).Draw(t, "delay"),
			Fading:       rapid.SampledFrom([]Fading{"", Flat, EPA}).Draw(t, "fading"),
		}
		if c.Fading != "" {
			c.DopplerHz = rapid.Float64Range(0, 300).Draw(t, "doppler")
		}
		whole := drain(t, c, 1<<15, source(x), source(x[:700]))
		most, piece := rapid.IntRange(1, 999).Draw(t, "most"), rapid.IntRange(1, 999).Draw(t, "piece")
		if !slices.Equal(whole, drain(t, c, piece, trickle{source(x), most, io.EOF}, trickle{source(x[:700]), most, io.EOF})) {
			t.Fatal("the sizes of the reads changed the output")
		}
		if c.Seed++; piece%8 == 0 && slices.Equal(whole, drain(t, c, piece, source(x), source(x[:700]))) {
			t.Fatal("another seed gave the same output")
		}
	})
}

func TestAnInputsErrorComesOut(t *testing.T) {
	c := Config{SNRDB: new(3.0), Fading: EVA, ClockPPM: 5}
	broken := func(n int) radio.Source { return trickle{source(tone(n, 1, 0)), 50, iotest.ErrTimeout} }
	for i, inputs := range [][]radio.Source{{broken(0)}, {broken(500)}, {source(tone(900, 1, 0)), broken(500)}} {
		ch, err := New(c, inputs...)
		if err == nil {
			_, err = radio.ReadFull(ch, make([]complex64, 2000))
		}
		if !errors.Is(err, iotest.ErrTimeout) {
			t.Errorf("case %d ended with %v", i, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, c := range map[string]Config{
		"no fading called":  {Fading: "rice"},
		"path that fades":   {DopplerHz: 5},
		"Doppler shift is":  {Fading: EPA, DopplerHz: -5},
		"fading to be":      {NotchHz: 5},
		"notch's width":     {Fading: Notch, NotchWidthHz: 1},
		"delay is -1":       {DelaySamples: -1},
		"clock error is":    {ClockPPM: math.Inf(1)},
		"carrier offset is": {CFOHz: rateHz},
		"SNR is NaN":        {SNRDB: new(math.NaN())},
		"against":           {SNRDB: new(1.0)},
		"drive by":          {Drive: driveCubic},
	} {
		if _, err := Apply(c, rateHz, make([]complex64, 10)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// endless repeats a block.
type endless struct {
	radio.Source
	block []complex64
}

func (e endless) Read(dst []complex64) (int, error) { return copy(dst, e.block), nil }

var everything = Config{
	SNRDB: new(15.0), CFOHz: 21e3, ClockPPM: 20, DelaySamples: 1.5, DC: 0.1, Fading: ETU, DopplerHz: 70, EdgeHz: 2.5e6,
}

func TestStreamingDoesNotAllocate(t *testing.T) {
	ch, err := New(everything, endless{source(nil), tone(4096, 1, 0)})
	if err != nil {
		t.Fatal(err)
	}
	dst := make([]complex64, 1<<15)
	if n := testing.AllocsPerRun(2, func() { _, _ = radio.ReadFull(ch, dst) }); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

// BenchmarkChannel passes 30,720 samples, a millisecond of the default signal.
func BenchmarkChannel(b *testing.B) {
	for name, c := range map[string]Config{"noise": {SNRDB: new(15.0)}, "clock": {ClockPPM: 20, EdgeHz: 1e6}, "everything": everything} {
		b.Run(name, func(b *testing.B) {
			ch, _ := New(c, endless{source(nil), tone(4096, 1, 0)})
			dst := make([]complex64, 30720)
			for b.Loop() {
				_, _ = radio.ReadFull(ch, dst)
			}
		})
	}
}

func TestApplyRefusesAnOutputTooLongToHold(t *testing.T) {
	if _, err := Apply(Config{DelaySamples: 1e11}, 1e6, []complex64{1, 1}); err == nil || !strings.Contains(err.Error(), "stream it") {
		t.Errorf("got %v", err)
	}
}
