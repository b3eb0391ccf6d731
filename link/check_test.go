package link_test

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// take is a signal in memory.
type take struct {
	tb      testing.TB
	cfg     link.Config
	rateHz  float64
	samples []complex64
}

var rapp3 = &pa.Model{Smoothness: 3}

func narrowest(cfg *link.Config) { cfg.BandwidthMHz = 1.4 }
func untreated(cfg *link.Config) { cfg.Peak, cfg.Shaping = modem.PeakNone, modem.ShapingNone }

// newTake makes ms milliseconds of test pattern.
func newTake(tb testing.TB, ms int, changes ...func(*link.Config)) take {
	tb.Helper()
	cfg := link.DefaultConfig()
	for _, change := range changes {
		change(&cfg)
	}
	signal, err := link.NewSignal(tb.Context(), cfg, nil, link.SignalOptions{Duration: time.Duration(ms) * time.Millisecond})
	if err != nil {
		tb.Fatal(err)
	}
	defer func() { _ = signal.Close() }()
	samples := make([]complex64, signal.Info().Samples)
	if _, err := radio.ReadFull(signal, samples); err != nil {
		tb.Fatal(err)
	}
	return take{tb, signal.Config(), signal.Info().RateHz, samples}
}

func (k take) source() radio.Source {
	return radio.FromSamples(k.samples, radio.Info{RateHz: k.rateHz})
}

func (k take) with(samples ...[]complex64) take {
	k.samples = slices.Concat(samples...)
	return k
}

func (k take) scaled(gain complex64) take {
	k = k.with(k.samples)
	for i := range k.samples {
		k.samples[i] *= gain
	}
	return k
}

func (k take) impaired(c channel.Config) take {
	k.tb.Helper()
	grid, _ := k.cfg.Grid()
	c.OccupiedHz, c.NominalRateHz = float64(grid.Carriers)*grid.SpacingHz, grid.RateHz()
	samples, err := channel.Apply(c, k.rateHz, k.samples)
	if err != nil {
		k.tb.Fatal(err)
	}
	return k.with(samples)
}

func (k take) check(o link.CheckOptions) *link.Report {
	k.tb.Helper()
	r, err := link.Check(k.tb.Context(), k.cfg, k.source(), o)
	if err != nil {
		k.tb.Fatal(err)
	}
	return r
}

func wantFigure(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		tb.Errorf("%s = %.4f, want %.4f ± %g", what, got, want, tolerance)
	}
}

func wantNote(tb testing.TB, r *link.Report, phrase string) {
	tb.Helper()
	if !strings.Contains(strings.Join(r.Notes, "\n"), phrase) {
		tb.Errorf("no note says %q: %q", phrase, r.Notes)
	}
}

func hiss(n int, rms float64) []complex64 {
	random := rand.New(rand.NewPCG(3, 4))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(complex(random.NormFloat64()*rms/math.Sqrt2, random.NormFloat64()*rms/math.Sqrt2))
	}
	return x
}

func longCheck(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("measures many subframes")
	}
}

// Noise at an SNR per subcarrier is that EVM, less the seventh that a slot's taps absorb, and that level in an empty resource block.
func TestCheckReadsNoiseAsEVM(t *testing.T) {
	k := newTake(t, 30, narrowest, untreated, func(c *link.Config) { c.RBStart, c.RBCount = 1, 3 })
	r := k.impaired(channel.Config{SNRDB: new(20.0), CFOHz: -21e3, ClockPPM: 20, DelaySamples: 1234.4, DC: 0.1}).check(link.CheckOptions{})
	wantFigure(t, "early EVM", r.EVMEarlyPercent, 10*math.Sqrt(6.0/7), 0.2)
	wantFigure(t, "late EVM", r.EVMLatePercent, 10*math.Sqrt(6.0/7), 0.2)
	wantFigure(t, "leak", r.CarrierLeakDB, -20, 0.3)
	wantFigure(t, "CFO", r.CFOHz, -21e3, 20)
	wantFigure(t, "in-band margin, 2 blocks away", r.InBandMarginDB, 20*math.Log10(0.175)-3-5.0/3+20, 0.2)
	// The DC offset is the recorder's, since the carrier lies 21 kHz from it.
	if leak := r.Tests[slices.IndexFunc(r.Tests, func(t link.Test) bool { return t.Name == link.CarrierLeak })]; !(leak.Value < -35) {
		t.Errorf("the transmitter is charged with %+v", leak)
	}
	if *r.InBandWorstRB != 5 || r.BlocksOK != 30 {
		t.Errorf("worst in block %d, %d blocks decoded", *r.InBandWorstRB, r.BlocksOK)
	}
}

