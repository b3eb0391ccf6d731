package treat

import (
	"context"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// The tests measure with one transform of the whole signal, in float64, and share no code with the meter.

var pair = []crest.Carrier{{LowHz: -7.25e6, HighHz: -2.75e6}, {LowHz: 2.75e6, HighHz: 7.25e6}}

func hzOf(k, n int, rateHz float64) float64 { return float64((k+n/2)%n-n/2) / float64(n) * rateHz }

// noiseIn is Gaussian noise in carriers, as OFDM is, with an RMS of 0.1. n is a power of two.
func noiseIn(seed uint64, n int, rateHz float64, carriers []crest.Carrier) []complex64 {
	random, bins, energy := rand.New(rand.NewPCG(seed, 0)), make([]complex128, n), 0.0
	for k := range bins {
		for _, c := range carriers {
			if hz := hzOf(k, n, rateHz); hz > c.LowHz && hz < c.HighHz {
				bins[k] = complex(random.NormFloat64(), random.NormFloat64()) * complex(math.Pow(10, c.DensityDB/20), 0)
				energy += power(bins[k])
			}
		}
	}
	samples := make([]complex64, n)
	for i, x := range fourier.SequenceRadix2(bins) {
		samples[i] = complex64(x * complex(0.1/math.Sqrt(energy), 0))
	}
	return samples
}

func power(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

func wide(samples []complex64) []complex128 {
	out := make([]complex128, len(samples))
	for i, x := range samples {
		out[i] = complex128(x)
	}
	return out
}

// between interpolates by 4.
func between(samples []complex64) []complex128 {
	n, bins := len(samples), fourier.CoefficientsRadix2(wide(samples))
	out := fourier.SequenceRadix2(slices.Concat(bins[:n/2], make([]complex128, 3*n), bins[n/2:]))
	for i := range out {
		out[i] /= complex(float64(n), 0)
	}
	return out
}

func paprDB(samples []complex64) float64 {
	var powers []float64
	var sum float64
	for _, x := range between(samples) {
		powers, sum = append(powers, power(x)), sum+power(x)
	}
	high := slices.DeleteFunc(slices.Clone(powers), func(p float64) bool { return p < 2*sum/float64(len(powers)) })
	slices.Sort(high)
	return 10 * math.Log10(high[len(high)-1-len(powers)/10000]/sum*float64(len(powers)))
}

// binsOf tapers the ends.
func binsOf(samples []complex128) []complex128 {
	ramp := len(samples) / 32
	for i := range ramp {
		w := complex(math.Pow(math.Sin(math.Pi/2*float64(i)/float64(ramp)), 2), 0)
		samples[i] *= w
		samples[len(samples)-1-i] *= w
	}
	return fourier.CoefficientsRadix2(samples)
}

// inBand returns the energy of got in a band, and its EVM there.
func inBand(got, want []complex128, rateHz float64, c crest.Carrier) (energy, evmPercent float64) {
	var cross complex128
	var wanted float64
	for k := range got {
		if hz := hzOf(k, len(got), rateHz); hz > c.LowHz && hz < c.HighHz {
			energy, wanted, cross = energy+power(got[k]), wanted+power(want[k]), cross+got[k]*cmplx.Conj(want[k])
		}
	}
	return energy, 100 * math.Sqrt(energy*wanted/power(cross)-1)
}

func worstEVM(got, want []complex128, rateHz float64, carriers []crest.Carrier) (worst float64) {
	for _, c := range carriers {
		_, evm := inBand(got, want, rateHz, c)
		worst = max(worst, evm)
	}
	return worst
}

// pairACLR is the worst of the gap and the neighbours of pair.
func pairACLR(bins []complex128, rateHz float64) float64 {
	carrier, _ := inBand(bins, bins, rateHz, pair[0])
	worst := 0.0
	for _, hz := range []float64{-25e6, -20e6, -15e6, -10e6, 0, 10e6, 15e6, 20e6, 25e6} {
		energy, _ := inBand(bins, bins, rateHz, crest.Carrier{LowHz: hz - 2.25e6, HighHz: hz + 2.25e6})
		worst = max(worst, energy)
	}
	return 10 * math.Log10(carrier/worst)
}

// trickle gives at most so many samples at a time.
type trickle struct {
	radio.Source
	most int
}

func (s trickle) Read(dst []complex64) (int, error) {
	return s.Source.Read(dst[:min(len(dst), s.most)])
}

func run(t *testing.T, samples []complex64, rateHz float64, r Request, readSamples int) (out []complex64, f Figures, warnings string) {
	t.Helper()
	r.Warn = func(warning string) { warnings += warning }
	s, err := New(t.Context(), trickle{radio.FromSamples(samples, radio.Info{RateHz: rateHz}), readSamples}, r)
	if err != nil {
		t.Fatal(err)
	}
	out = make([]complex64, len(samples)+1)
	if n, err := radio.ReadFull(trickle{s, readSamples}, out); n != len(samples) || !errors.Is(err, io.EOF) {
		t.Fatalf("%d samples of %d, then %v", n, len(samples), err)
	}
	f = s.Conclude()
	return out[:len(samples)], f, warnings
}

var clipTo8 = Request{Options: Options{Peak: modem.PeakClip, EVMBudgetPercent: 8}}

func TestTwoCarriersReachTheirPAPRAndTheFiguresAreTrue(t *testing.T) {
	for _, rateHz := range []float64{61.44e6, 19.2e6} { // the second hides the peaks
		in := noiseIn(1, 1<<17, rateHz, pair)
		out, f, warnings := run(t, in, rateHz, clipTo8, 1<<20)
		got := binsOf(wide(out))
		papr, evm, aclr := paprDB(out), worstEVM(got, binsOf(wide(in)), rateHz, pair), pairACLR(got, rateHz)
		if papr > 6.6 || evm > 8 || aclr < 70 || warnings != "" {
			t.Errorf("at %g: PAPR %.2f dB, EVM %.2f %%, ACLR %.1f dB; %s", rateHz, papr, evm, aclr, warnings)
		}
		if math.Abs(f.PAPRDB-papr) > 0.1 || math.Abs(f.PAPRBeforeDB-paprDB(in)) > 0.2 || math.Abs(f.EVMPercent-evm) > 0.3 || f.ACLRDB < 70 {
			t.Errorf("at %g: %+v, but the PAPR is %.2f and the EVM %.2f", rateHz, f, papr, evm)
		}
		if again, _, _ := run(t, in, rateHz, clipTo8, 997); !slices.Equal(again, out) {
			t.Errorf("at %g: the output depends on the size of the reads", rateHz)
		}
	}
}

func TestAWeakCarrierKeepsTheBudgetWithoutSpoilingThePAPR(t *testing.T) {
	const rateHz = 61.44e6
	carriers := []crest.Carrier{{LowHz: 1e6, HighHz: 6e6}, {LowHz: 9e6, HighHz: 12e6, DensityDB: -20}}
	in := noiseIn(2, 1<<17, rateHz, carriers)
	out, _, _ := run(t, in, rateHz, clipTo8, 1<<20)
	if papr, evm := paprDB(out), worstEVM(binsOf(wide(out)), binsOf(wide(in)), rateHz, carriers); papr > 6.4 || evm > 8 {
		t.Errorf("PAPR %.2f dB, EVM %.2f %%", papr, evm)
	}
}

func TestBandsAreFoundAmongNoiseAndASpike(t *testing.T) {
	const rateHz, n = 1e6, 1 << 16
	near := func(hz, want float64) bool { return math.Abs(hz-want) < 2e3 || max(math.Abs(hz), math.Abs(want)) < 6e3 } // an edge takes in a spike beside it
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 1))
		var want []crest.Carrier
		for hz := -450e3 + 300e3*random.Float64(); hz < 300e3 && len(want) <= int(seed%4); hz += 20e3 + 80e3*random.Float64() {
			c := crest.Carrier{LowHz: hz, HighHz: hz + 30e3 + 100e3*random.Float64(), DensityDB: -18 * random.Float64()}
			want, hz = append(want, c), c.HighHz
		}
		samples := noiseIn(seed, n, rateHz, want)
		for i := range samples {
			samples[i] += complex64(complex(0.2+0.003*random.NormFloat64(), 0.003*random.NormFloat64()))
		}
		got, err := Request{}.bandsOf(samples, rateHz)
		if err != nil || !slices.EqualFunc(got.Carriers, want, func(a, b crest.Carrier) bool {
			return near(a.LowHz, b.LowHz) && near(a.HighHz, b.HighHz) && math.Abs(a.DensityDB-got.Carriers[0].DensityDB-b.DensityDB+want[0].DensityDB) < 1
		}) {
			t.Errorf("seed %d: found %v, %v; want %v", seed, got.Carriers, err, want)
		}
	}
}

