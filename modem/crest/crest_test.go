package crest

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
	"github.com/lowcrest/lowcrest/pa"
)

// testBand is off centre, and nothing like LTE's.
var testBand = Band{RateHz: 8e6, LowHz: -1e6, HighHz: 0.6e6, GuardHz: 0.3e6}

func (b Band) holds(bin, size int) bool {
	hz := fft.Frequency(bin, size) * b.RateHz
	return hz >= b.LowHz && hz <= b.HighHz
}

// gaussian is noise of power 1 that fills testBand exactly.
func gaussian(n int) []complex64 {
	random, spectrum, bins := rand.New(rand.NewPCG(1, 2)), make([]complex128, n), 0.0
	for k := range spectrum {
		if testBand.holds(k, n) {
			spectrum[k], bins = cmplx.Rect(1, 2*math.Pi*random.Float64()), bins+1
		}
	}
	samples := make([]complex64, n)
	for i, x := range fourier.NewCmplxFFT(n).Sequence(nil, spectrum) {
		samples[i] = complex64(x / complex(math.Sqrt(bins), 0))
	}
	return samples
}

// errorsOf compares two signals by gonum's transform: the EVM in the band, and the power past its guard in dBc.
func errorsOf(got, want []complex64) (evmPercent, leakDB float64) {
	n := len(want)
	spectrum := func(x []complex64) []complex128 {
		tapered := make([]complex128, n)
		for i := range tapered {
			tapered[i] = complex128(x[i]) * complex(math.Pow(math.Sin(math.Pi*float64(i)/float64(n)), 0.5), 0)
		}
		return fourier.NewCmplxFFT(n).Coefficients(nil, tapered)
	}
	g, w := spectrum(got), spectrum(want)
	var cross complex128
	var inBand, wanted, leaked float64
	wide := Band{RateHz: testBand.RateHz, LowHz: testBand.LowHz - testBand.GuardHz, HighHz: testBand.HighHz + testBand.GuardHz}
	for k := range g {
		if power := real(g[k] * cmplx.Conj(g[k])); testBand.holds(k, n) {
			cross, inBand, wanted = cross+g[k]*cmplx.Conj(w[k]), inBand+power, wanted+real(w[k]*cmplx.Conj(w[k]))
		} else if !wide.holds(k, n) {
			leaked += power
		}
	}
	return 100 * math.Sqrt(inBand*wanted/real(cross*cmplx.Conj(cross))-1), 10 * math.Log10(leaked/inBand)
}

func paprDB(samples []complex64) float64 {
	levels := pa.NewCCDF(0)
	levels.Write(samples)
	return levels.LevelDB(pa.PAPRProbability)
}

func staged(t *testing.T) func(Stage, error) Stage {
	return func(stage Stage, err error) Stage {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return stage
	}
}

func TestFilterKeepsItsBand(t *testing.T) {
	f, b := testBand.bands().filter(false), testBand
	for k, gain := range f.response(f.size) {
		hz := fft.Frequency(k, f.size) * b.RateHz
		outside := max(b.LowHz-hz, hz-b.HighHz)
		if outside <= b.FlatHz() && math.Abs(float64(gain)-1) > 0.01 || outside >= b.StopHz() && math.Abs(float64(gain)) > 0.01 ||
			outside >= 2.55*b.GuardHz && math.Abs(float64(gain)) > 3e-4 {
			t.Fatalf("gain %g at %g Hz", gain, hz)
		}
	}
}

// Blocks and stretches must leave no trace: the result is one convolution.
func TestCFRIsOneConvolution(t *testing.T) {
	const threshold = 1.3
	f, x := testBand.bands().filter(false), gaussian(20_000)
	taps, response := make([]complex64, 2*f.overlap+1), f.response(f.size)
	for i := range taps {
		for k, g := range response {
			taps[i] += complex64(cmplx.Rect(float64(g)/float64(f.size), 2*math.Pi*float64(k*(i-f.overlap))/float64(f.size)))
		}
	}
	for c, gain := range map[CFR]float64{{}: 1.8, {FilterSignal: true}: 1.8, {Classic: true}: 1} {
		want := make([]complex64, len(x)+2*f.overlap)
		for n, sample := range x {
			in := sample * complex(float32(gain*(min(1, threshold/cmplx.Abs(complex128(sample)))-1)), 0)
			if c == (CFR{}) {
				want[n+f.overlap] += sample
			} else {
				in += sample
			}
			for i, tap := range taps {
				want[n+i] += in * tap
			}
		}
		c.Threshold = threshold
		for _, path := range simd.All() {
			t.Setenv(simd.Variable, path.String())
			var wrong float64
			for n, got := range Apply(staged(t)(c.Stage(testBand)), x) {
				wrong += float64(vec.Norm(got - want[n+f.overlap]))
			}
			if errorDB := 10 * math.Log10(wrong/float64(len(x))); !(errorDB < -110) {
				t.Errorf("%v, %+v: the error is %.0f dB", path, c, errorDB)
			}
		}
	}
}

// Gaussian noise has a PAPR of 10·log10(ln 10⁴) = 9.6 dB.
func TestCFRSpendsItsBudgetAndKeepsTheSpectrum(t *testing.T) {
	x := gaussian(1 << 17)
	for budgetPercent, mostPAPRDB := range map[float64]float64{4: 7.5, 8: 6.5, 15: 5.5} {
		c, err := CFR{}.WithinBudget(testBand, budgetPercent, x)
		y := Apply(staged(t)(c.Stage(testBand)), x)
		evmPercent, leakDB := errorsOf(y, x)
		if err != nil || evmPercent > budgetPercent || evmPercent < 0.85*budgetPercent || leakDB > -60 || paprDB(y) > mostPAPRDB {
			t.Errorf("budget %g %%: EVM %.2f %%, leakage %.0f dB, PAPR %.2f dB, %v", budgetPercent, evmPercent, leakDB, paprDB(y), err)
		}
	}
}