func TestCheckRemovesOffsetsAndLeaks(t *testing.T) {
	for name, change := range map[string]func(*link.Config){
		"whole band":      func(*link.Config) {},
		"edge block":      func(c *link.Config) { c.RBStart, c.RBCount = 5, 1 },
		"extended prefix": func(c *link.Config) { c.CyclicPrefix = frame.ExtendedPrefix },
		"comb":            func(c *link.Config) { c.Mapping = modem.Interleaved; c.Raw = true },
		"null at DC":      func(c *link.Config) { c.Waveform = modem.NullDC },
		"LO offset":       func(c *link.Config) { c.LOOffsetHz = 1e6 },
		"wlan":            func(c *link.Config) { c.Profile = frame.WLAN56 },
	} {
		t.Run(name, func(t *testing.T) {
			k := newTake(t, 3, narrowest, untreated, change)
			if r := k.check(link.CheckOptions{}); !(r.EVMPercent < 0.05 && r.CarrierLeakDB < -70) {
				t.Errorf("a clean signal has EVM %g %% and a leak of %g dB", r.EVMPercent, r.CarrierLeakDB)
			}
			for i := range k.samples { // the transmitter's own leak, which moves with the carrier
				k.samples[i] += 0.02i
			}
			r := k.impaired(channel.Config{CFOHz: 9e3, ClockPPM: -10, DelaySamples: 77.7, DC: 0.05}).check(link.CheckOptions{})
			if !(r.EVMPercent < 0.4) { // the channel's interpolation rings at unshaped symbol edges
				t.Errorf("EVM %g %%", r.EVMPercent)
			}
		})
	}
}

func TestSilenceSkewsNothing(t *testing.T) {
	k := newTake(t, 6, narrowest, untreated)
	o := link.CheckOptions{Amplifier: rapp3, OBODB: new(4.0)}
	want := k.check(o)
	zeros, floor := make([]complex64, 30011), hiss(1<<20+12345, 0.01)
	for name, padded := range map[string]take{
		"zeros": k.with(zeros, k.samples, zeros),
		"noise": k.with(floor, k.samples, floor[:50000]),
		"gap":   k.with(k.samples, zeros, k.samples),
	} {
		if name == "noise" && testing.Short() {
			continue
		}
		got := padded.check(o)
		wantFigure(t, name+": power", got.PowerDBFS, want.PowerDBFS, 0.01)
		wantFigure(t, name+": PAPR", got.PAPRDB, want.PAPRDB, 0.01)
		wantFigure(t, name+": ACLR", got.ACLRDB, want.ACLRDB, 0.05)
		wantFigure(t, name+": mask", got.MaskMarginDB, want.MaskMarginDB, 0.1)
		wantFigure(t, name+": EVM", got.EVMPercent, want.EVMPercent, 0.05)
		wantFigure(t, name+": seconds", got.SignalSeconds+got.SilenceSeconds, float64(len(padded.samples))/k.rateHz, 1e-9)
	}
}

