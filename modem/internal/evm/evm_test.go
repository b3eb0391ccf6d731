package evm

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

// Three resource blocks, across the carrier, of the six in an LTE channel of 1.4 MHz.
const (
	fftSize, subframeLen = 128, 1920
	firstBin, bins       = -24, 36
	rateHz               = 1.92e6
)

func testGrid() frame.Grid {
	return frame.Grid{
		FFTSize: fftSize, SpacingHz: 15e3, Prefixes: []int{10, 9, 9, 9, 9, 9, 9}, ReferenceSymbol: 3, Slots: 2, Period: 10,
		FirstBin: firstBin, Carriers: bins, BandFirstBin: -36, BandCarriers: 72, HalfShift: true, EVMWindow: 5, LTE: true,
	}
}

// qpsk is a seeded subframe of resource elements.
func qpsk(seed int) []complex64 {
	random, elements := rand.New(rand.NewPCG(uint64(seed), 1)), make([]complex64, 14*bins)
	for i := range elements {
		elements[i] = complex64(cmplx.Rect(1, math.Pi/2*(float64(random.IntN(4))+0.5)))
	}
	return elements
}

// scaled multiplies each resource element by a gain of its own.
func scaled(elements []complex64, gain func(symbol, k int) complex128) []complex64 {
	out := make([]complex64, len(elements))
	for i, v := range elements {
		out[i] = v * complex64(gain(i/bins, i%bins))
	}
	return out
}

// withError gives the data an EVM of exactly evm. The error's sign runs + − − + over the
// data symbols, so that no gain, and hardly any frequency offset, can explain it.
func withError(elements []complex64, evm float64) []complex64 {
	signs := [14]float64{1, -1, -1, 0, 1, 1, -1, -1, 1, 1, 0, -1, -1, 1}
	return scaled(elements, func(symbol, _ int) complex128 { return complex(1+evm*signs[symbol], 0) })
}

// synthesise sums the formula of TS 36.211 5.6 at each sample's own instant, with no FFT or resampler.
// The subframe is placed by at, and length samples are made at oversample times the nominal rate.
func synthesise(elements []complex64, lowestBin, oversample, length int, at Sync) []complex64 {
	samples := make([]complex64, length)
	for n := range samples {
		t := (float64(n) - at.Start) / (1 + at.Drift) / float64(oversample)
		if t < 0 || t >= subframeLen {
			continue
		}
		slot := math.Floor(t / 960)
		inSlot := max(math.Floor((t-960*slot-1)/137), 0) // the first symbol is one sample longer
		radians := 2 * math.Pi * (t - 960*slot - 10 - 137*inSlot) / fftSize
		row := elements[int(7*slot+inSlot)*bins:]
		var sum complex128
		for k, step := bins-1, cmplx.Rect(1, radians); k >= 0; k-- {
			sum = sum*step + complex128(row[k])
		}
		carrier := 2 * math.Pi * at.CFOHz * float64(n) / (rateHz * float64(oversample))
		samples[n] = complex64(sum * cmplx.Rect(1, radians*(float64(lowestBin)+0.5)+carrier))
	}
	return samples
}

func exact(elements []complex64, oversample int) []complex64 {
	return synthesise(elements, firstBin, oversample, oversample*subframeLen, Sync{})
}

// measure gives the EVM in percent by both meters of one subframe of samples.
func measure(samples, sent []complex64, oversample int) (early, late, singleTap float64) {
	m, single := New(testGrid(), oversample, firstBin, bins), NewSingleTap(testGrid(), oversample, firstBin, bins)
	m.Compare(samples, sent)
	single.Write(samples, sent)
	early, late = m.Percent()
	singleTap, _ = single.Read(1)
	return early, late, 100 * singleTap
}

func TestDemodulateGivesWhatWasSent(t *testing.T) {
	sent, got := qpsk(1), make([]complex64, 14*bins)
	New(testGrid(), 2, firstBin, bins).Demodulate(got, exact(sent, 2))
	for i := range sent {
		if cmplx.Abs(complex128(got[i]-sent[i])) > 1e-4 {
			t.Fatalf("resource element %d is %v, want %v", i, got[i], sent[i])
		}
	}
}

func TestAKnownErrorReadsAsItsEVMAtAnyGain(t *testing.T) {
	for _, oversample := range []int{1, 4} {
		for _, percent := range []float64{1, 17.5} {
			sent := qpsk(1)
			got := scaled(withError(sent, percent/100), func(_, _ int) complex128 { return cmplx.Rect(0.03, 1) })
			early, late, singleTap := measure(exact(got, oversample), sent, oversample)
			testenv.Near(t, "the early EVM", early, percent, 0.001)
			testenv.Near(t, "the late EVM", late, percent, 0.001)
			testenv.Near(t, "the single-tap EVM", singleTap, percent, 0.005)
		}
	}
}

