package link_test

import (
	"math"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/channel"
)

type monitored struct {
	*link.Monitor
	tb testing.TB
}

func (k take) monitor(o link.MonitorOptions) monitored {
	k.tb.Helper()
	m, err := link.NewMonitor(k.cfg, radio.Info{RateHz: k.rateHz}, o)
	if err != nil {
		k.tb.Fatal(err)
	}
	return monitored{m, k.tb}
}

// watch takes looks that are spread over k, and begin anywhere in a subframe.
func (m monitored) watch(k take, looks int) (last link.Look) {
	m.tb.Helper()
	for i := range looks {
		_, place := math.Modf(float64(i+1) * math.Phi)
		from := int(place * float64(len(k.samples)-m.LookSamples()))
		var err error
		if last, err = m.Look(m.tb.Context(), k.samples[from:][:m.LookSamples()]); err != nil {
			m.tb.Fatal(err)
		}
	}
	return last
}

func TestMonitorAgreesWithCheck(t *testing.T) {
	through := func(oboDB float64) link.CheckOptions { return link.CheckOptions{Amplifier: rapp3, OBODB: &oboDB} }
	for name, c := range map[string]struct {
		change  func(*link.Config)
		options link.CheckOptions
		channel channel.Config
		want    link.Verdict
	}{
		"clean":      {func(*link.Config) {}, link.CheckOptions{}, channel.Config{}, link.Pass},
		"amplified":  {func(*link.Config) {}, through(4), channel.Config{}, link.Pass},
		"overdriven": {func(*link.Config) {}, through(1), channel.Config{}, link.Fail},
		"noisy":      {func(*link.Config) {}, link.CheckOptions{}, channel.Config{SNRDB: new(18.0), CFOHz: 3e3}, link.Fail},
		"partial":    {func(c *link.Config) { c.RBStart, c.RBCount, c.LOOffsetHz = 3, 8, 1e6 }, through(4), channel.Config{}, link.Pass},
		"pucch":      {func(c *link.Config) { c.PhysicalChannel = frame.PUCCH }, link.CheckOptions{}, channel.Config{}, link.Pass},
		"prach":      {func(c *link.Config) { c.PhysicalChannel = frame.PRACH }, link.CheckOptions{}, channel.Config{}, link.Pass},
		"srs":        {func(c *link.Config) { c.PhysicalChannel, c.SRSBandwidthConfig = frame.SRS, 2 }, link.CheckOptions{}, channel.Config{}, link.Pass},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "clean" {
				t.Skip("one signal shows that a CPU path works")
			}
			t.Parallel()
			k := newTake(t, 60, c.change)
			if c.channel.SNRDB != nil {
				k = k.impaired(c.channel)
			}
			want, got := k.check(c.options), k.monitor(link.MonitorOptions{CheckOptions: c.options}).watch(k, 11).Pooled
			if got.Verdict != c.want || want.Verdict != c.want {
				t.Errorf("the monitor says %s and check %s, want %s: %v %q", got.Verdict, want.Verdict, c.want, got.Tests, got.Notes)
			}
			wantFigure(t, "level", got.PowerDBFS, want.PowerDBFS, 0.1)
			wantFigure(t, "PAPR", got.PAPRDB, want.PAPRDB, 0.1)
			wantFigure(t, "EVM", got.EVMPercent, want.EVMPercent, 0.03*want.EVMPercent)
			for _, test := range want.Tests {
				i := slices.IndexFunc(got.Tests, func(g link.Test) bool { return g.Name == test.Name })
				switch {
				case test.Name == link.WorstEVM: // no look is that long
				case i < 0:
					t.Errorf("%s is not judged", test.Name)
				case test.MarginDB < 15:
					wantFigure(t, string(test.Name), got.Tests[i].MarginDB, test.MarginDB, 0.6)
				case !(got.Tests[i].MarginDB > 12):
					t.Errorf("%s has a margin of %.1f dB, and %.1f in check", test.Name, got.Tests[i].MarginDB, test.MarginDB)
				}
			}
		})
	}
}

