package channel

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

// The RMS delay spreads that are quoted for the profiles would show a mistyped tap.
func TestDelaySpreads(t *testing.T) {
	for fading, wantNS := range map[Fading]float64{EPA: 43, EVA: 357, ETU: 991} {
		var total, mean, square float64
		for _, tap := range profiles[fading] {
			power := decibel.ToPower(tap.powerDB)
			total, mean, square = total+power, mean+power*tap.delayNS, square+power*tap.delayNS*tap.delayNS
		}
		testenv.Near(t, string(fading)+"'s delay spread", math.Sqrt(square/total-mean*mean/total/total), wantNS, 0.5)
	}
}

// A tone comes out as the paths' gains, each turned by its exact delay, at every instant.
func TestMultipathIsTheSumOfItsPaths(t *testing.T) {
	const freqHz = 2.9e6
	x := tone(12000, 1, freqHz)
	for _, c := range []Config{{Fading: EPA}, {Fading: EVA, DopplerHz: 70}, {Fading: ETU, DopplerHz: 3000}} {
		y := apply(t, c, x)
		r, _ := rayleighResponse(c, rateHz)
		testenv.Near(t, "the length", float64(len(y)), float64(len(x)+r.tail), 0)
		for i := 200; i < len(x)-200; i += 197 {
			var want complex128
			for j, p := range r.paths {
				for k, ray := range p.rays {
					turns := p.shiftHz[k]*float64(i+r.lead)/rateHz + freqHz*(float64(i)/rateHz-profiles[c.Fading][j].delayNS*1e-9)
					want += ray * cmplx.Rect(1, 2*math.Pi*turns)
				}
			}
			testenv.Near(t, string(c.Fading)+"'s error", cmplx.Abs(complex128(y[i])-want), 0, 2e-3)
		}
	}
}

func TestFlatFadingIsRayleighWithClarkesCorrelation(t *testing.T) {
	if testing.Short() {
		t.Skip("the statistics need over a thousand fades")
	}
	const n, dopplerHz, stride = 1 << 21, 5000, 32
	x := make([]complex64, n)
	for i := range x {
		x[i] = 1
	}
	y := apply(t, Config{Seed: 3, Fading: Flat, DopplerHz: dopplerHz}, x)
	var gains []complex128
	for i := 0; i < n; i += stride {
		gains = append(gains, complex128(y[i]))
	}
	for _, lag := range []int{0, 8, 18, 29, 54} {
		var sum complex128
		for i, g := range gains[lag:] {
			sum += g * cmplx.Conj(gains[i])
		}
		want := math.J0(2 * math.Pi * dopplerHz * float64(lag*stride) / rateHz)
		testenv.Near(t, "the correlation's error", cmplx.Abs(sum/complex(float64(len(gains)-lag), 0)-complex(want, 0)), 0, 0.03)
	}
	for _, power := range []float64{0.01, 0.1, 1, 2} {
		below := 0.0
		for _, g := range gains {
			if real(g*cmplx.Conj(g)) < power {
				below++
			}
		}
		want := 1 - math.Exp(-power)
		testenv.Near(t, "the share of time in a fade", below/float64(len(gains)), want, 0.1*want)
	}
}

func TestPathsHaveTheirProfilesPowerOverSeeds(t *testing.T) {
	const seeds = 150
	var first, last, total float64
	for seed := range uint64(seeds) {
		r, _ := rayleighResponse(Config{Seed: seed, Fading: EPA, EdgeHz: 1}, rateHz)
		first += math.Pow(cmplx.Abs(r.paths[0].gain()), 2) / seeds
		last += math.Pow(cmplx.Abs(r.paths[6].gain()), 2) / seeds
		total += r.powerOver(profiles[EPA], 4.5e6) / seeds
	}
	testenv.Near(t, "the last path against the first, in dB", 10*math.Log10(last/first), -20.8, 1.5)
	testenv.Near(t, "the mean gain", total, 1, 0.2)
}

func TestNotch(t *testing.T) {
	c := Config{Fading: Notch, NotchHz: 1e6, NotchWidthHz: 200e3, NotchDepthDB: 20}
	for freqHz, want := range map[float64]complex128{1e6: 0.1, 1.07e6: 0.1, 0.9e6: 0.55, 1.13e6: 1, -1e6: 1} {
		y := apply(t, c, tone(3000, 1, freqHz))
		testenv.Near(t, "the error in the response", cmplx.Abs(component(y, 1000, 2000, freqHz)-want), 0, 1e-3)
	}
}

// Rice's distribution has a mean of √(K/(1+K)), and a fourth moment of (2 + 4K + K²)/(1+K)².
func TestRicianFadingHasRicesMoments(t *testing.T) {
	const n, k = 1 << 19, 4.0
	y := apply(t, Config{Seed: 3, Fading: Flat, DopplerHz: 5000, KFactorDB: new(decibel.FromPower(k))}, tone(n, 1, 0))
	var mean complex128
	var second, fourth float64
	for _, v := range y[:n] {
		power := float64(real(v)*real(v) + imag(v)*imag(v))
		mean, second, fourth = mean+complex128(v)/n, second+power/n, fourth+power*power/n
	}
	testenv.Near(t, "the line of sight", cmplx.Abs(mean), math.Sqrt(k/(1+k)), 0.01)
	testenv.Near(t, "the power", second, 1, 0.02)
	testenv.Near(t, "the fourth moment", fourth, (2+4*k+k*k)/(1+k)/(1+k), 0.05)
}