func TestDPDLinearisesAnAmplifier(t *testing.T) {
	const smoothness, turnRad, level = 2, 0.3, 0.5
	amp, err := pa.NewAmplifier(pa.Model{Smoothness: smoothness, PhaseDeg: turnRad * 180 / math.Pi})
	if err != nil {
		t.Fatal(err)
	}
	rapp := func(x []complex64, gain float64) (y []complex64) {
		for _, v := range x {
			in := complex128(v) * complex(gain, 0)
			out := cmplx.Abs(in) / math.Pow(1+math.Pow(cmplx.Abs(in), 2*smoothness), 0.5/smoothness)
			y = append(y, complex64(cmplx.Rect(out, cmplx.Phase(in)+turnRad*out*out)))
		}
		return y
	}
	x := gaussian(1 << 15)
	plainEVM, plainLeakDB := errorsOf(rapp(x, level), x)
	for limitHz, leastGainDB := range map[float64]float64{0: 15, 2e6: 5} {
		d := DPD{Amplifier: AmplifierOf(amp), Ceiling: 0.95, Level: level, Gain: 0.5, AdjacentWeight: 30, LimitHz: limitHz}
		evmPercent, leakDB := errorsOf(rapp(Apply(staged(t)(d.Stage(testBand)), x), 2), x)
		if evmPercent > 0.8*plainEVM || leakDB > plainLeakDB-leastGainDB {
			t.Errorf("limit %g Hz: EVM %.1f %% from %.1f, leakage %.1f dB from %.1f", limitHz, evmPercent, plainEVM, leakDB, plainLeakDB)
		}
	}
}

// Where two of the solver's blocks join, the signal must be as smooth as it is elsewhere.
func TestDPDHasNoSeams(t *testing.T) {
	amp, err := pa.NewAmplifier(pa.Model{Smoothness: 1})
	if err != nil {
		t.Fatal(err)
	}
	x := gaussian(1 << 17)
	vec.On(simd.Best()).Scale(x, x, 0.5)
	weights := make([]float64, 1024)
	for bin := range weights {
		if weights[bin] = 3; testBand.holds(bin, len(weights)) {
			weights[bin] = 0.5
		}
	}
	for _, path := range simd.All() {
		t.Setenv(simd.Variable, path.String())
		for _, limit := range []float64{0, 0.2} {
			s := solver{
				blocks: steadyTuning(6).blocksFor(1024, 12), tuning: steadyTuning(6), amplifier: AmplifierOf(amp), ceiling: 0.55, gain: 1,
				weights: weights, rounds: 6, limit: limit, descents: 6, step: 1, width: 0.2,
			}
			got := s.Start()(slices.Clone(x))
			var atJoins, joins, all float64
			for n := 4; n < len(got); n++ {
				// A fourth difference passes little but a step.
				roughness := float64(vec.Norm(got[n] - 4*got[n-1] + 6*got[n-2] - 4*got[n-3] + got[n-4]))
				if all += roughness; (n-1)%(s.size-2*s.overlap) == 0 {
					atJoins, joins = atJoins+roughness, joins+1
				}
			}
			if ratio := atJoins / joins / (all / float64(len(got))); !(ratio < 1.5) {
				t.Errorf("%v, limit %g: joins are %.1f times as rough as the rest", path, limit, ratio)
			}
		}
	}
}

func TestAStreamDoesNotDependOnHowItIsCut(t *testing.T) {
	stage, all := staged(t)(CFR{Threshold: 1.2, Rounds: 2}.Stage(testBand)), gaussian(1<<15)
	s := NewStream(stage)
	property.Check(t, func(t *rapid.T) {
		x := all[:rapid.IntRange(0, len(all)).Draw(t, "length")]
		var got []complex64
		for piece := range slices.Chunk(x, rapid.IntRange(1, len(all)).Draw(t, "piece")) {
			got = s.Append(got, piece)
		}
		if got = s.Flush(got); len(got) != len(x) || !slices.Equal(got, Apply(stage, x)) {
			t.Fatalf("%d samples of %d, or other ones", len(got), len(x))
		}
	})
}

func TestBadSettingsAreExplained(t *testing.T) {
	pass := Amplifier{Amplify: func(_, _ []complex64) {}, Predistort: func(_, _ []complex64) {}}
	failure := func(_ Stage, err error) error { return err }
	_, silent := CFR{}.WithinBudget(testBand, 5, nil)
	_, budget := CFR{}.WithinBudget(testBand, math.NaN(), gaussian(64))
	for want, err := range map[string]error{
		"sample rate":      failure(Band{}.Filter()),
		"lower edge first": failure(Band{RateHz: 1, LowHz: 0.1}.Filter()),
		"0 for no filter":  failure(Band{RateHz: 1, HighHz: 0.1, GuardHz: 1e-12}.Filter()),
		"threshold":        failure(CFR{}.Stage(testBand)),
		"rounds":           failure(CFR{Threshold: 1, Rounds: 1e9}.Stage(testBand)),
		"AmplifierOf":      failure(DPD{}.Stage(testBand)),
		"above zero":       failure(DPD{Amplifier: pass}.Stage(testBand)),
		"band-limited":     failure(DPD{Amplifier: pass, Ceiling: 1, Level: 1, Gain: 1, LimitHz: 1e6}.Stage(testBand)),
		"Weight gives":     failure(DPD{Amplifier: pass, Ceiling: 1, Level: 1, Gain: 1, Weight: func(float64) float64 { return -1 }}.Stage(testBand)),
		"silent":           silent,
		"EVM budget":       budget,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