// At this rate a stream's settings are chosen on its first 65 536 samples.
const slowHz, part = 100e3, 1 << 17

var slow = []crest.Carrier{{LowHz: -10e3, HighHz: 14e3}}

func scaled(samples []complex64, gain float32) []complex64 {
	for i := range samples {
		samples[i] *= complex(gain, 0)
	}
	return samples
}

func TestAStreamIsFollowedThroughSilenceAndChangesOfLevel(t *testing.T) {
	in := slices.Concat(make([]complex64, 2*part), noiseIn(1, part, slowHz, slow), scaled(noiseIn(2, part, slowHz, slow), 4), scaled(noiseIn(3, part, slowHz, slow), 0.5))
	out, f, _ := run(t, in, slowHz, clipTo8, 1<<20)
	if slices.ContainsFunc(out[:part], func(x complex64) bool { return x != 0 }) || f.EVMPercent > 8 {
		t.Errorf("the silence is broken, or the EVM is %.2f %%", f.EVMPercent)
	}
	for at := 2*part + part/4; at < len(in); at += part {
		got, want := out[at:at+part/2], in[at:at+part/2]
		if papr, evm := paprDB(got), worstEVM(binsOf(wide(got)), binsOf(wide(want)), slowHz, slow); papr > 6.3 || evm > 8.3 {
			t.Errorf("from sample %d: PAPR %.2f dB, EVM %.2f %%", at, papr, evm)
		}
	}
}