// A gain of 1 + slope·(k − centre) over n subcarriers has a standard deviation of slope·√((n²−1)/12).
func TestOnlyASingleTapSeesATilt(t *testing.T) {
	const slope = 0.01
	sent := qpsk(2)
	tilted := scaled(sent, func(_, k int) complex128 { return complex(1+slope*(float64(k)-(bins-1)/2.0), 0) })
	early, late, singleTap := measure(exact(tilted, 1), sent, 1)
	testenv.Near(t, "the EVM with a tap for each subcarrier", max(early, late), 0, 0.001)
	m := New(testGrid(), 1, firstBin, bins)
	m.Compare(exact(tilted, 1), sent)
	testenv.Near(t, "the flatness", m.FlatnessDB(), 20*math.Log10((1+slope*(bins-1)/2)/(1-slope*(bins-1)/2)), 0.01)
	testenv.Near(t, "the single-tap EVM", singleTap, 100*slope*math.Sqrt((bins*bins-1)/12.0), 0.005)
}

// An impulse of height h puts h/N on every subcarrier. This one lies early in each data symbol's
// CP, where only the early window reaches. A tap fitted to a slot absorbs about 1/7 of its power.
func TestTheEndsOfTheWindowDiffer(t *testing.T) {
	const percent = 5
	sent := qpsk(3)
	samples := exact(sent, 1)
	for symbol := range 14 {
		if symbol%7 != 3 {
			samples[symbol/7*960+10+symbol%7*137-5] += percent / 100.0 * fftSize
		}
	}
	early, late, singleTap := measure(samples, sent, 1)
	testenv.Near(t, "the early EVM", early, percent*math.Sqrt(6.0/7), 0.15)
	testenv.Near(t, "the late EVM", late, 0, 0.001)
	testenv.Near(t, "the single-tap EVM, at the worse end", singleTap, percent, 0.03)
}

// Half the data symbols have an error power of p and the rest none, so its mean and its standard
// deviation are both p/2. Two means of 12 and 12·n symbols differ by that times √((1 + 1/n)/12).
func TestSingleTapBoundsAnotherRecording(t *testing.T) {
	const p = 0.01
	sent, signs := qpsk(4), [14]float64{1, -1, 1, 0, -1, 1, -1}
	m := NewSingleTap(testGrid(), 1, firstBin, bins)
	m.Write(exact(scaled(sent, func(symbol, _ int) complex128 { return complex(1, math.Sqrt(p)*signs[symbol]) }), 1), sent)
	for _, n := range []int{1, 100} {
		evm, bound := m.Read(n)
		testenv.Near(t, "the EVM", evm, math.Sqrt(p/2), 1e-4)
		testenv.Near(t, "its bound", bound, math.Sqrt(p/2*(1+3*math.Sqrt((1+1/float64(n))/12))), 1e-4)
	}
}

func TestPowerInAnUnallocatedResourceBlock(t *testing.T) {
	const amplitude = 0.05
	m := New(testGrid(), 1, firstBin, bins)
	for subframe := range 2 {
		ideal := exact(qpsk(subframe), 1)
		emission := scaled(qpsk(9), func(_, k int) complex128 { return complex(amplitude*float64(1-min(k/12, 1)), 0) })
		samples := synthesise(emission, 12, 1, subframeLen, Sync{})
		for n := range samples {
			samples[n] += ideal[n]
		}
		m.Compare(samples, qpsk(subframe))
	}
	testenv.Near(t, "the allocation's power", m.Power(firstBin, firstBin, bins), bins, 1e-3)
	testenv.Near(t, "the power in the block above it", m.Power(firstBin, 12, 12), 12*amplitude*amplitude, 1e-6)
	testenv.Near(t, "the power in the two empty blocks", m.Power(firstBin, -36, 12)+m.Power(firstBin, 24, 12), 0, 1e-8)

	m.Reset()
	leakDB, _ := m.LeakDB()
	if early, _ := m.Percent(); m.Subframes() != 0 || !math.IsNaN(early) || !math.IsNaN(leakDB) || !math.IsNaN(m.FlatnessDB()) {
		t.Errorf("after Reset: %d subframes, EVM %g %%, leak %g dB", m.Subframes(), early, leakDB)
	}
}

