package pa

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

const testRateHz = 30.72e6

var fiveMHz = Channel{WidthHz: 5e6, OccupiedHz: 4.5e6}

func spectrumOf(x []complex64) *Spectrum {
	s := must(NewSpectrum(testRateHz, 8192))
	s.Write(x)
	return s
}

func TestCCDFOfKnownSignals(t *testing.T) {
	testenv.Near(t, "a tone's PAPR", levelsOf(tones(20000, 0.0123)).LevelDB(PAPRProbability), 0, 0.001)
	testenv.Near(t, "two tones' PAPR", levelsOf(tones(20000, 0.0123, 0.0124)).LevelDB(PAPRProbability), 3.01, 0.01)

	const block = 64
	c := NewCCDF(block)
	for piece := range slices.Chunk(noise(1<<19), 1000) {
		c.Write(piece)
	}
	testenv.Near(t, "noise power", c.MeanPower(), 1, 0.005)
	for _, p := range []float64{0.5, 0.1, 0.01} {
		testenv.Near(t, "noise per sample", c.LevelDB(p/10), decibel.FromPower(-math.Log(p/10)), 0.06)
		testenv.Near(t, "noise per block", c.BlockLevelDB(p), decibel.FromPower(-math.Log(1-math.Pow(1-p, 1.0/block))), 0.12)
	}
	if c.Blocks() != 1<<19/block {
		t.Errorf("%d blocks", c.Blocks())
	}
}

func TestSpectrumOfWhiteNoise(t *testing.T) {
	s := spectrumOf(noise(1 << 18))
	testenv.Near(t, "a quarter of the band", s.Power(-3e6, testRateHz/4), 0.25, 0.005)
	testenv.Near(t, "99 % bandwidth", s.BandwidthHz(0.99), 0.99*testRateHz, 20e3)
	testenv.Near(t, "ACLR", s.ACLRDB(fiveMHz, 2), 0, 0.15)
	if got := s.ACLRDB(fiveMHz, 3); !math.IsNaN(got) {
		t.Errorf("a neighbour past half the rate reads %g", got)
	}
}

// A limiter turns two tones into a square wave on their centre: the n-th products have 1/n of the amplitude.
func TestTwoTonesThroughALimiter(t *testing.T) {
	x := tones(1<<15, 1.2001e6/testRateHz, -1.2001e6/testRateHz)
	must(NewAmplifier(Model{Smoothness: maxSmoothness})).WithGain(1e4).Apply(x, x)
	s := spectrumOf(x)
	testenv.Near(t, "the tones", s.Power(0, 4.5e6), 8/(math.Pi*math.Pi), 0.01)
	// Orders 3 and 5 fall in the neighbour. Very high ones alias into it too, so take the lines alone.
	testenv.Near(t, "third order", decibel.FromPower(s.Power(3.6e6, 50e3)/s.Power(1.2e6, 50e3)), decibel.FromPower(1.0/9), 0.02)
	testenv.Near(t, "ACLR", s.ACLRDB(fiveMHz, -1), decibel.FromPower(2/(1.0/9+1.0/25)), 0.3)
}

// A spur 40 dB under a 23 dBm carrier is at −17 dBm.
func TestMaskMarginOfASpur(t *testing.T) {
	for _, c := range []struct{ atHz, marginDB, slackHz float64 }{{3e6, 2, 15e3}, {-5e6, 7, 500e3}, {8e6, 4, 500e3}, {-11e6, -8, 500e3}} {
		x := tones(1<<14, 0.01)
		for i, v := range tones(len(x), c.atHz/testRateHz) {
			x[i] += v * 0.01
		}
		s := spectrumOf(x)
		got := s.Mask(fiveMHz, Terminal(5e6), math.Inf(1))
		testenv.Near(t, "margin", got.DB, c.marginDB, 0.02)
		testenv.Near(t, "its frequency", got.AtHz, c.atHz, c.slackHz)
		part := s.Mask(fiveMHz, Terminal(5e6), 7.68e6)
		if !got.Whole || part.Whole || (part.DB > 40) != (math.Abs(c.atHz) > 7.68e6) {
			t.Errorf("spur at %g: %+v in full view, %+v in part", c.atHz, got, part)
		}
	}
}

func TestSpectrumIgnoresHowTheStreamIsCut(t *testing.T) {
	x := noise(1000)
	whole := must(NewSpectrum(1, 64))
	whole.Write(x)
	property.Check(t, func(t *rapid.T) {
		cut := must(NewSpectrum(1, 64))
		for rest := x; len(rest) > 0; {
			n := min(rapid.IntRange(1, 200).Draw(t, "piece"), len(rest))
			cut.Write(rest[:n])
			rest = rest[n:]
		}
		if cut.Segments() != (1000-32)/32 || !slices.Equal(cut.sum, whole.sum) {
			t.Fatalf("%d segments, or other sums", cut.Segments())
		}
	})
}

func TestTooShortForASpectrum(t *testing.T) {
	s := spectrumOf(noise(8000))
	s.Break()
	s.Write(noise(8000))
	for _, figure := range []float64{s.ACLRDB(fiveMHz, 1), s.BandwidthHz(0.99), s.Mask(fiveMHz, Terminal(5e6), 20e6).DB} {
		if !math.IsNaN(figure) {
			t.Errorf("got %g from no segment", figure)
		}
	}
}

func BenchmarkMeters(b *testing.B) {
	x := noise(1 << 16)
	for name, write := range map[string]func([]complex64){"CCDF": NewCCDF(2048).Write, "Spectrum": spectrumOf(nil).Write} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(x)))
			for b.Loop() {
				write(x)
			}
		})
	}
}

// A root-raised-cosine filter passes as much noise as a rectangle of its chip rate.
func TestWhiteNoiseAgainstTheOtherLimits(t *testing.T) {
	s := spectrumOf(noise(1 << 20))
	testenv.Near(t, "UTRA ACLR", s.UTRAACLRDB(fiveMHz, -2), decibel.FromPower(4.5/3.84), 0.03)
	for carrierHz, widthHz := range map[float64]float64{0: 1e6, 500e6: 100e3} {
		l := Terminal(5e6)
		l.CarrierHz = carrierHz
		testenv.Near(t, "spurious emission", s.Spurious(fiveMHz, l, l.SpuriousFromHz(fiveMHz), math.Inf(1)).DBm, 23+decibel.FromPower(widthHz/4.5e6), 0.3)
	}
	if spur := s.Spurious(fiveMHz, Terminal(5e6), 12.5e6, 13.4e6); !math.IsNaN(spur.DBm) {
		t.Errorf("a band that does not fit reads %+v", spur)
	}
	oneSided := Limits{Breakpoints: []Breakpoint{{-10e6, -7, 0}, {-3e6, 0, 0}, {4e6, 0, 0}}}
	if m := s.Mask(fiveMHz, oneSided, math.Inf(1)); !m.Whole || math.Abs(m.DB+7) > 0.6 || m.AtHz > -9e6 {
		t.Errorf("a mask of densities gives %+v", m)
	}
}
