package testsignal_test

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/link/testsignal"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

func render(t *testing.T, s testsignal.Signal, o testsignal.SourceOptions, chunk int) (*testsignal.Source, []complex64) {
	t.Helper()
	src, err := testsignal.NewSource(s, o)
	if err != nil {
		t.Fatal(err)
	}
	x := make([]complex64, src.Info().Samples)
	for part := range slices.Chunk(x, chunk) {
		if _, err := radio.ReadFull(src, part); err != nil {
			t.Fatal(err)
		}
	}
	return src, x
}

// A loop joins if its own transform, with no window, has nothing outside the signal.
func TestLoopsJoinAtTheirLevelForAnyReadSize(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for i := range 12 {
		s := testsignal.New(testsignal.Kinds()[i%3], 5e4+1e5*random.Float64())
		s.LOOffsetHz = 2e5 * (random.Float64() - 0.5)
		o := testsignal.SourceOptions{RateHz: rateHz, LevelDBFS: new(-15.0), Duration: time.Duration(2000+random.IntN(3000)) * time.Microsecond, Loop: true}
		src, x := render(t, s, o, 1<<20)
		if _, again := render(t, s, o, 1+random.IntN(99)); !slices.Equal(x, again) {
			t.Errorf("%v depends on the size of the reads", s)
		}
		wide, n := make([]complex128, len(x)), float64(len(x))
		for i, v := range x {
			wide[i] = complex128(v) / complex(n, 0)
		}
		lowHz, highHz := src.Signal.EdgesHz()
		var inside, outside float64
		for k, v := range fourier.NewCmplxFFT(len(x)).Coefficients(nil, wide) {
			hz, power := math.Remainder(float64(k)/n, 1)*rateHz+s.LOOffsetHz, real(v*cmplx.Conj(v))
			if math.Abs(hz-lowHz) < 1e-3 || math.Abs(hz-highHz) < 1e-3 || s.Kind == testsignal.Noise && hz > lowHz && hz < highHz {
				inside += power
			} else {
				outside += power
			}
		}
		testenv.Near(t, "the level", 10*math.Log10(inside), -15, 0.001)
		testenv.Near(t, "the offset", src.Signal.OffsetHz, s.OffsetHz, rateHz/n/2)
		if outside > 1e-12*inside {
			t.Errorf("%v has %.0f dBc outside it", s, 10*math.Log10(outside/inside))
		}
	}
}

func TestNoiseIsGaussian(t *testing.T) {
	src, x := render(t, testsignal.New(testsignal.Noise, 5e5), testsignal.SourceOptions{RateHz: rateHz, Duration: 100 * time.Millisecond}, 1<<20)
	levels := pa.NewCCDF(0)
	levels.Write(x)
	for _, p := range []float64{0.5, 0.1, 0.01} {
		testenv.Near(t, "the level exceeded", levels.LevelDB(p), 10*math.Log10(-math.Log(p)), 0.1)
	}
	testenv.Near(t, "the peak", levels.LevelDB(0)+src.RMSDBFS, -1, 0.05)
}