// No block of the output would decode, and slicing 64QAM cannot read more than about 13 %.
func TestEVMBehindAnOverdrivenAmplifier(t *testing.T) {
	k := newTake(t, 10, narrowest, untreated, func(c *link.Config) { c.MCS, c.Waveform = 24, modem.OFDM })
	r := k.check(link.CheckOptions{Amplifier: &pa.Model{Smoothness: 1000}, IBODB: new(-40.0)})
	// Bussgang: a limiter leaves 4/π − 1 of distortion, of which a little over half is in band.
	if !(r.EVMPercent > 33 && r.EVMPercent < 100*math.Sqrt(4/math.Pi-1)) || r.Pass {
		t.Errorf("EVM %g %%, pass %v", r.EVMPercent, r.Pass)
	}
}

func TestWhatCannotBeSeenIsNotMeasured(t *testing.T) {
	k := newTake(t, 3, narrowest, func(c *link.Config) { c.RateHz = 1.92e6 })
	wrong := k
	wrong.cfg.RNTI++
	spectral := []string{"aclr_db", "mask_margin_db", "utra_aclr1_db", "spurious_dbm", "bandwidth_99_hz"}
	decoded := []string{"dmrs_evm_percent", "flatness_db", "carrier_leak_db"}
	for _, c := range []struct {
		k    take
		o    link.CheckOptions
		keys []string
		note string
	}{
		{k, link.CheckOptions{}, spectral, "needs a rate of 3.88 MS/s"},
		{k, link.CheckOptions{ChannelOnly: true, Amplifier: rapp3, OBODB: new(5.0)}, append([]string{"evm_percent"}, decoded...), "only the channel is known"},
		{wrong, link.CheckOptions{Amplifier: rapp3, OBODB: new(5.0)}, decoded, "did not decode"},
		{k.with(k.samples[:400]), link.CheckOptions{}, slices.Concat([]string{"papr_db", "evm_percent"}, spectral, decoded), "0.267 ms"},
	} {
		r := c.k.check(c.o)
		if wantNote(t, r, c.note); !slices.Equal(slices.Sorted(slices.Values(r.NotMeasured())), slices.Sorted(slices.Values(c.keys))) || !r.Pass || r.Verdict != link.Incomplete {
			t.Errorf("not measured: %v, want %v; pass %v", r.NotMeasured(), c.keys, r.Pass)
		}
	}
}

func TestTheVisiblePartOfTheMaskCanFail(t *testing.T) {
	k := newTake(t, 3, narrowest, func(c *link.Config) { c.RateHz = 3.84e6 })
	for i := range k.samples {
		k.samples[i] += complex64(cmplx.Rect(0.05, 2*math.Pi*1.2e6/k.rateHz*float64(i)))
	}
	r := k.check(link.CheckOptions{ChannelOnly: true})
	if r.Pass || r.Binding != link.MaskInView || !math.IsNaN(r.MaskMarginDB) {
		t.Errorf("pass %v, bound by %s, mask margin %g", r.Pass, r.Binding, r.MaskMarginDB)
	}
	wantFigure(t, "the spur's frequency", r.MaskWorstHz, 1.2e6, 15e3)
}

// A tone at a quarter of the rate, sampled 45° off its peaks, hides 3 dB between its samples.
func TestPeaksBetweenSamplesCount(t *testing.T) {
	k := take{t, link.DefaultConfig(), 1e6, slices.Repeat([]complex64{0.5, 0.5, -0.5, -0.5}, 20000)}
	r := k.check(link.CheckOptions{ChannelOnly: true})
	wantFigure(t, "PAPR", r.PAPRDB, 3.01, 0.05)
	wantFigure(t, "power", r.PowerDBFS, -6.02, 0.01)
	wantNote(t, r, "narrower than the channel")
}

