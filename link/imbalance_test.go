package link_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// skew is an I/Q imbalance.
type skew struct{ gainDB, phaseDeg float64 }

func (s skew) imageDB() float64 {
	g, cos := math.Pow(10, s.gainDB/20), math.Cos(s.phaseDeg*math.Pi/180)
	return 10 * math.Log10((1-2*g*cos+g*g)/(1+2*g*cos+g*g))
}

func (k take) skewed(s skew) take {
	k = k.with(k.samples)
	q := cmplx.Rect(math.Pow(10, s.gainDB/20), s.phaseDeg*math.Pi/180)
	for n, v := range k.samples {
		k.samples[n] = complex(real(v), float32(real(q))*imag(v)-float32(imag(q))*real(v))
	}
	return k
}

// aired turns the signal by a radian and sends it through a channel.
func (k take) aired(c channel.Config) take {
	k.tb.Helper()
	samples, err := channel.Apply(c, k.rateHz, k.scaled(complex64(cmplx.Rect(1, 1))).samples)
	if err != nil {
		k.tb.Fatal(err)
	}
	return k.with(samples)
}

func (k take) figures(o link.CheckOptions) link.Figures {
	k.tb.Helper()
	r, err := link.Check(k.tb.Context(), k.cfg, k.source(), o)
	if err != nil {
		k.tb.Fatal(err)
	}
	return r.Figures
}

func wantSkew(tb testing.TB, what string, f link.Figures, s skew, origin string) {
	tb.Helper()
	if !(math.Abs(f.IQGainDB-s.gainDB) < 0.06 && math.Abs(f.IQPhaseDeg-s.phaseDeg) < 0.4 && math.Abs(f.IQImageDB-s.imageDB()) < 1) || f.IQOrigin != origin {
		tb.Errorf("%s: %.3f dB, %.2f°, %.1f dBc, of %q; want %+v, %.1f dBc, of %q", what, f.IQGainDB, f.IQPhaseDeg, f.IQImageDB, f.IQOrigin, s, s.imageDB(), origin)
	}
}

var farEnd = channel.Config{CFOHz: 3100, DelaySamples: 700.3, ClockPPM: 12}

func TestImbalanceOfEveryKindOfSignal(t *testing.T) {
	signals := map[string]func(*link.Config){
		"5 MHz":       func(c *link.Config) { c.BandwidthMHz = 5 },
		"overlap":     func(c *link.Config) { c.RBStart, c.RBCount = 1, 3 },
		"off-centre":  func(c *link.Config) { c.RBStart, c.RBCount = 4, 2 },
		"comb":        func(c *link.Config) { c.Mapping, c.CombOffset = modem.Interleaved, 1 },
		"superframe":  func(c *link.Config) { c.Superframe = 4 },
		"rrc":         func(c *link.Config) { c.Shaping = modem.ShapingRRC },
		"bpsk":        func(c *link.Config) { c.Modulation = frame.BPSK },
		"pi2bpsk":     func(c *link.Config) { c.Modulation, c.Waveform = frame.Pi2BPSK, modem.FDSS },
		"slm":         func(c *link.Config) { c.Waveform, c.Peak = modem.OFDM, modem.PeakSLM },
		"mulaw":       func(c *link.Config) { c.Waveform, c.Peak = modem.OFDM, modem.PeakMuLaw },
		"cazac1024":   func(c *link.Config) { c.Profile = frame.CAZAC1024 },
		"wlan56":      func(c *link.Config) { c.Profile = frame.WLAN56 },
		"real-valued": func(c *link.Config) { c.Profile, c.Subcarriers, c.Modulation = frame.Custom, 48, frame.BPSK },
		"custom":      func(c *link.Config) { c.Profile, c.Subcarriers = frame.Custom, 48 },
	}
	for _, w := range modem.Waveforms() {
		signals[string(w)] = func(c *link.Config) { c.Waveform = w }
	}
	for name, change := range signals {
		t.Run(name, func(t *testing.T) {
			k, s := newTake(t, 12, narrowest, change), skew{0.5, 3}
			k.samples = k.samples[:min(len(k.samples), 300_000)]
			if f := k.figures(link.CheckOptions{}); !(f.IQImageDB < -48 && math.Abs(f.IQGainDB) < 0.06 && math.Abs(f.IQPhaseDeg) < 0.4) {
				t.Errorf("with no imbalance: %.3f dB, %.2f°, %.1f dBc", f.IQGainDB, f.IQPhaseDeg, f.IQImageDB)
			}
			wantSkew(t, "sender", k.skewed(s).aired(farEnd).figures(link.CheckOptions{}), s, "sender")
			wantSkew(t, "receiver", k.aired(farEnd).skewed(s).figures(link.CheckOptions{}), s, "receiver")
		})
	}
}

