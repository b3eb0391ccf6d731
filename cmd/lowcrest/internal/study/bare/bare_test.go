package bare

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/errorrate"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem"
)

func testSignal(w modem.Waveform, m frame.Modulation, carriers, samples int) Signal {
	return Signal{SymbolSpec: modem.SymbolSpec{Method: modem.Method{Waveform: w}, Modulation: m, Carriers: carriers, Samples: samples}}
}

func testLab(t *testing.T, threads int) *Lab {
	l := NewLab(t.Context(), work.NewPool(threads, nil), 1)
	t.Cleanup(func() {
		if l.Err() != nil {
			t.Error(l.Err())
		}
	})
	return l
}

func TestOFDMFollowsTheGaussianFormulas(t *testing.T) {
	l, s := testLab(t, 0), testSignal(modem.OFDM, frame.QPSK, 256, 256)
	if got, want := l.PAPRs(s, 3000).LevelDB(0.1), decibel.FromPower(-math.Log(1-math.Pow(0.9, 1.0/256))); math.Abs(got-want) > 0.1 {
		t.Errorf("a tenth of blocks exceed %.2f dB, want %.2f", got, want)
	}
	// Bussgang's gain and the power left, for a Gaussian signal clipped at its RMS.
	gain, power := 1-math.Exp(-1)+math.Sqrt(math.Pi)/2*math.Erfc(1), 1-math.Exp(-1)
	d := l.Distortion(s.Then("", Clip(1)), 300)
	if want := power/gain/gain - 1; math.Abs(real(d.Gain)-gain) > 0.003 || math.Abs(d.Error/want-1) > 0.03 {
		t.Errorf("clipping leaves %+v, want a gain of %.4f and an error of %.4f", d, gain, want)
	}
}

func TestFilterRemovesWhatClippingSpills(t *testing.T) {
	l, clipped := testLab(t, 0), testSignal(modem.OFDM, frame.QPSK, 64, 256).Then("", Clip(1))
	before, after := l.Spectrum(clipped, 64).ACLRDB(-32, 31, 33, 96), l.Spectrum(clipped.Then("", Filter), 64).ACLRDB(-32, 31, 33, 96)
	if before > 25 || after < 100 {
		t.Errorf("the ACLR goes from %.1f to %.1f dB", before, after)
	}
}

func TestLinksMatchTheory(t *testing.T) {
	l := testLab(t, 0)
	for name, c := range map[string]struct {
		link       Link
		want, slop float64
	}{
		"64QAM":   {Link{Signal: testSignal(modem.SCFDMA, frame.QAM64, 64, 64)}, errorrate.AWGN(frame.QAM64, 6), 0.02},
		"null DC": {Link{Signal: testSignal(modem.NullDC, frame.QAM16, 16, 32), DC: 1}, errorrate.AWGN(frame.QAM16, 6), 0.05},
		"fading":  {Link{Signal: testSignal(modem.OFDM, frame.QAM16, 8, 8), Rayleigh: true}, errorrate.Rayleigh(frame.QAM16, 6), 0.06},
		"3 dB down": {
			Link{Signal: testSignal(modem.OFDM, frame.QPSK, 32, 32), Response: func(int) float64 { return math.Sqrt(0.5) }},
			errorrate.AWGN(frame.QPSK, 2.99), 0.05,
		},
	} {
		if got := l.BER(c.link, 6, 4000); math.Abs(got/c.want-1) > c.slop {
			t.Errorf("%s: a BER of %.4g, want %.4g", name, got, c.want)
		}
	}
}

// The K=7 code at rate 1/2 is known to reach 1e-3 near 2.6 dB with soft decisions, and BPSK alone at 6.79.
func TestEbN0WithAndWithoutTheCode(t *testing.T) {
	if testing.Short() {
		t.Skip("a search")
	}
	l, s := testLab(t, 0), testSignal(modem.SCFDMA, frame.QPSK, 56, 64)
	plain, coded := l.EbN0DB(Link{Signal: s}, 1e-3, 5, 8000), l.EbN0DB(Link{Signal: s, FEC: frame.Conv12}, 1e-3, 3, 8000)
	if math.Abs(plain-6.79) > 0.1 || math.Abs(coded-2.6) > 0.25 {
		t.Errorf("%.2f dB uncoded and %.2f dB coded", plain, coded)
	}
}

func TestThreadsDoNotChangeResults(t *testing.T) {
	s := testSignal(modem.SCFDMA, frame.QAM16, 12, 48)
	one, many := testLab(t, 1), testLab(t, 5)
	if !slices.Equal(one.PAPRs(s, 101), many.PAPRs(s, 101)) || one.BER(Link{Signal: s}, 3, 101) != many.BER(Link{Signal: s}, 3, 101) {
		t.Error("one thread and five differ")
	}
	if n := len(one.PAPRs(s, 101)); n != 101 {
		t.Errorf("%d blocks, want 101", n)
	}
}

func TestLabKeepsItsFirstError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	l, s := NewLab(ctx, work.NewPool(0, nil), 1), testSignal(modem.OFDM, frame.QPSK, 64, 256)
	l.Spectrum(s, 1e9).ACLRDB(-32, 31, 33, 96)
	l.EbN0DB(Link{Signal: s.Then("", Filter)}, 1e-3, 0, 1e9)
	if level := l.PAPRs(s, 1e9).LevelDB(0.1); !math.IsNaN(level) || !errors.Is(l.Err(), context.Canceled) {
		t.Errorf("a level of %g, and the error %v", level, l.Err())
	}
}