func TestLeastBackOffIsTheEdge(t *testing.T) {
	longCheck(t)
	k := newTake(t, 4, narrowest, func(c *link.Config) { c.MCS = 24 })
	for binding, limits := range map[link.TestName]link.Limits{
		link.ACLR: {Limits: pa.Limits{ACLRDB: 35}, EVMPercent: 30},
		link.EVM:  {Limits: pa.Limits{ACLRDB: 20}, EVMPercent: 6},
	} {
		o := link.CheckOptions{Amplifier: rapp3, Limits: &limits, LeastOBO: true}
		least := *k.check(o).Least
		o.LeastOBO, o.OBODB = false, new(least.LeastDB+0.001)
		above := k.check(o)
		*o.OBODB -= 0.02
		if below := k.check(o); !above.Pass || below.Pass || least.Binding != binding || !math.IsInf(least.MostDB, 1) {
			t.Errorf("%+v: margins %g and %g about it", least, below.MarginDB, above.MarginDB)
		}
	}
	r := k.check(link.CheckOptions{Amplifier: rapp3, Limits: &link.Limits{EVMPercent: 1}, LeastOBO: true})
	if r.Pass || !math.IsNaN(r.Least.LeastDB) || r.Least.Binding != link.EVM {
		t.Errorf("an impossible limit gives %+v", r.Least)
	}
}

// The search is given no hint, and no trial of its first look falls in the interval.
func TestAPredistortedSignalPassesInAnInterval(t *testing.T) {
	k := newTake(t, 4, narrowest, func(c *link.Config) { c.MCS = 27 })
	amp, _ := pa.NewAmplifier(pa.Model{Smoothness: 1, PhaseDeg: 20})
	levels := pa.NewCCDF(0)
	levels.Write(k.samples)
	designDB := math.Ceil(levels.LevelDB(0)*2)/2 + 0.25
	k = k.scaled(complex(float32(math.Pow(10, -designDB/20)/math.Sqrt(levels.MeanPower())), 0))
	amp.Predistort(k.samples, k.samples)
	limits := link.Limits{Limits: pa.Limits{ACLRDB: k.check(link.CheckOptions{
		Amplifier: &pa.Model{Smoothness: 1, PhaseDeg: 20}, OBODB: &designDB}).ACLRDB - 0.5}, EVMPercent: 8}

	r := k.check(link.CheckOptions{Amplifier: &pa.Model{Smoothness: 1, PhaseDeg: 20}, Limits: &limits, LeastOBO: true})
	if in := *r.Least; !(in.LeastDB < designDB && designDB < in.MostDB+0.01 && in.MostDB-in.LeastDB < 0.5) || !r.Pass || math.IsNaN(r.EVMPercent) {
		t.Errorf("made for %.2f dB, got %+v and EVM %g", designDB, in, r.EVMPercent)
	}
}

func TestAFittedSignalBringsItsAmplifier(t *testing.T) {
	longCheck(t)
	k := newTake(t, 20, narrowest, func(c *link.Config) {
		c.MCS, c.Peak, c.Fit = 24, modem.PeakFit, &link.Fit{Amplifier: *rapp3, Limits: pa.Terminal(1.4e6)}
	})
	r := k.check(link.CheckOptions{})
	wantFigure(t, "OBO", r.OBODB, k.cfg.Fit.OBODB, 0.001)
	if bare := k.check(link.CheckOptions{AsItIs: true}); r.BlocksOK != 20 || !(r.MarginDB > -0.3) || bare.Pass || bare.Efficiency != nil {
		t.Errorf("%d blocks and a margin of %g dB; without the amplifier, pass is %v", r.BlocksOK, r.MarginDB, bare.Pass)
	}
}

