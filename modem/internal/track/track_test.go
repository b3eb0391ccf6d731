package track

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv"
)

// follow tracks every subframe of s, and returns the last one's state.
func follow(s scene, path simd.Path, each func(d *Demodulator, q Quality)) (*Demodulator, Sync) {
	l, span := s.layout(), s.span()
	d, state := NewDemodulator(l, path), s.rough(l)
	for i := range s.subframes {
		if i > 0 {
			state = l.Predict(state, 1)
		}
		if q := d.Demodulate(span, &state, i == 0); each != nil {
			each(d, q)
		}
	}
	return d, state
}

func TestSearchFindsTimingCFOAndSubframeNumber(t *testing.T) {
	for _, s := range []scene{
		{firstBin: -36, firstNumber: 0, start: 200},
		{firstBin: -36, firstNumber: 7, start: 1234.4, cfo: 3.3, dc: 20},
		{firstBin: -20, firstNumber: 9, start: 700.8, cfo: -2.45},
	} {
		s.subframes, s.snr = 2, 10
		searcher := NewSearcher(NewDemodulator(s.layout(), simd.Best()), simd.Best())
		searcher.Restart(0)
		proposals := searcher.Step(s.span(), false)
		if len(proposals) == 0 || proposals[0].Number != s.firstNumber {
			t.Fatalf("%+v: the proposals are %+v", s, proposals)
		}
		testenv.Near(t, "the start", proposals[0].Start, s.start, 1)
		testenv.Near(t, "the CFO", proposals[0].cfo, s.cfo, 0.02)
	}
}

func TestSearchSeldomProposesNoise(t *testing.T) {
	const steps = 200
	random, span := rand.New(rand.NewPCG(3, 4)), Span{First: -subframeLen, Samples: make([]complex64, (steps+4)*subframeLen)}
	for i := range span.Samples {
		span.Samples[i] = complex64(gaussian(random, 1))
	}
	searcher, alarms := NewSearcher(NewDemodulator(scene{firstBin: -36}.layout(), simd.Best()), simd.Best()), 0
	for range steps {
		alarms += min(len(searcher.Step(span, false)), 1)
	}
	if alarms > steps/10 {
		t.Errorf("noise gave proposals in %d steps of %d", alarms, steps)
	}
}

// Each clear timing sets off a search of every CFO and of the other pairing, at ten times the cost of a step.
func TestSearchSeldomFindsAClearTimingInVain(t *testing.T) {
	const steps = 40
	for name, c := range map[string]struct {
		scene
		least, most int
	}{
		"noise":                   {scene{snr: 1e-4, subframes: steps + 2}, 0, 0},
		"a signal never acquired": {scene{snr: 100, subframes: steps + 2}, eagerSteps, eagerSteps + 4},
		"a lone subframe":         {scene{snr: 100, subframes: 1, start: 0.5 * subframeLen}, 1, 2}, // and once more in the long average
	} {
		c.firstBin = -36
		span, random := c.span(), rand.New(rand.NewPCG(3, 4))
		for range steps * subframeLen {
			span.Samples = append(span.Samples, complex64(gaussian(random, 1)))
		}
		searcher, found := NewSearcher(NewDemodulator(c.layout(), simd.Best()), simd.Best()), 0
		for range steps {
			if searcher.Step(span, false); searcher.FoundSymbols() {
				found++
			}
		}
		if found < c.least || found > c.most {
			t.Errorf("%s gave a clear timing in %d steps of %d, want %d to %d", name, found, steps, c.least, c.most)
		}
	}
}

func TestOneSubframeGivesFractionalTimingAndCFO(t *testing.T) {
	s := scene{firstBin: -36, firstNumber: 4, subframes: 1, start: 100.37, cfo: -1.31}
	for _, path := range simd.All() {
		d, state := follow(s, path, nil)
		testenv.Near(t, "the start", state.Start, s.start, 0.002)
		testenv.Near(t, "the CFO", d.CFO(state), s.cfo, 1e-4)
		testenv.Near(t, "the resource elements' misfit", s.elementMisfit(d, 0), 0, 1e-5)
	}
}

// Away from the carrier an SCO also shifts the allocation, here by 0.002 bins, which is no CFO.
func TestTrackingSeparatesSCOFromCFO(t *testing.T) {
	for _, drift := range []float64{-80e-6, 80e-6} {
		s := scene{firstBin: -12, firstNumber: 8, subframes: 30, start: 50.5, cfo: 0.7, drift: drift, snr: 1000}
		d, state := follow(s, simd.Best(), nil)
		testenv.Near(t, "the SCO in ppm", 1e6*state.Drift, 1e6*drift, 1)
		testenv.Near(t, "the CFO", d.CFO(state), s.cfo, 3e-4)
		testenv.Near(t, "the offset at the allocation's centre", state.cfo, s.cfo-24*drift, 3e-4)
		testenv.Near(t, "the last start", state.Start, s.startOf(29), 0.02)
		testenv.Near(t, "the resource elements' misfit", s.elementMisfit(d, 29), 1/s.snr, 0.3/s.snr)
		before := d.Predict(state, -1)
		testenv.Near(t, "the start before the last", before.Start, s.startOf(28), 0.02)
		testenv.Near(t, "its number", float64(before.Number), (8+28)%10, 0)
	}
}