func TestImbalanceAtRandom(t *testing.T) {
	k, random := newTake(t, 10, narrowest), rand.New(rand.NewPCG(14, 1))
	within := func(least, most float64) float64 {
		return math.Copysign(least+(most-least)*random.Float64(), random.Float64()-0.5)
	}
	for seed := range uint64(8) {
		s := skew{within(0.2, 1.5), within(1, 8)}
		c := channel.Config{Seed: seed, CFOHz: within(50, 20e3), DelaySamples: 999 * random.Float64(), ClockPPM: within(0, 30), SNRDB: new(25.0)}
		if seed%2 == 0 {
			c.Fading = channel.EPA
		}
		wantSkew(t, "sender", k.skewed(s).aired(c).figures(link.CheckOptions{}), s, "sender")
		c.IQGainDB, c.IQPhaseDeg = s.gainDB, s.phaseDeg
		wantSkew(t, "channel's own", k.aired(c).figures(link.CheckOptions{}), s, "receiver")
	}
}

func TestImbalanceWithNoCarrierOffsetIsReadAsTheSenders(t *testing.T) {
	k, s := newTake(t, 6, narrowest), skew{0.5, 3}
	wantSkew(t, "as it is", k.skewed(s).figures(link.CheckOptions{}), s, "either")
	wantSkew(t, "turned and delayed", k.skewed(s).aired(channel.Config{DelaySamples: 33.4}).figures(link.CheckOptions{}), s, "either")
	wantSkew(t, "after a search", k.skewed(s).figures(link.CheckOptions{Amplifier: rapp3, LeastOBO: true}), s, "either")
	if f := k.skewed(s).figures(link.CheckOptions{ChannelOnly: true}); !math.IsNaN(f.IQImageDB) || !math.IsNaN(f.IQGainDB) || !math.IsNaN(f.IQPhaseDeg) {
		t.Errorf("with nothing decoded: %g dB, %g°, %g dBc", f.IQGainDB, f.IQPhaseDeg, f.IQImageDB)
	}
}

func TestImbalanceWithAnLOOffset(t *testing.T) {
	s := skew{0.5, 3}
	for _, loHz := range []float64{-211e3, 1.2345e6} {
		k := newTake(t, 6, narrowest, func(c *link.Config) { c.LOOffsetHz = loHz })
		bursts := k.with(make([]complex64, 30011), k.samples, make([]complex64, 50021), k.samples)
		wantSkew(t, "receiver", bursts.aired(farEnd).skewed(s).figures(link.CheckOptions{}), s, "receiver")
		for origin, c := range map[string]channel.Config{"sender": farEnd, "either": {}} {
			f := k.skewed(s).aired(c).figures(link.CheckOptions{})
			if !(math.Abs(f.IQImageDB-s.imageDB()) < 0.5) || !math.IsNaN(f.IQGainDB) || !math.IsNaN(f.IQPhaseDeg) || f.IQOrigin != origin {
				t.Errorf("%g Hz: %g dB, %g°, %.1f dBc, of %q; want only %.1f dBc, of %q", loHz, f.IQGainDB, f.IQPhaseDeg, f.IQImageDB, f.IQOrigin, s.imageDB(), origin)
			}
		}
	}
}

// One noisy resource block at the band's edge gives too rough a timing to carry a phase to the other edge.
func TestImbalanceOfANarrowNoisySignalHasOnlyASize(t *testing.T) {
	k, s := newTake(t, 10, func(c *link.Config) { c.RBStart, c.RBCount = 24, 1 }), skew{1, 6}
	f := k.skewed(s).aired(channel.Config{SNRDB: new(15.0), OccupiedHz: 180e3}).figures(link.CheckOptions{})
	if !(math.Abs(f.IQImageDB-s.imageDB()) < 1.5) || !math.IsNaN(f.IQGainDB) || f.IQOrigin != "either" {
		t.Errorf("%g dB, %.1f dBc, of %q; want only %.1f dBc", f.IQGainDB, f.IQImageDB, f.IQOrigin, s.imageDB())
	}
}

func TestAnImageBeyondTheMeasuredBandIsNotMeasured(t *testing.T) {
	k := newTake(t, 3, narrowest, func(c *link.Config) { c.LOOffsetHz, c.RateHz = 9e6, 40e6 })
	if f := k.skewed(skew{0.5, 3}).figures(link.CheckOptions{}); !math.IsNaN(f.IQImageDB) || math.IsNaN(f.EVMPercent) {
		t.Errorf("an image of %g dBc, with an EVM of %g %%", f.IQImageDB, f.EVMPercent)
	}
}