func TestALongSignalIsJudgedAsAWhole(t *testing.T) {
	longCheck(t)
	// Gentle for its first third, and then peaky and 3 dB louder.
	gentle := newTake(t, 50)
	peaky := newTake(t, 100, func(c *link.Config) { c.Peak, c.Waveform = modem.PeakNone, modem.OFDM; c.LevelDBFS = new(-12.0) })
	k := gentle.with(gentle.scaled(0.3).samples, peaky.samples)
	o := link.CheckOptions{Amplifier: rapp3, OBODB: new(5.0), ChannelOnly: true}
	wantNote(t, k.check(o), "its level changed")

	o.LeastOBO, o.Reopen = true, func() (radio.Source, error) { return k.source(), nil }
	r := k.check(o)
	wantFigure(t, "OBO", r.OBODB, 5, 0.001)
	judge, err := link.NewJudge(k.cfg, link.DefaultLimits(k.cfg), k.rateHz, k.samples, nil)
	if err != nil {
		t.Fatal(err)
	}
	amp, _ := pa.NewAmplifier(*rapp3)
	whole, _ := judge.At(amp, r.Least.LeastDB)
	wantFigure(t, "the whole signal's margin at the excerpt's least back-off", whole.MarginDB, 0, 0.2)
}

// dribble reads a few samples at a time.
type dribble struct{ radio.Source }

func (d dribble) Read(dst []complex64) (int, error) { return d.Source.Read(dst[:min(len(dst), 777)]) }

func TestCheckIgnoresReadSizes(t *testing.T) {
	k := newTake(t, 3, narrowest, func(c *link.Config) { c.RateHz, c.RBCount = 8e6, 2 })
	o := link.CheckOptions{Amplifier: rapp3, OBODB: new(3.0)}
	got, err := link.Check(t.Context(), k.cfg, dribble{k.source()}, o)
	if want := k.check(o); err != nil || !reflect.DeepEqual(got.Figures, want.Figures) {
		t.Errorf("got %+v, %v\nwant %+v", got.Figures, err, want.Figures)
	}
}

func TestCheckRefusals(t *testing.T) {
	k := take{t, link.DefaultConfig(), 30.72e6, hiss(20000, 0.1)}
	nan := complex(float32(math.NaN()), 0)
	for want, c := range map[string]struct {
		k take
		o link.CheckOptions
	}{
		"empty or silent":    {k.with(make([]complex64, 20000)), link.CheckOptions{}},
		"nothing to measure": {k.with(), link.CheckOptions{Amplifier: rapp3, LeastOBO: true}},
		"not finite":         {k.with(k.samples, []complex64{nan}), link.CheckOptions{}},
		"absurdly large":     {k.scaled(1e20), link.CheckOptions{}},
		"needs a back-off":   {k, link.CheckOptions{Amplifier: rapp3}},
		"needs an amplifier": {k, link.CheckOptions{LeastOBO: true}},
		"out of range":       {k, link.CheckOptions{Amplifier: rapp3, OBODB: new(math.NaN())}},
		"no limit could be":  {k, link.CheckOptions{Amplifier: rapp3, LeastOBO: true, Limits: &link.Limits{}, ChannelOnly: true}},
		"EVM limit":          {k, link.CheckOptions{Limits: &link.Limits{EVMPercent: -1}}},
		"cannot be measured": {take{t, k.cfg, 1e12, k.samples}, link.CheckOptions{}},
	} {
		if _, err := link.Check(t.Context(), c.k.cfg, c.k.source(), c.o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := link.Check(ctx, k.cfg, k.source(), link.CheckOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after a cancel", err)
	}
}

func BenchmarkCheckOneSecond(b *testing.B) {
	k := newTake(b, 1000)
	for name, o := range map[string]link.CheckOptions{
		"plain":     {},
		"amplifier": {Amplifier: rapp3, OBODB: new(3.0)},
		"least":     {Amplifier: rapp3, LeastOBO: true},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				k.check(o)
			}
		})
	}
}

// The skirts of a wide pulse carry next to nothing, which must not inflate the error there.
func TestFaintSubcarriersDoNotInflateEVM(t *testing.T) {
	k := newTake(t, 30, func(c *link.Config) { c.Shaping, c.RollOff = modem.ShapingRC, 1 })
	wantFigure(t, "EVM", k.check(link.CheckOptions{}).EVMPercent, 7.7, 0.4)
}
