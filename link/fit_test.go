package link_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// written sends a payload, or else ms of the test pattern, and rounds the samples as a file of that format would.
func written(t *testing.T, cfg link.Config, format radio.Format, payload io.Reader, ms int) (take, *link.FitReport) {
	t.Helper()
	signal, err := link.NewSignal(t.Context(), cfg, payload, link.SignalOptions{Duration: time.Duration(ms) * time.Millisecond, Format: format})
	if err != nil {
		t.Fatal(err)
	}
	defer signal.Close()
	var sent radio.Buffer
	if _, err := signal.Send(&sent, nil); err != nil {
		t.Fatal(err)
	}
	if format != radio.CF32 {
		vec.Quantise(sent.Samples, 4*format.Size(), 1)
	}
	return take{t, signal.Config(), signal.Info().RateHz, sent.Samples}, signal.Fit()
}

func (k take) checkWhole(o link.CheckOptions) *link.Report {
	o.Reopen = func() (radio.Source, error) { return k.source(), nil }
	return k.check(o)
}

// fitCase is a seeded draw of a signal, a format and an amplifier, whose gain may rise by 5 dB before it
// compresses, and whose phase may turn by 50 degrees.
type fitCase struct {
	cfg    link.Config
	format radio.Format
	model  pa.Model
}

func drawFitCase(seed uint64) fitCase {
	random := rand.New(rand.NewPCG(seed, 13))
	pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	c := fitCase{cfg: link.DefaultConfig(), format: []radio.Format{radio.CS8, radio.CS16, radio.CF32}[random.IntN(3)]}
	c.cfg.BandwidthMHz, c.cfg.RBCount, c.cfg.MCS, c.cfg.Raw = pick(1.4, 1.4, 3, 5), int(pick(0, 0, 0, 1, 4)), int(pick(0, 10, 15, 20, 24)), true
	riseDB, smoothness, turnDeg := pick(0, 0, 1, 3.5, 5), pick(1.2, 2, 3, 6), pick(0, 15, -30, 50)
	for inDB := -30.0; inDB <= 12; inDB += 2 {
		power := math.Pow(10, inDB/10)
		drivenDB := inDB + riseDB*power/(power+0.05)
		outDB := drivenDB - 10/smoothness*math.Log10(1+math.Pow(10, drivenDB*smoothness/10))
		c.model.Curve = append(c.model.Curve, pa.Point{InputDB: inDB, OutputDB: outDB, PhaseDeg: turnDeg * power / (1 + power)})
	}
	return c
}

// wantSoundFits holds fits in ever wider bands, given in channel widths, to what is promised of every fit.
func wantSoundFits(t *testing.T, c fitCase, bands ...float64) {
	t.Helper()
	const ms, searchNoiseDB = 20, 0.05
	clipped, _ := written(t, c.cfg, c.format, nil, ms)
	boundDB := clipped.check(link.CheckOptions{Amplifier: &c.model, LeastOBO: true}).Least.LeastDB + 0.01
	for _, band := range bands {
		c.cfg.Peak, c.cfg.Fit = modem.PeakFit, &link.Fit{Amplifier: c.model, BandHz: band * c.cfg.BandwidthMHz * 1e6}
		k, report := written(t, c.cfg, c.format, nil, ms)
		said, r := report.Figures, k.checkWhole(link.CheckOptions{})
		if r.Verdict != link.Pass || !(r.OBODB <= boundDB) {
			t.Errorf("within %g widths: %s at %.2f dB, where clipping or a narrower band needs %.2f: %+v", band, r.Verdict, r.OBODB, boundDB, r.Tests)
		}
		boundDB = min(boundDB, r.OBODB+searchNoiseDB)
		wantFigure(t, "the EVM reported", said.EVMPercent, r.EVMPercent, 0.001)
		wantFigure(t, "the UTRA ACLR reported", said.UTRAACLR1DB, r.UTRAACLR1DB, 0.001)
		wantFigure(t, "the mask margin reported", said.MaskMarginDB, r.MaskMarginDB, 0.001)

		spectrum, limitHz := r.Traces.InputSpectrum, k.cfg.Fit.ConfinedHz
		if beyond := 1 - spectrum.Power(0, 2*limitHz)/spectrum.Power(0, math.Inf(1)); limitHz > 0.4*k.rateHz || beyond > 1e-4 {
			t.Errorf("%g of the power lies beyond %g Hz, at %g S/s", beyond, limitHz, k.rateHz)
		}
	}
}

func TestAFitUndoesGainExpansion(t *testing.T) {
	longCheck(t)
	t.Parallel()
	c := fitCase{cfg: link.DefaultConfig(), format: radio.CS8}
	c.cfg.BandwidthMHz, c.cfg.MCS, c.cfg.RateHz = 1.4, 0, 15.36e6
	for _, p := range [][3]float64{{-30, -3, 0}, {-20, 9, -3}, {-10, 20.5, 2.5}, {-5, 23.8, 8}, {0, 24.3, 19.5}, {5, 23, 31}} {
		c.model.Curve = append(c.model.Curve, pa.Point{InputDB: p[0], OutputDB: p[1], PhaseDeg: p[2]})
	}
	wantSoundFits(t, c, 0.7, 3)
}