func TestNoiseVarianceAndSNR(t *testing.T) {
	for _, snr := range []float64{1, 30, 1000} {
		s := scene{firstBin: -36, subframes: 100, start: 3.3, cfo: 0.2, snr: snr}
		var variance, estimate float64
		follow(s, simd.Best(), func(d *Demodulator, q Quality) {
			// The FFT gives a subcarrier of amplitude 1 the power (gain·size)².
			variance += q.NoiseVariance / square(d.gain*fftSize) / 100
			estimate += q.SNR / 100
		})
		testenv.Near(t, "the noise variance over the truth", variance*snr, 1, 0.04)
		testenv.Near(t, "the SNR over the truth", estimate/snr, 1, 0.06)
	}
}

// A raw estimate errs by the noise variance. Of a flat channel's delay taps all but one are noise,
// and keeping all those within the CP would leave over a quarter of it.
func TestChannelEstimateOfOnePath(t *testing.T) {
	s := scene{firstBin: -36, subframes: 20, start: 40, cfo: 0.4, snr: 10}
	var mean float64
	follow(s, simd.Best(), func(d *Demodulator, _ Quality) {
		mean += misfit(d.Channel, func(int) complex128 { return 1 }) / 20
	})
	testenv.Near(t, "the estimate's misfit over a raw one's", mean*s.snr, 0, 0.06)
}

func TestChannelEstimateOfTwoPaths(t *testing.T) {
	second := echo{delay: 3.4, gain: cmplx.Rect(0.6, 2)}
	s := scene{firstBin: -36, subframes: 8, start: 40, cfo: 0.4, snr: 100, echoes: []echo{second}}
	d, state := follow(s, simd.Best(), nil)
	response := func(i int) complex128 {
		radians := -2 * math.Pi * s.frequency(i%subcarriers) / fftSize
		return (1 + second.gain*cmplx.Rect(1, radians*second.delay)) * cmplx.Rect(1, radians*(s.startOf(7)-state.Start))
	}
	raw := 1 / (s.snr * (1 + norm(second.gain)))
	testenv.Near(t, "the estimate's misfit over a raw one's", misfit(d.Channel, response)/raw, 0, 0.3)

	// The start lies between the stronger path and the mean delay, and the spread is about the start.
	share, delay := norm(second.gain)/(1+norm(second.gain)), state.Start-s.startOf(7)
	testenv.Near(t, "the start after the direct path", delay, share*second.delay/2, share*second.delay/2+0.1)
	spread := math.Sqrt((1-share)*square(delay) + share*square(second.delay-delay))
	testenv.Near(t, "the RMS delay spread", d.estimator.delaySpread*fftSize, spread, 0.1)
}

// Each spur has the power of many subcarriers, and left in would swamp the noise.
func TestDCOffsetAndCarrierLeakAreCancelled(t *testing.T) {
	for name, s := range map[string]scene{"DC offset": {dc: 3 - 4i}, "carrier leak": {leak: 4i}, "both": {dc: 3 - 4i, leak: 4i}} {
		t.Run(name, func(t *testing.T) {
			s.firstBin, s.subframes, s.start, s.cfo, s.snr = -36, 12, 77.7, 2.3, 100
			d, _ := follow(s, simd.Best(), nil)
			testenv.Near(t, "the error of the DC offset", cmplx.Abs(d.dc.amplitude-s.dc), 0, 0.3)
			testenv.Near(t, "the leak", cmplx.Abs(d.leak.amplitude), cmplx.Abs(s.leak), 0.6)
			testenv.Near(t, "the resource elements' misfit", s.elementMisfit(d, 11), 1/s.snr, 0.5/s.snr)
		})
	}
}

func TestQualityTellsWholeSubframesFromBrokenOnes(t *testing.T) {
	s := scene{firstBin: -36, subframes: 1, snr: 100}
	demodulate := func(number, silentFrom int) Quality {
		l, span := s.layout(), s.span()
		clear(span.Samples[subframeLen+silentFrom:])
		state := s.rough(l)
		state.Number = number
		return NewDemodulator(l, simd.Best()).Demodulate(span, &state, true)
	}
	if q := demodulate(0, subframeLen); !q.Complete || q.Score < 100 {
		t.Errorf("a whole subframe: %+v", q)
	}
	if q := demodulate(0, slotLength); q.Complete {
		t.Errorf("its first slot alone: %+v", q)
	}
	if q := demodulate(5, subframeLen); q.Score > 10 {
		t.Errorf("under another subframe's number: %+v", q)
	}
	if q := demodulate(0, 0); q != (Quality{}) {
		t.Errorf("silence: %+v", q)
	}
}

// The share of white noise's energy in k of n complex dimensions is Beta(k, n−k), whose
// tail is a binomial sum. The score must bound it, and not by so much that signals are missed.
func TestDetectionScoreBoundsFalseAlarms(t *testing.T) {
	tail := func(share float64, k, n int) (p float64) {
		term := math.Pow(1-share, float64(n-1))
		for j := range k {
			p += term
			term *= float64(n-1-j) / float64(j+1) * share / (1 - share)
		}
		return p
	}
	for _, c := range [][2]int{{1, 24}, {1, 144}, {12, 24}, {24, 144}} {
		k, n := c[0], c[1]
		fraction := float64(k) / float64(n)
		for share := fraction + 0.01; share < 0.9; share += 0.01 {
			score, exact := detectionScore(share, fraction, n), -math.Log(tail(share, k, n))
			if score > exact || score < exact-6 {
				t.Fatalf("a share of %.2f in %d of %d dimensions scores %.2f; its probability is exp(−%.2f)", share, k, n, score, exact)
			}
		}
		if scores := []float64{detectionScore(fraction/2, fraction, n), detectionScore(math.NaN(), fraction, n)}; slices.Max(scores) != 0 {
			t.Errorf("less than noise's share, and NaN, score %v", scores)
		}
	}
}