func TestMonitorFollowsAChange(t *testing.T) {
	clean := newTake(t, 60, narrowest)
	noisy, silent := clean.impaired(channel.Config{SNRDB: new(15.0)}), clean.scaled(0)
	m := clean.monitor(link.MonitorOptions{})
	first := m.watch(clean, 2).Pooled.EVMPercent
	look := m.watch(noisy, 11)
	wantFigure(t, "the SNR", look.SNRDB, 15, 1.2)
	wantFigure(t, "the EVM once the clean looks are forgotten", look.Pooled.EVMPercent, look.Alone.EVMPercent, 0.4)
	if look = m.watch(silent, 1); look.Alone != nil || look.Pooled == nil {
		t.Errorf("one silent look gives %+v", look)
	}
	if look = m.watch(silent, 10); look.Pooled != nil {
		t.Error("a signal that has gone is still reported")
	}
	m.watch(noisy.scaled(0.01), 1)
	wantFigure(t, "the EVM of a far stronger signal, at once", m.watch(clean, 1).Pooled.EVMPercent, first, 0.3)
}

func TestSteadyMonitorKeepsEveryLook(t *testing.T) {
	k := newTake(t, 20)
	m := k.monitor(link.MonitorOptions{Steady: true, CheckOptions: link.CheckOptions{Amplifier: rapp3, OBODB: new(3.0)}})
	got := m.watch(k, 13).Pooled
	wantFigure(t, "seconds", got.SignalSeconds, 13*float64(m.LookSamples())/k.rateHz, 2e-4)
	wantFigure(t, "the highest peak, which a look's cut must not raise", got.Traces.InputLevels.LevelDB(0), k.check(link.CheckOptions{}).Traces.InputLevels.LevelDB(0), 0.15)
	wantFigure(t, "the back-off", got.OBODB, 3, 0.02)
	wantFigure(t, "the output's power", 10*math.Log10(got.Traces.OutputLevels.MeanPower()), -3, 0.02)
}

func BenchmarkMonitorLook(b *testing.B) {
	for name, c := range map[string]struct {
		mhz, rateHz float64
		options     link.CheckOptions
	}{
		"1.4MHz": {1.4, 15.36e6, link.CheckOptions{}}, "5MHz": {5, 15.36e6, link.CheckOptions{}}, "20MHz": {20, 19.2e6, link.CheckOptions{}},
		"5MHz,pa":  {5, 15.36e6, link.CheckOptions{Amplifier: rapp3, OBODB: new(3.0)}},
		"20MHz,pa": {20, 19.2e6, link.CheckOptions{Amplifier: rapp3, OBODB: new(3.0)}},
	} {
		b.Run(name, func(b *testing.B) {
			k := newTake(b, 60, func(cfg *link.Config) { cfg.BandwidthMHz, cfg.RateHz = c.mhz, c.rateHz })
			m := k.monitor(link.MonitorOptions{CheckOptions: c.options})
			for b.ReportAllocs(); b.Loop(); {
				m.watch(k, 1)
			}
		})
	}
}

func TestALookMeasuresNoSubframeThatItCuts(t *testing.T) {
	k := newTake(t, 8, narrowest, untreated)
	m, subframe := k.monitor(link.MonitorOptions{}), int(k.rateHz/1000)
	for cut := -400; cut < 400; cut += 50 { // the first subframe and the last lose more and more
		look, err := m.Look(t.Context(), k.samples[subframe+cut:5*subframe-cut])
		if err != nil || !(look.Alone.EVMPercent < 0.01) || look.Alone.BlocksBad > 0 {
			t.Errorf("%d samples in: an EVM of %.2f %%, %d bad, %v", cut, look.Alone.EVMPercent, look.Alone.BlocksBad, err)
		}
	}
}

func TestACutBurstIsNoSplatter(t *testing.T) {
	one := newTake(t, 2, narrowest)
	gap, burst := make([]complex64, len(one.samples)), one.samples
	k := one.with(gap, burst, gap, burst, gap, burst, gap, burst, gap, burst, gap, burst, gap, burst, gap, burst, gap)
	want := k.check(link.CheckOptions{})
	if got := k.with(gap, burst, gap, burst[:len(burst)/8]).check(link.CheckOptions{}); !(got.ACLRDB > want.ACLRDB-3) {
		t.Errorf("a recording that ends in a burst has an ACLR of %.1f dB, not %.1f", got.ACLRDB, want.ACLRDB)
	}
	got := k.monitor(link.MonitorOptions{Steady: true}).watch(k, 30).Pooled
	if !(got.ACLRDB > want.ACLRDB-3) || got.LeftOutPercent > 0 {
		t.Errorf("the looks have an ACLR of %.1f dB, not %.1f, and leave out %g %%", got.ACLRDB, want.ACLRDB, got.LeftOutPercent)
	}
}
