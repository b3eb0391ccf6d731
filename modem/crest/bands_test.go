package crest

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func TestSeveralCarriersFilterIsFlatWhereTheyMeetAndClosedInTheGap(t *testing.T) {
	stage, err := Bands{RateHz: 100, GuardHz: 1, Carriers: []Carrier{{-30, -20, 0}, {-19.5, -10, -20}, {10, 20, 0}}}.Filter()
	if err != nil {
		t.Fatal(err)
	}
	impulse := make([]complex64, 1000)
	impulse[500] = 1
	taps := Apply(stage, impulse)
	for hz := -50.0; hz < 50; hz += 0.125 {
		var sum complex128
		for n, tap := range taps {
			sum += complex128(tap) * cmplx.Rect(1, -2*math.Pi*hz/100*float64(n-500))
		}
		outsideHz := min(math.Abs(hz+20)-10, math.Abs(hz-15)-5)
		if outsideHz <= 0 && cmplx.Abs(sum-1) > 0.01 || outsideHz >= 1 && cmplx.Abs(sum) > 0.01 {
			t.Errorf("the gain at %g Hz is %.4f", hz, sum)
		}
	}
}

func TestEachCarrierKeepsTheBudget(t *testing.T) {
	b := Bands{RateHz: 100, GuardHz: 1, Carriers: []Carrier{{-15, -5, 0}, {5, 15, -20}}}
	random, signal := rand.New(rand.NewPCG(1, 1)), make([]complex64, 1<<16)
	only := func(c Carrier, x []complex64) []complex64 { return Apply(b.band(c).bands().filter(false), x) }
	for _, c := range b.Carriers {
		noise := make([]complex64, len(signal))
		for i := range noise {
			noise[i] = complex64(complex(random.NormFloat64(), random.NormFloat64()) * complex(math.Pow(10, c.DensityDB/20), 0))
		}
		for i, x := range only(c, noise) {
			signal[i] += x
		}
	}
	cfr, err := CFR{Rounds: 4, FilterSignal: true}.WithinBudgetFor(b, 8, signal)
	if err != nil {
		t.Fatal(err)
	}
	stage, _ := cfr.StageFor(b)
	for _, c := range b.Carriers {
		var left, all float64
		want := only(c, signal)
		for i, x := range only(c, Apply(stage, signal)) {
			left, all = left+math.Pow(cmplx.Abs(complex128(x-want[i])), 2), all+math.Pow(cmplx.Abs(complex128(want[i])), 2)
		}
		if evm := 100 * math.Sqrt(left/all); evm < 3 || evm > 8.6 { // with no gain divided out
			t.Errorf("%v has an EVM of %.2f %%", c, evm)
		}
	}
	b.Carriers[0].HighHz = 6
	if _, err := cfr.StageFor(b); err == nil {
		t.Error("carriers that overlap were taken")
	}
}