func TestTheBudgetHoldsWhenAStreamGrowsPeakierThanItsOpening(t *testing.T) {
	opening, _, _ := run(t, noiseIn(1, part, slowHz, slow), slowHz, Request{Options: Options{Peak: modem.PeakClip, EVMBudgetPercent: 30}}, 1<<20)
	in := slices.Concat(opening, noiseIn(2, part, slowHz, slow))
	out, _, _ := run(t, in, slowHz, clipTo8, 1<<20)
	if evm := worstEVM(binsOf(wide(out)), binsOf(wide(in)), slowHz, slow); evm > 8.1 || evm < 7 {
		t.Errorf("EVM %.2f %%", evm)
	}
}

func TestAFitKeepsItsLimitsThroughRappsFormula(t *testing.T) {
	const rateHz = 61.44e6
	in := noiseIn(3, 1<<15, rateHz, pair)
	out, f, warnings := run(t, in, rateHz, Request{Options: Options{Peak: modem.PeakFit, EVMBudgetPercent: 8, Amplifier: &pa.Model{Smoothness: 3}}, RealTime: true}, 1<<20)
	y, mean := between(out), func(x []complex128) (sum float64) {
		for _, v := range x {
			sum += power(v) / float64(len(x))
		}
		return sum
	}
	drive := math.Sqrt(math.Pow(10, -f.IBODB/10) / mean(y))
	for i, x := range y {
		y[i] = x * complex(drive/math.Pow(1+math.Pow(drive*drive*power(x), 3), 1.0/6), 0)
	}
	obo := -10 * math.Log10(mean(y))
	got := binsOf(y)
	evm, aclr := worstEVM(got, binsOf(between(in)), 4*rateHz, pair), pairACLR(got, 4*rateHz)
	if math.Abs(obo-f.OBODB) > 0.05 || obo > 7 || evm > 8 || aclr < 45 || math.Abs(aclr-f.ACLRDB) > 0.7 || f.ACLRBeforeDB > 35 || warnings != "" {
		t.Errorf("back-off %.2f dB, EVM %.2f %%, ACLR %.1f dB; reported %+v %s", obo, evm, aclr, f, warnings)
	}
	bins := binsOf(wide(out))
	all, _ := inBand(bins, bins, rateHz, crest.Carrier{LowHz: -rateHz, HighHz: rateHz})
	if beyond, _ := inBand(bins, bins, rateHz, crest.Carrier{LowHz: 0.4 * rateHz, HighHz: rateHz}); beyond > 1e-7*all {
		t.Errorf("%g of the power lies beyond 0.4 of the rate", beyond/all)
	}
}

