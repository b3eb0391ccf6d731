package link_test

import (
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// inFullView is a 1.4 MHz signal at a rate that shows every limit.
func inFullView(c *link.Config) { c.BandwidthMHz, c.RateHz, c.LevelDBFS = 1.4, 15.36e6, new(-20.0) }

// withTone adds a tone at a level over an inFullView signal's.
func (k take) withTone(hz, dBc float64) take {
	k = k.with(k.samples)
	for i := range k.samples {
		k.samples[i] += complex64(cmplx.Rect(0.1*math.Pow(10, dBc/20), 2*math.Pi*hz/k.rateHz*float64(i)))
	}
	return k
}

func wantVerdict(t *testing.T, what string, r *link.Report, want link.Verdict, broken ...link.TestName) {
	t.Helper()
	var failed []link.TestName
	for _, test := range r.Tests {
		if test.MarginDB < 0 {
			failed = append(failed, test.Name)
		}
	}
	if r.Verdict != want || !slices.Equal(failed, broken) {
		t.Errorf("%s: the verdict is %s, failing %v; want %s and %v; %q", what, r.Verdict, failed, want, broken, r.Notes)
	}
}

func TestEachImpairmentBreaksItsOwnLimit(t *testing.T) {
	k, none := newTake(t, 6, inFullView), link.CheckOptions{}
	wantVerdict(t, "clean", k.check(none), link.Pass)
	wantVerdict(t, "a leak of -30 dBc", k.withTone(0, -30).check(none), link.Pass)
	wantVerdict(t, "a leak of -26 dBc", k.withTone(0, -26).check(none), link.Fail, link.CarrierLeak)
	long := newTake(t, 30, inFullView)
	wantVerdict(t, "a leak of -17 dBc in one subframe", long.with(long.withTone(0, -17).samples[:15_500], long.samples[15_500:]).check(link.CheckOptions{Limits: new(noSpectrum(23))}), link.Fail, link.CarrierLeak)
	wantVerdict(t, "a notch", k.impaired(channel.Config{Fading: channel.Notch, NotchDepthDB: 6, NotchWidthHz: 300e3}).check(none), link.Fail, link.Flatness)

	// The first UTRA neighbour is centred 3.2 MHz away, and passes half the power 1.92 MHz from there.
	r := k.withTone(3.2e6+1.92e6, -28).check(link.CheckOptions{Limits: &link.Limits{Limits: pa.Limits{Standard: pa.LTETerminal, PowerDBm: -10}}})
	wantFigure(t, "UTRA ACLR", r.UTRAACLR1DB, 31.01, 0.05)
	wantVerdict(t, "a tone in the UTRA neighbour", r, link.Fail, link.UTRAACLR1)
	wantVerdict(t, "the same, of under -50 dBm", k.withTone(5.12e6, -28).check(link.CheckOptions{Limits: &link.Limits{Limits: pa.Limits{Standard: pa.LTETerminal, PowerDBm: -20}}}), link.Pass)
	wantVerdict(t, "the same, exempt", k.withTone(5.12e6, -28).check(link.CheckOptions{Limits: &link.Limits{Limits: pa.Limits{Standard: pa.LTETerminal, PowerDBm: -10, NoUTRA: true}}}), link.Pass)
}

// A tone of −33 dBm is within the limit above 1 GHz, and over the one below.
func TestSpuriousEmissionFollowsTheCarriersFrequency(t *testing.T) {
	k := newTake(t, 3, inFullView).withTone(-6e6, -56)
	for carrierHz, want := range map[float64]link.Verdict{0: link.Pass, 1800e6: link.Pass, 1007e6: link.Pass, 1005e6: link.Fail, 435e6: link.Fail} {
		r, err := link.Check(t.Context(), k.cfg, radio.FromSamples(k.samples, radio.Info{RateHz: k.rateHz, FrequencyHz: carrierHz}), link.CheckOptions{})
		if err != nil || r.Verdict != want {
			t.Fatalf("at %g Hz: %+v, %v", carrierHz, r.Figures, err)
		}
		wantFigure(t, "the spur", r.SpuriousDBm, -33, 0.1)
	}
}

// A gain g between I and Q makes an image of (g−1)/(g+1): −30 dB at 0.55 dB, and −22 at 1.4.
func TestAnImageHasItsOwnAllowance(t *testing.T) {
	k := newTake(t, 3, func(c *link.Config) { c.RBCount, c.Peak = 4, modem.PeakNone })
	wantVerdict(t, "-30 dB", k.impaired(channel.Config{IQGainDB: 0.55}).check(link.CheckOptions{}), link.Pass)
	wantVerdict(t, "-22 dB", k.impaired(channel.Config{IQGainDB: 1.4}).check(link.CheckOptions{}), link.Fail, link.InBand)
}

func TestASignalTooBadToDecodeFailsOnEVM(t *testing.T) {
	k := newTake(t, 4, inFullView, func(c *link.Config) { c.MCS, c.EVMBudgetPercent = 28, 20 })
	for _, o := range []link.CheckOptions{{}, {Amplifier: rapp3, OBODB: new(8.0)}, {Amplifier: rapp3, LeastOBO: true}} {
		r := k.check(o)
		if wantNote(t, r, "did not decode"); r.BlocksOK > 0 || r.Verdict != link.Fail || r.Binding != link.EVM {
			t.Errorf("%d good blocks, %+v", r.BlocksOK, r.Figures)
		}
	}
}

func TestWhatLiesBetweenBursts(t *testing.T) {
	k := newTake(t, 3, inFullView)
	const ms = 15_360
	gap, o := make([]complex64, 3*ms), link.CheckOptions{}
	between := func(parts ...[]complex64) take { return k.with(k.samples, slices.Concat(parts...), k.samples) }
	tone := func(samples int, dBc float64) []complex64 { return k.with(gap[:samples]).withTone(200e3, dBc).samples }

	r := between(gap).check(o)
	if wantVerdict(t, "silence", r, link.Pass); r.OffPowerDBm == nil || k.check(o).OffPowerDBm != nil {
		t.Error("off power is measured if there is a silence, and only then")
	}
	r = between(tone(3*ms, -70)).check(o)
	wantVerdict(t, "a tone of -47 dBm", r, link.Fail, link.OffPower, link.TimeMask)
	wantFigure(t, "off power", *r.OffPowerDBm, -47, 0.1)
	wantVerdict(t, "a tone of -53 dBm", between(tone(3*ms, -76)).check(o), link.Pass)
	wantVerdict(t, "the same through compression", between(tone(3*ms, -74)).check(link.CheckOptions{Amplifier: &pa.Model{Smoothness: 1}, OBODB: new(6.0)}), link.Fail, link.OffPower, link.TimeMask)
	wantVerdict(t, "far from any burst", between(gap, tone(3*ms, -70), gap).check(o), link.Fail, link.OffPower)
	wantVerdict(t, "a tail of 5 µs", between(k.samples[ms:][:ms/200], gap).check(link.CheckOptions{Limits: new(noSpectrum(0))}), link.Pass)
	wantVerdict(t, "a tail of 100 µs", between(k.samples[ms:][:ms/10], gap).check(link.CheckOptions{Limits: new(noSpectrum(0))}), link.Fail, link.TimeMask)

	r = between(gap).impaired(channel.Config{SNRDB: new(60.0)}).check(o)
	wantVerdict(t, "a recorder's noise", r, link.Incomplete)
	wantNote(t, r, "noise floor between bursts")
	wantVerdict(t, "noise in the gap alone", between(hiss(3*ms, 0.1*math.Pow(10, -50.0/20))).check(o), link.Fail, link.OffPower, link.TimeMask)
}

// noSpectrum leaves out the limits that a cut in the signal would break.
func noSpectrum(powerDBm float64) link.Limits {
	return link.Limits{Limits: pa.Limits{Standard: pa.LTETerminal, NoUTRA: true, PowerDBm: powerDBm}}
}

func TestNothingHidesFromTheVerdict(t *testing.T) {
	k := newTake(t, 10, inFullView)
	station, blind := link.CheckOptions{Limits: &link.Limits{Limits: pa.Limits{ACLRDB: 45}}}, link.CheckOptions{Limits: &link.Limits{}}
	wantVerdict(t, "clean", k.check(station), link.Pass)
	wantVerdict(t, "no limits", k.check(blind), link.Incomplete)

	brief := slices.Concat(make([]complex64, 6000), hiss(1500, 0.1), make([]complex64, 6000))
	wantVerdict(t, "a brief burst of noise", k.with(k.samples, brief).check(station), link.Fail, link.ACLR)

	r := k.with(k.samples, k.scaled(1.0/8).samples).check(station)
	wantVerdict(t, "a weak stretch", r, link.Incomplete)
	wantFigure(t, "the share left out", r.LeftOutPercent, 100.0/65, 0.05)

	gap := k.with(make([]complex64, len(k.samples)))
	wantVerdict(t, "a faint tone in the neighbour, in silence", k.with(k.samples, gap.withTone(1.4e6, -40).samples).check(station), link.Fail, link.OffEmission)
	wantVerdict(t, "a fainter one", k.with(k.samples, gap.withTone(1.4e6, -50).samples).check(station), link.Pass)

	const ms = 15_360
	wantVerdict(t, "cut in mid-subframe at both ends", k.with(k.samples[ms/3:8*ms+ms/2]).check(station), link.Pass)
	lax := link.CheckOptions{Limits: &link.Limits{EVMPercent: 17.5}}
	wantVerdict(t, "noise for one subframe", k.with(k.samples[:4*ms], hiss(ms, 0.1), k.samples[5*ms:]).check(link.CheckOptions{Limits: &link.Limits{EVMPercent: 100}}), link.Incomplete)
	wantVerdict(t, "noise after one subframe", k.with(k.samples[:ms+ms/50], hiss(2*ms, 0.1)).check(lax), link.Incomplete)

	other := newTake(t, 10, inFullView, func(c *link.Config) { c.CellID = 7 })
	r = k.with(k.samples, other.samples).check(station)
	wantVerdict(t, "another cell's signal", r, link.Incomplete)
	wantNote(t, r, "no subframe with these settings")
}

// The extended prefix's window is 124 of 128 samples at 5 MHz, so an echo 16 samples late lies outside it.
func TestTheExtendedPrefixHasItsOwnWindow(t *testing.T) {
	k := newTake(t, 6, func(c *link.Config) { c.CyclicPrefix, c.MCS = frame.ExtendedPrefix, 24 })
	clean := k.check(link.CheckOptions{})
	if clean.Verdict != link.Pass || clean.EVMPercent > 4 {
		t.Errorf("the cross-fade costs EVM: %+v", clean.Figures)
	}
	for i := len(k.samples) - 1; i >= 4*16; i-- {
		k.samples[i] += 0.2 * k.samples[i-4*16]
	}
	if r := k.check(link.CheckOptions{}); !(r.EVMEarlyPercent > r.EVMLatePercent+1) {
		t.Errorf("early %.2f %%, late %.2f %%", r.EVMEarlyPercent, r.EVMLatePercent)
	}
}

func TestARecordingBringsItsLimits(t *testing.T) {
	k := newTake(t, 3, inFullView)
	for settings, want := range map[string]pa.Limits{
		`{"aclr_db": 45, "neighbours": 2, "power_dbm": 23}`:                 pa.BaseStation(), // as written before limits named their standard
		`{"aclr_db": 45, "neighbours": 2, "power_dbm": 23, "standard": ""}`: {ACLRDB: 45, Neighbours: 2, PowerDBm: 23},
		`{"aclr_db": 31, "neighbours": 1, "power_dbm": 20}`:                 {ACLRDB: 31, Neighbours: 1, PowerDBm: 20, Standard: pa.LTETerminal},
	} {
		var err error
		k.cfg, err = link.ParseConfig([]byte(`{"version": 1, "bandwidth_mhz": 1.4, "peak": "fit", "fit": {"amplifier": {"smoothness": 3}, "obo_db": 2, "limits": ` + settings + `}}`))
		if err != nil {
			t.Fatal(err)
		}
		if r := k.check(link.CheckOptions{}); !reflect.DeepEqual(r.Traces.Limits, link.Limits{Limits: want, EVMPercent: 17.5}) {
			t.Errorf("%s was judged by %+v", settings, r.Traces.Limits)
		}
	}
}

// Tones of 1 and 0.01 lie in a 12.5 kHz channel and in the next.
func TestAChannelOfAnyWidth(t *testing.T) {
	k := take{t, link.DefaultConfig(), 96e3, make([]complex64, 50_000)}.withTone(2e3, 0).withTone(-12e3, -40)
	limits := link.Limits{Limits: pa.Limits{ACLRDB: 35, Channel: pa.Channel{WidthHz: 12.5e3, OccupiedHz: 8.5e3}}}
	r := k.check(link.CheckOptions{ChannelOnly: true, Limits: &limits})
	wantFigure(t, "ACLR", r.ACLRDB, 40, 0.01)
	wantVerdict(t, "ACLR alone", r, link.Pass)

	limits.Breakpoints = []pa.Breakpoint{{OffsetHz: 6e3, LevelDB: -20, WidthHz: 300}, {OffsetHz: 18e3, LevelDB: -70, WidthHz: 300}}
	r = k.check(link.CheckOptions{ChannelOnly: true, Limits: &limits})
	wantVerdict(t, "under a relative mask", r, link.Fail, link.Mask)
	wantFigure(t, "the margin, at the band's outer end", r.MaskMarginDB, -45.5+40, 0.2)
}

// The standard reads 20 slots at a time, so a fault that lasts that long fails however long the recording is.
func TestALongRecordingDoesNotDiluteAFault(t *testing.T) {
	longCheck(t)
	const ms = 1920
	unclipped := func(c *link.Config) { c.BandwidthMHz, c.RateHz, c.Peak = 1.4, 1e3*ms, modem.PeakNone }
	modulation := link.CheckOptions{Limits: &link.Limits{Limits: pa.Limits{Standard: pa.LTEBaseStation, NoUTRA: true}, EVMPercent: 17.5}}
	k := newTake(t, 150, unclipped)
	spoilt := func(k take, subframes int, by channel.Config) *link.Report {
		return k.with(k.samples[:50*ms], k.impaired(by).samples[50*ms:][:subframes*ms], k.samples[(50+subframes)*ms:]).check(modulation)
	}
	wantVerdict(t, "noise just within the limit", k.impaired(channel.Config{SNRDB: new(14.8)}).check(modulation), link.Pass)

	r := spoilt(k, 12, channel.Config{SNRDB: new(12.0)})
	wantVerdict(t, "noise for 24 slots", r, link.Fail, link.WorstEVM)
	worst := r.Tests[slices.IndexFunc(r.Tests, func(test link.Test) bool { return test.Name == link.WorstEVM })]
	wantFigure(t, "its EVM", worst.Value, 100*math.Pow(10, -12.0/20)*math.Sqrt(6.0/7), 1)

	// An echo of 0.7, two samples late, makes a ripple of 15 dB.
	echoed := k.with(k.samples)
	for i := 50 * ms; i < 54*ms; i++ {
		echoed.samples[i] = (k.samples[i] + 0.7*k.samples[i-2]) / 1.2
	}
	wantVerdict(t, "an echo for 8 slots", echoed.check(modulation), link.Fail, link.Flatness)
}

func TestAToneThatIsExcusedIsNamed(t *testing.T) {
	r := newTake(t, 6, inFullView).impaired(channel.Config{CFOHz: 2000}).withTone(0, -15).check(link.CheckOptions{})
	wantVerdict(t, "a recorder's DC offset", r, link.Pass)
	wantNote(t, r, "taken for the recorder's DC offset")
}