// Track is told of a place that is 1.6 samples, 40 Hz and 60 ppm off.
func TestTrackRemovesTimingCFOAndSCO(t *testing.T) {
	truth, told := Sync{Start: 200.4, CFOHz: 5040, Drift: 60e-6}, Sync{Start: 202, CFOHz: 5000}
	for _, percent := range []float64{0, 8} {
		m, sent := New(testGrid(), 1, firstBin, bins), qpsk(5)
		if !m.Track(synthesise(withError(sent, percent/100), firstBin, 1, 2400, truth), sent, told, 0) {
			t.Fatal("the subframe was refused")
		}
		early, late := m.Percent()
		testenv.Near(t, "the early EVM", early, percent, 0.2)
		testenv.Near(t, "the late EVM", late, percent, 0.2)
	}
}

// A gain that changes between slots is no error in LTE. In another profile the taps hold for a subframe,
// so gains of 1 and 1.2 are an error of 0.1/1.1, with the symbol that the taps absorb given back.
func TestTapsAreFittedToEachSlot(t *testing.T) {
	for lte, want := range map[bool]float64{true: 0, false: 100 / 11.0 * math.Sqrt(14.0/13)} {
		g, sent, channel := testGrid(), qpsk(1), make([]complex64, 14*bins)
		g.LTE = lte
		m := New(g, 1, firstBin, bins)
		m.Compare(exact(scaled(sent, func(symbol, _ int) complex128 { return complex(1+0.2*float64(symbol/7), 0) }), 1), sent)
		testenv.Near(t, "the EVM", math.Max(m.Percent()), want, 0.01)
		if m.Last(channel); lte {
			testenv.Near(t, "the second slot's tap", cmplx.Abs(complex128(channel[7*bins])), 1.2, 0.002)
		}
	}
}

// With the DMRS at 1 + e, a slot's tap is 1 + e/7: the DMRS is off by 6e/7 of that, and the data by e/7.
func TestTheDMRSHasItsOwnEVM(t *testing.T) {
	const e = 0.14
	m, sent := New(testGrid(), 1, firstBin, bins), qpsk(1)
	m.Compare(exact(scaled(sent, func(symbol, _ int) complex128 { return complex(1+e*float64(1-min(1, (symbol+4)%7)), 0) }), 1), sent)
	testenv.Near(t, "the DMRS's EVM", m.DMRSPercent(), 100*6*e/(7+e), 0.01)
	testenv.Near(t, "the data's", math.Max(m.Percent()), 100*e/(7+e), 0.01)
}

// NumPy's quantile of 1 to 20 at 0.95 is 19.05.
func TestFlatnessIsThatWhichOneSlotInTwentyExceeds(t *testing.T) {
	var h histogram
	for dB := range 20 {
		h.add(float64(20 - dB))
	}
	testenv.Near(t, "the quantile", h.quantile(0.95), 19.05, 1e-9)
	h.add(math.Inf(1))
	testenv.Near(t, "the highest", h.quantile(1), 60, 0)
}

// The transmitter's leak moves with the CFO, and the recorder's DC offset does not.
func TestTrackMeasuresTheLeakAndLeavesItOutOfTheEVM(t *testing.T) {
	for _, c := range []struct{ dBc, cfoHz, leakHz, toneHz float64 }{
		{-25, 0, 0, 0}, {-40, 9e3, 0, 9e3}, {-25, 9e3, 0, 0}, {-30, 2e3, -100e3, -98e3},
	} {
		at, sent := Sync{Start: 200, CFOHz: c.cfoHz}, qpsk(6)
		samples := synthesise(sent, firstBin, 1, 2400, at)
		for n := range samples {
			samples[n] += complex64(cmplx.Rect(math.Sqrt(bins*math.Pow(10, c.dBc/10)), 1+2*math.Pi*c.toneHz*float64(n)/rateHz))
		}
		m := New(testGrid(), 1, firstBin, bins)
		m.Track(samples, sent, at, c.leakHz)
		all, atCarrier := m.LeakDB()
		testenv.Near(t, "the leak in dBc", all, c.dBc, 0.1)
		if moves := c.toneHz == c.leakHz+c.cfoHz; moves != (math.Abs(atCarrier-c.dBc) < 0.1) || !moves && atCarrier > c.dBc-30 {
			t.Errorf("%+v: the transmitter's own leak reads %.1f dBc", c, atCarrier)
		}
		testenv.Near(t, "the EVM", math.Max(m.Percent()), 0, 0.2)
	}
}

func TestTrackRefusesASubframeOutsideTheSamples(t *testing.T) {
	m, sent := New(testGrid(), 1, firstBin, bins), qpsk(7)
	for _, start := range []float64{-20, 20, math.NaN()} {
		if m.Track(exact(sent, 1), sent, Sync{Start: start}, 0) || m.Subframes() != 0 {
			t.Errorf("a subframe at %g was measured", start)
		}
	}
}