// One subframe strays far from the mean, and a narrow channel's solver has the longest filters.
func TestAFitOfAShortPipeInBurstsPasses(t *testing.T) {
	longCheck(t)
	t.Parallel()
	cfg := link.DefaultConfig()
	cfg.BandwidthMHz, cfg.Peak, cfg.Fit = 1.4, modem.PeakFit, &link.Fit{Amplifier: *rapp3}
	o := link.SignalOptions{ReadAhead: true, Repeat: true, Gap: 3 * time.Millisecond, Duration: 12 * time.Millisecond}
	signal, err := link.NewSignal(t.Context(), cfg, struct{ io.Reader }{strings.NewReader("hello")}, o)
	if err != nil {
		t.Fatal(err)
	}
	defer signal.Close()
	r, err := link.Check(t.Context(), signal.Config(), signal, link.CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	if wantVerdict(t, "the bursts", r, link.Pass); r.TimeMaskDBm == nil {
		t.Error("the time mask was not judged")
	}
	wantFigure(t, "the mask margin reported", signal.Fit().Figures.MaskMarginDB, r.MaskMarginDB, 0.001)
}

func TestSweepEveryFitIsSound(t *testing.T) {
	testenv.Sweep(t)
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			wantSoundFits(t, drawFitCase(seed), 0.6, 1, 2.2)
		})
	}
}

// With no room beside the signal, nothing can undo an AM/PM this steep, and the fit's budget for MCS 28 is half the limit.
func TestClippingIsSentWhereItDoesBetter(t *testing.T) {
	longCheck(t)
	t.Parallel()
	cfg := link.DefaultConfig()
	cfg.BandwidthMHz, cfg.MCS = 1.4, 28
	model := pa.Model{Smoothness: 0.7, PhaseDeg: 60}
	clipped, _ := written(t, cfg, radio.CF32, nil, 10)
	cfg.Peak, cfg.Fit = modem.PeakFit, &link.Fit{Amplifier: model, BandHz: 0.6e6}
	k, report := written(t, cfg, radio.CF32, nil, 10)
	if !report.Clipped || !slices.Equal(k.samples, clipped.samples) || k.check(link.CheckOptions{}).Verdict != link.Pass {
		t.Errorf("%+v", report)
	}
}

// wantConformance fits a payload at 5 MHz, with the EVM budget at its limit, and has the independent meter judge it.
func wantConformance(t *testing.T, mcs int, effort link.Effort, rateHz, mostDB float64, payload func() io.Reader) {
	t.Helper()
	cfg, format := link.DefaultConfig(), radio.CF32
	if cfg.MCS, cfg.RateHz, cfg.Raw = mcs, rateHz, true; rateHz != 0 {
		format = radio.CS8
	}
	plain := cfg
	plainTwin(&plain)
	cfg.Peak, cfg.EVMBudgetPercent, cfg.Fit = modem.PeakFit, link.DefaultLimits(cfg).EVMPercent, &link.Fit{Amplifier: *rapp3, Effort: effort}
	k, _ := written(t, cfg, format, payload(), 0)
	clean, _ := written(t, plain, radio.CF32, payload(), 0)
	oboDB := k.cfg.Fit.OBODB
	f := conformance(k, clean, oboDB)
	if t.Logf("%.2f dB", oboDB); !f.Pass || oboDB > mostDB {
		t.Errorf("at %.2f dB: %+v", oboDB, f)
	}
}

func TestAFitForAHackRFPassesTheIndependentMeter(t *testing.T) {
	testenv.Outside(t)
	t.Parallel()
	wantConformance(t, 10, link.EffortLive, 15.36e6, 1.4, func() io.Reader { return bytes.NewReader(make([]byte, 3000)) })
}

// The payload comes as from a pipe, so the search never sees it.
func TestSweepFitsReachTheirTargetsInTheIndependentMeter(t *testing.T) {
	testenv.Sweep(t)
	for _, row := range []struct {
		effort link.Effort
		rateHz float64
		mostDB [3]float64
	}{{link.EffortLive, 15.36e6, [3]float64{1.4, 2.45, 3}}, {link.EffortBest, 15.36e6, [3]float64{1.25, 2.2, 2.75}}, {link.EffortBest, 0, [3]float64{1.1, 1.95, 2.45}}} {
		for i, mcs := range []int{10, 20, 24} {
			t.Run(fmt.Sprint(row.effort, row.rateHz, mcs), func(t *testing.T) {
				t.Parallel()
				wantConformance(t, mcs, row.effort, row.rateHz, row.mostDB[i], func() io.Reader {
					return io.LimitReader(rand.NewChaCha8([32]byte{byte(mcs)}), int64(2700*mcs))
				})
			})
		}
	}
}

// On these the search meets a step so long that a limit no longer answers to the level.
func TestSweepAFitRecoversFromTooLongAStep(t *testing.T) {
	testenv.Sweep(t)
	soft, sounding := link.DefaultConfig(), link.DefaultConfig()
	soft.RateHz, soft.Fit = 15.36e6, &link.Fit{Amplifier: pa.Model{Smoothness: 1}}
	sounding.PhysicalChannel, sounding.SRSBandwidthConfig, sounding.Fit = frame.SRS, 2, &link.Fit{Amplifier: *rapp3}
	for _, c := range []struct {
		cfg    link.Config
		format radio.Format
		mostDB float64
	}{{soft, radio.CS8, 2.9}, {sounding, radio.CF32, 1.1}} {
		c.cfg.Peak = modem.PeakFit
		k, _ := written(t, c.cfg, c.format, nil, 100)
		if r := k.checkWhole(link.CheckOptions{}); r.Verdict != link.Pass || !(r.OBODB <= c.mostDB) {
			t.Errorf("%s at %.2f dB, where %g dB is enough", r.Verdict, r.OBODB, c.mostDB)
		}
	}
}