// echoing is a Rapp amplifier whose output has an echo.
type echoing struct{}

func (echoing) Memory(float64) int { return 1 }

func (echoing) Start(float64) func([]complex64) {
	var last complex64
	return func(samples []complex64) {
		for i, x := range samples {
			x *= complex(float32(1/math.Sqrt(math.Sqrt(1+math.Pow(power(complex128(x)), 2)))), 0)
			samples[i], last = 0.7*x+0.3*last, x
		}
	}
}

func TestAFitWithMemoryTurnsALouderStreamDown(t *testing.T) {
	in := slices.Concat(noiseIn(1, part/2, slowHz, slow), scaled(noiseIn(2, part/2, slowHz, slow), 2))
	r := Request{Options: Options{Peak: modem.PeakFit, EVMBudgetPercent: 6, Amplifier: &pa.Model{Device: echoing{}}, OBODB: 8}, RealTime: true}
	if _, f, warnings := run(t, in, slowHz, r, 1<<20); math.Abs(f.OBODB-8) > 0.3 || f.EVMPercent > 6 || !strings.Contains(warnings, "turned down by") {
		t.Errorf("%+v; %s", f, warnings)
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	const rateHz, n = 61.44e6, 1 << 14
	signal, fit := noiseIn(1, n, rateHz, pair), Options{Peak: modem.PeakFit, Amplifier: &pa.Model{Smoothness: 3}, FitBandHz: 5e6}
	for phrase, c := range map[string]struct {
		samples []complex64
		Options
	}{
		"no band":   {noiseIn(1, n, rateHz, []crest.Carrier{{LowHz: -rateHz, HighHz: rateHz}}), clipTo8.Options},
		"silent":    {make([]complex64, n), clipTo8.Options},
		"too few":   {signal[:100], clipTo8.Options},
		"absurdly":  {scaled(slices.Clone(signal), 1e14), clipTo8.Options},
		"hold only": {signal, Options{Peak: modem.PeakClip, Occupied: []crest.Carrier{{LowHz: -2e6, HighHz: 2e6}}}},
		"no room":   {signal, fit},
	} {
		_, err := New(t.Context(), radio.FromSamples(c.samples, radio.Info{RateHz: rateHz}), Request{Options: c.Options})
		if !errors.Is(err, ErrSignal) || !strings.Contains(err.Error(), phrase) {
			t.Errorf("want %q, got %v", phrase, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := New(ctx, radio.FromSamples(signal, radio.Info{RateHz: rateHz}), clipTo8); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupted design gives %v", err)
	}
}