// Through a cubic, Gaussian noise of power P gains distortion of 2·a²·P³, spread as its band convolved three times.
func TestNoiseThroughACubicHasItsACLR(t *testing.T) {
	s := testsignal.New(testsignal.Noise, 2e5)
	s.OffsetHz = 5e4
	src, err := testsignal.NewSource(s, testsignal.SourceOptions{RateHz: rateHz, Duration: 50 * time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	r := read(t, src, testsignal.MeterOptions{Amplifier: &pa.Model{Device: cubic{}}}, new(20.0))
	const power, overlap = 0.01 * 4 / 9, 2 - 1/0.9 // of the distortion and the neighbour, in widths
	const share = overlap * overlap * overlap / 6
	testenv.Near(t, "ACLR", (r.ACLRLowerDB+r.ACLRUpperDB)/2, -10*math.Log10(2*power*power/9*share), 0.4)
	testenv.Near(t, "the centre", r.MiddleHz, 5e4, 2e3)
}

func TestDitherKeepsRoundingOffTheProducts(t *testing.T) {
	s := testsignal.Signal{Kind: testsignal.TwoTone, SpanHz: rateHz / 8} // a period of 16 samples
	im3 := func(bits int) testsignal.Line {
		_, x := render(t, s, testsignal.SourceOptions{RateHz: rateHz, Duration: 70 * time.Millisecond, Bits: bits}, 1<<20)
		for i, v := range x {
			x[i] = complex64(complex(math.Round(128*float64(real(v)))/128, math.Round(128*float64(imag(v)))/128))
		}
		return read(t, sourceOf(x, ""), testsignal.MeterOptions{Kind: testsignal.TwoTone}, nil).IM3Lower
	}
	if bare, dithered := im3(0), im3(8); !(bare.DBc > -65) || !math.IsNaN(dithered.DBc) || dithered.FloorDBc > -66 {
		t.Errorf("IM3 in 8 bits is %+v, and with dither %+v", bare, dithered)
	}
}

func TestSourcesThatCannotBeMadeAreRefused(t *testing.T) {
	type options = testsignal.SourceOptions
	tones := testsignal.New(testsignal.TwoTone, 1e3)
	for want, c := range map[string]struct {
		s testsignal.Signal
		o options
	}{
		"no test signal":    {},
		"finite":            {s: testsignal.Signal{Kind: testsignal.CW, OffsetHz: math.NaN()}},
		"need a spacing":    {s: testsignal.Signal{Kind: testsignal.TwoTone}},
		"cannot hold":       {tones, options{RateHz: 1500}},
		"use -3.02 or less": {tones, options{LevelDBFS: new(-3.0)}},
		"use -3.12 or less": {tones, options{LevelDBFS: new(-3.05), Bits: 8}},
		"needs a duration":  {tones, options{Loop: true}},
		"so short a loop":   {tones, options{Loop: true, Duration: time.Microsecond}},
		"noise is at least": {testsignal.New(testsignal.Noise, 10), options{Duration: time.Millisecond}},
	} {
		if _, err := testsignal.NewSource(c.s, c.o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTheSampleOfVersion2IsRead(t *testing.T) {
	src, err := radio.Open(t.Context(), "testdata/two-tone-v2.sigmf-meta", radio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	want := testsignal.Signal{Kind: testsignal.TwoTone, OffsetHz: 3e3, SpanHz: 1e4, Seed: 1}
	if got, err := testsignal.Of(src.Info()); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	testenv.Near(t, "the upper tone", read(t, src, testsignal.MeterOptions{}, nil).UpperHz, 8e3, 0.1)
	if _, err := testsignal.Of(radio.Info{Settings: []byte(`{"version":3,"test_signal":{"signal":"cw"}}`)}); err == nil {
		t.Error("a newer version is read")
	}
}

func FuzzOf(f *testing.F) {
	f.Add([]byte(testsignal.New(testsignal.Noise, 1e6).Settings()))
	f.Add([]byte(`{"version":2,"test_signal":{},"TEST_SIGNAL":null}`))
	f.Add([]byte(`{"version":2,"TEST_SIGNAL":null,"test_signal":{}}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		if s, err := testsignal.Of(radio.Info{Settings: text}); err == nil && s.Validate() != nil {
			t.Errorf("%q gives %+v", text, s)
		}
	})
}

func Example() {
	tones, err := testsignal.NewSource(testsignal.New(testsignal.TwoTone, 1e6), testsignal.SourceOptions{Duration: time.Millisecond})
	if err != nil {
		panic(err)
	}
	amplifier := pa.Model{Datasheet: pa.Datasheet{GainDB: 30, P1dBm: 37, PsatDBm: 39, OIP3DBm: 47}}
	meter, err := testsignal.NewMeter(context.Background(), tones, testsignal.MeterOptions{Amplifier: &amplifier})
	if err != nil {
		panic(err)
	}
	r, err := meter.Read(new(20.0), nil)
	if err != nil {
		panic(err)
	}
	fmt.Printf("IM3 %.0f dBc, OIP3 %.0f dBm\n", r.IM3DBc, r.OIP3DBm)
	// Output: IM3 -62 dBc, OIP3 47 dBm
}
