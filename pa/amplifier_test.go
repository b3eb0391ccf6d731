package pa

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func noise(n int) []complex64 {
	random := rand.New(rand.NewPCG(1, 2))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(complex(random.NormFloat64(), random.NormFloat64()) * math.Sqrt2 / 2)
	}
	return x
}

// tones returns unit tones, at frequencies in turns a sample.
func tones(n int, frequencies ...float64) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		for _, f := range frequencies {
			x[i] += complex64(cmplx.Rect(1, 2*math.Pi*f*float64(i)))
		}
	}
	return x
}

func levelsOf(x []complex64) *CCDF {
	c := NewCCDF(0)
	c.Write(x)
	return c
}

func rappFormula(x complex128, p, phaseDeg float64) complex128 {
	y := x / complex(math.Pow(1+math.Pow(cmplx.Abs(x), 2*p), 1/(2*p)), 0)
	return y * cmplx.Rect(1, phaseDeg*math.Pi/180*math.Pow(cmplx.Abs(y), 2))
}

// benchCurve is rapp:2:10 as a bench would measure it: 30 dB of gain, saturating at 27 dBm,
// with a phase that wraps.
func benchCurve() string {
	text := "Pin (dBm),Pout (dBm),Phase (deg)\n"
	for in := -33.0; in <= 17; in++ {
		y := rappFormula(complex(decibel.ToAmplitude(in+3), 0), 2, 10)
		text += fmt.Sprintf("%g,%.4f,%.3f\n", in, 27+20*math.Log10(cmplx.Abs(y)), math.Remainder(175+cmplx.Phase(y)*180/math.Pi, 360))
	}
	return text
}

func TestApplyFollowsTheFormula(t *testing.T) {
	for _, c := range []struct {
		model           Model
		p, deg, maxMiss float64
	}{
		{Model{Smoothness: 0.5}, 0.5, 0, 2e-5},
		{Model{Smoothness: 3}, 3, 0, 2e-5},
		{Model{Smoothness: 2, PhaseDeg: -25}, 2, -25, 2e-5},
		{must(ReadCurve(strings.NewReader(benchCurve()))), 2, 10, 5e-4},
	} {
		amp := must(NewAmplifier(c.model))
		property.Check(t, func(t *rapid.T) {
			gain := decibel.ToAmplitude(rapid.Float64Range(-80, 60).Draw(t, "gain"))
			x := cmplx.Rect(rapid.Float64Range(0, 3).Draw(t, "size"), rapid.Float64Range(-4, 4).Draw(t, "phase"))
			got := []complex64{complex64(x)}
			amp.WithGain(gain).Apply(got, got)
			want := rappFormula(x*complex(gain, 0), c.p, c.deg)
			if cmplx.Abs(complex128(got[0])-want) > c.maxMiss*cmplx.Abs(want)+1e-8 {
				t.Fatalf("%v gives %v, want %v", c.model, got[0], want)
			}
		})
	}
}

func TestPredistortionCancelsTheAmplifier(t *testing.T) {
	for _, model := range []Model{{Smoothness: 1}, {Smoothness: 3, PhaseDeg: 15}, must(ReadCurve(strings.NewReader(benchCurve())))} {
		amp := must(NewAmplifier(model)).WithGain(3.7)
		property.Check(t, func(t *rapid.T) {
			want := cmplx.Rect(rapid.Float64Range(0, 0.995).Draw(t, "size"), rapid.Float64Range(-4, 4).Draw(t, "phase"))
			got := []complex64{complex64(want)}
			amp.Predistort(got, got)
			amp.Apply(got, got)
			if cmplx.Abs(complex128(got[0])-want) > 1e-4 {
				t.Fatalf("%v gives %v, want %v", model, got[0], want)
			}
		})
	}
}

// Gaussian noise through a limiter has an output power of σ²(1 − exp(−1/σ²)).
func TestBackOffOfClippedNoise(t *testing.T) {
	levels, limiter := levelsOf(noise(200_000)), must(NewAmplifier(Model{Smoothness: maxSmoothness}))
	for _, iboDB := range []float64{-3, 0, 6, 30} {
		in := math.Pow(10, -iboDB/10)
		want := -10 * math.Log10(in*(1-math.Exp(-1/in)))
		_, oboDB := must(limiter.AtIBO(levels, iboDB)).BackOff(levels)
		testenv.Near(t, "OBO", oboDB, want, 0.02)
		gotDB, _ := must(limiter.AtOBO(levels, want)).BackOff(levels)
		testenv.Near(t, "IBO", gotDB, iboDB, 0.05)
	}
}

func TestDriveRefusals(t *testing.T) {
	amp := must(NewAmplifier(Model{Smoothness: 3}))
	for _, c := range []struct {
		samples []complex64
		oboDB   float64
		want    string
	}{
		{[]complex64{0, 0}, 3, "silent"},
		{[]complex64{1}, 0, "out of range"},
		{[]complex64{1}, math.NaN(), "out of range"},
		{[]complex64{1, 0}, 2, "the least is 3.01 dB"},
	} {
		if _, err := amp.AtOBO(levelsOf(c.samples), c.oboDB); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v at %g dB: got %v, want %q", c.samples, c.oboDB, err, c.want)
		}
	}
}

// The textbook figures for two tones whose peak just saturates: 25 % and π²/16.
func TestEfficiencyOfTwoTones(t *testing.T) {
	e := must(NewAmplifier(Model{Smoothness: maxSmoothness})).WithGain(0.5).Efficiency(levelsOf(tones(10000, 0.0123, 0.0124)))
	testenv.Near(t, "class A", e.ClassAPercent, 25, 0.05)
	testenv.Near(t, "class B", e.ClassBPercent, 100*math.Pi*math.Pi/16, 0.1)
	for backOffDB, published := range map[float64]float64{10.8: 14, 8.5: 20, 4.5: 38, 4.2: 40} {
		testenv.Near(t, "the published curve", publishedPercent(backOffDB), published, 0.3)
	}
}

func TestParse(t *testing.T) {
	for text, want := range map[string]Model{"rapp:3": {Smoothness: 3}, "RAPP: 2.5 :-10": {Smoothness: 2.5, PhaseDeg: -10}} {
		got := must(Parse(text))
		var stored Model
		if err := json.Unmarshal(must(json.Marshal(got)), &stored); err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(stored, want) || !reflect.DeepEqual(must(Parse(got.String())), want) {
			t.Errorf("%q gives %+v", text, stored)
		}
	}
	for text, want := range map[string]string{
		"rapp": "write rapp:2.5", "rapp:2,5": "write rapp:2.5", "rapp:0": "out of range", "rapp:NaN": "out of range",
		"rapp:3:inf": "out of range", "rap:3": "such as rapp:3",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func BenchmarkApply(b *testing.B) {
	amp, x := must(NewAmplifier(Model{Smoothness: 3})), noise(8192)
	y := make([]complex64, len(x))
	b.SetBytes(int64(len(x)))
	for b.Loop() {
		amp.Apply(y, x)
	}
}
