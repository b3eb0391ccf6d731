package testsignal_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/link/testsignal"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

const rateHz = 1e6

func dB(amplitude complex128) float64 { return 20 * math.Log10(cmplx.Abs(amplitude)) }

// capture is another program's: two tones through y = x + a3·|x|²x + a5·|x|⁴x, in float64.
type capture struct {
	lowHz, highHz, low, high float64
	a3, a5, dc               complex128
	noise, wanderRad         float64 // the RMS of I and of Q; the depth of a slow turn of phase
	format                   radio.Format
}

func (c capture) samples(n int) []complex64 {
	x, random := make([]complex64, n), rand.New(rand.NewPCG(1, 2))
	for i := range x {
		turn := 2 * math.Pi * float64(i) / rateHz
		v := cmplx.Rect(c.low, c.lowHz*turn+1) + cmplx.Rect(c.high, c.highHz*turn)
		p := v * cmplx.Conj(v)
		v *= (1 + c.a3*p + c.a5*p*p) * cmplx.Rect(1, c.wanderRad*math.Sin(200*turn))
		if v += c.dc + complex(c.noise*random.NormFloat64(), c.noise*random.NormFloat64()); c.format == radio.CS8 {
			v = complex(math.Round(128*real(v))/128, math.Round(128*imag(v))/128)
		}
		x[i] = complex64(v)
	}
	return x
}

func sourceOf(x []complex64, format radio.Format) radio.Source {
	return radio.FromSamples(x, radio.Info{RateHz: rateHz, Format: format})
}

func read(t *testing.T, src radio.Source, o testsignal.MeterOptions, oboDB *float64) *testsignal.Reading {
	t.Helper()
	m, err := testsignal.NewMeter(t.Context(), src, o)
	if err != nil {
		t.Fatal(err)
	}
	r, err := m.Read(oboDB, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func (c capture) read(t *testing.T, n int) *testsignal.Reading {
	t.Helper()
	return read(t, sourceOf(c.samples(n), c.format), testsignal.MeterOptions{Kind: testsignal.TwoTone}, nil)
}

// wantClosedForm holds a reading of equal tones to the binomial expansion.
func (c capture) wantClosedForm(t *testing.T, r *testsignal.Reading, withinDB float64) {
	t.Helper()
	a := complex(c.low, 0)
	third, fifth := c.a3*a*a*a, c.a5*a*a*a*a*a
	tone, im3 := dB(a+3*third+10*fifth), dB(third+5*fifth)
	testenv.Near(t, "the lower tone's frequency", r.LowerHz, c.lowHz, 1+200*c.wanderRad)
	testenv.Near(t, "the upper tone", r.UpperDBFS, tone, withinDB)
	testenv.Near(t, "the lower IM3", r.IM3Lower.DBc, im3-tone, withinDB)
	testenv.Near(t, "the upper IM3", r.IM3Upper.DBc, im3-tone, withinDB)
	testenv.Near(t, "OIP3", r.OIP3DBFS, tone+(tone-im3)/2, withinDB)
	if c.a5 != 0 {
		testenv.Near(t, "the lower IM5", r.IM5Lower.DBc, dB(fifth)-tone, withinDB)
		testenv.Near(t, "the upper IM5", r.IM5Upper.DBc, dB(fifth)-tone, withinDB)
	} else if !math.IsNaN(r.IM5DBc) {
		t.Errorf("a cubic has IM5 at %.1f dBc", r.IM5DBc)
	}
}

func TestTwoTonesAnywhereMatchThePolynomialsClosedForm(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for i := range 12 {
		c := capture{lowHz: 2e5 * (random.Float64() - 0.5), low: 0.2 + 0.2*random.Float64(), a3: cmplx.Rect(0.2, 7*random.Float64())}
		c.highHz, c.high = c.lowHz+2e4+1e5*random.Float64(), c.low
		if i%2 == 1 {
			c.a5 = cmplx.Rect(0.1, 7*random.Float64())
		}
		c.wantClosedForm(t, c.read(t, 9000+random.IntN(9000)), 0.01)
	}
}

func TestTwoTonesSurviveAReceiver(t *testing.T) {
	for name, change := range map[string]func(*capture){
		"8 bits":                    func(c *capture) { c.format = radio.CS8 },
		"noise":                     func(c *capture) { c.noise = 0.003 },
		"DC stronger than a tone":   func(c *capture) { c.dc = 0.5i },
		"a wandering oscillator":    func(c *capture) { c.wanderRad = 2 },
		"one tone at DC":            func(c *capture) { c.lowHz = 0 },
		"tones on both sides of DC": func(c *capture) { c.lowHz, c.dc = -c.highHz, 0.01 },
	} {
		t.Run(name, func(t *testing.T) {
			c := capture{lowHz: -21_234.5, highHz: 78_901.3, low: 0.4, high: 0.4, a3: -0.2, a5: 0.15i}
			change(&c)
			c.wantClosedForm(t, c.read(t, 1<<16), 0.2)
		})
	}
}

func TestUnequalTonesBetweenSilencesGiveTheCubicsIntercept(t *testing.T) {
	c := capture{lowHz: 31e3, highHz: 77.7e3, low: 0.1, high: 0.05, a3: -0.01}
	x := slices.Concat(make([]complex64, 7777), c.samples(20_000), make([]complex64, 5000))
	r := read(t, sourceOf(x, ""), testsignal.MeterOptions{Kind: testsignal.TwoTone}, nil)
	testenv.Near(t, "OIP3", r.OIP3DBFS, 20, 0.01)
	testenv.Near(t, "the lower IM3 over the upper", r.IM3Lower.DBc-r.IM3Upper.DBc, dB(2), 0.01)
}

func TestWhatCannotBeSeenIsNoFigure(t *testing.T) {
	noisy := capture{lowHz: -20e3, highHz: 80e3, low: 0.3, high: 0.3, a3: -0.001, noise: 0.03}.read(t, 1<<14)
	// The floor is three times the noise in 9 of 4096 bins.
	testenv.Near(t, "the floor", noisy.IM3Lower.FloorDBc, 10*math.Log10(3*2*0.03*0.03*9/4096/0.09), 1.5)
	rounded := capture{lowHz: -25e3, highHz: 25e3, low: 0.3, high: 0.3, format: radio.CS8}.read(t, 1<<14)
	for _, r := range []*testsignal.Reading{noisy, rounded} {
		if !math.IsNaN(r.IM3DBc) || !math.IsNaN(r.IM5DBc) || !math.IsNaN(r.OIP3DBFS) {
			t.Errorf("figures were made of noise or rounding: %+v", r.Tones)
		}
	}
	wide := capture{lowHz: 0.1e6, highHz: 0.35e6, low: 0.3, high: 0.3, a3: -0.1}.read(t, 1<<13)
	if !math.IsNaN(wide.IM3Upper.FloorDBc) || wide.IM3DBc != wide.IM3Lower.DBc {
		t.Errorf("a product beyond half the rate is %+v", wide.IM3Upper)
	}
	onDC := capture{lowHz: 50e3, highHz: 100e3, low: 0.3, high: 0.3, dc: 0.01}.read(t, 1<<13)
	if !strings.Contains(strings.Join(onDC.Notes, " "), "lies on DC") {
		t.Errorf("a product on DC draws the notes %q", onDC.Notes)
	}
}

// cubic is y = x − |x|²x/3, held at its top: a saturated output of 2/3, and an intercept of 3.
type cubic struct{}

func (cubic) Memory(float64) int { return 0 }

func (cubic) Start(float64) func([]complex64) {
	return func(x []complex64) {
		for i, v := range x {
			r := cmplx.Abs(complex128(v))
			if r > 1 {
				v, r = v/complex(float32(r), 0), 1
			}
			x[i] = v * complex(float32(1-r*r/3), 0)
		}
	}
}

func TestInterceptOfAnAmplifier(t *testing.T) {
	// So wide a spacing would fold the products back, if the amplifier ran at the recording's rate.
	x := capture{lowHz: -0.25e6, highHz: 0.22e6, low: 0.01, high: 0.01}.samples(1 << 13)
	for name, c := range map[string]struct {
		model           pa.Model
		dBFS, dBm, gain float64
	}{
		"cubic":     {pa.Model{Device: cubic{}}, 10 * math.Log10(3/(4.0/9)), math.NaN(), 0},
		"rapp:1":    {pa.Model{Smoothness: 1}, 10 * math.Log10(2), math.NaN(), 0},
		"datasheet": {pa.Model{Datasheet: pa.Datasheet{GainDB: 30, P1dBm: 37, PsatDBm: 39, OIP3DBm: 47}}, 8, 47, 30},
	} {
		r := read(t, sourceOf(x, ""), testsignal.MeterOptions{Kind: testsignal.TwoTone, Amplifier: &c.model}, new(30.0))
		testenv.Near(t, name+"'s OIP3", r.OIP3DBFS, c.dBFS, 0.05)
		testenv.Near(t, name+"'s IIP3", r.IIP3DBFS, c.dBFS, 0.05)
		testenv.Near(t, name+"'s back-off", r.OBODB, 30, 0.01)
		if !math.IsNaN(c.dBm) || !math.IsNaN(r.OIP3DBm) {
			testenv.Near(t, name+"'s OIP3 in dBm", r.OIP3DBm, c.dBm, 0.05)
			testenv.Near(t, name+"'s IIP3 in dBm", r.IIP3DBm, c.dBm-c.gain, 0.05)
		}
	}
}

func TestOneToneShowsItsLeakAndImage(t *testing.T) {
	x := capture{lowHz: 123_456, low: 0.5, highHz: -123_456, high: 0.005, dc: 0.05}.samples(1 << 13)
	r := read(t, sourceOf(x, ""), testsignal.MeterOptions{Kind: testsignal.CW}, nil)
	testenv.Near(t, "the frequency", r.ToneHz, 123_456, 0.1)
	testenv.Near(t, "the leak", r.Leak.DBc, -20, 0.01)
	testenv.Near(t, "the image", r.Image.DBc, -40, 0.01)
	if !math.IsNaN(r.Spur.DBc) {
		t.Errorf("a spur is made up: %+v", r.Spur)
	}
}

func TestOnlyTwoTonesAreTakenForTwoTones(t *testing.T) {
	const n = 1 << 14
	tones := capture{lowHz: -20e3, highHz: 81e3, low: 0.3, high: 0.25, a3: -0.5, dc: 0.3, noise: 0.03}
	fsk := slices.Concat(capture{lowHz: -20e3, low: 0.5}.samples(n/2), capture{lowHz: 80e3, low: 0.5}.samples(n/2))
	for name, c := range map[string]struct {
		x       []complex64
		refusal string // of a meter that is told of two tones
		want    bool
	}{
		"two tones":    {x: tones.samples(n), want: true},
		"FSK":          {x: fsk},
		"one tone":     {x: capture{lowHz: 1e5, low: 0.5, noise: 0.001}.samples(n), refusal: "one tone"},
		"noise":        {x: capture{noise: 0.1}.samples(n), refusal: "no tone"},
		"close tones":  {x: capture{lowHz: 1e5, highHz: 1.04e5, low: 0.3, high: 0.3}.samples(n), refusal: "record for longer"},
		"a scrap":      {x: tones.samples(100), refusal: "record for longer"},
		"silence":      {x: make([]complex64, n), refusal: "silent"},
		"nothing":      {refusal: "empty"},
		"not a number": {x: capture{noise: math.NaN()}.samples(n), refusal: "not finite"},
	} {
		opening, whole := testsignal.OpeningTones(sourceOf(c.x, ""), 0)
		found := opening != nil
		_, err := testsignal.NewMeter(t.Context(), whole, testsignal.MeterOptions{Kind: testsignal.TwoTone})
		if found != c.want || c.want && err != nil || c.refusal != "" && (err == nil || !strings.Contains(err.Error(), c.refusal)) {
			t.Errorf("%s: recognised %v, and the meter says %v", name, found, err)
		}
	}
}

func TestRecognitionLeavesTheSourceWhole(t *testing.T) {
	x := capture{lowHz: -20e3, highHz: 81e3, low: 0.3, high: 0.3}.samples(150_000)
	for duration, want := range map[time.Duration][]complex64{0: x, 140 * time.Millisecond: x[:140_000]} {
		tones, whole := testsignal.OpeningTones(sourceOf(x, ""), duration)
		for src, want := range map[radio.Source][]complex64{tones: want, whole: x} {
			got := make([]complex64, len(x)+1)
			if n, _ := radio.ReadFull(src, got); n > len(want)+1 || !slices.Equal(got[:len(want)], want) {
				t.Errorf("up to %v: got %d samples, which are not the first %d", duration, n, len(want))
			}
		}
	}
}

func TestADCOffsetIsNotTakenForOneOfUnequalTones(t *testing.T) {
	r := capture{lowHz: 31e3, highHz: 77.7e3, low: 0.2, high: 0.05, dc: 0.1, a3: -0.01}.read(t, 1<<14)
	testenv.Near(t, "the upper tone", r.UpperHz, 77.7e3, 1)
	testenv.Near(t, "OIP3", r.OIP3DBFS, 20, 0.02)
	// A tone that is on DC keeps its place, though its IM3 is within 20 dB.
	r = capture{highHz: 77.7e3, low: 0.5, high: 0.5, a3: -0.4}.read(t, 1<<14)
	testenv.Near(t, "the tone on DC", r.LowerHz, 0, 1)
	testenv.Near(t, "its IM3", r.IM3DBc, dB(0.1/0.7), 0.01)
}

func TestWhatWouldMisleadIsNoted(t *testing.T) {
	const n = 1 << 13
	tones := func(amplitude float64) []complex64 {
		return capture{lowHz: -21e3, highHz: 80.3e3, low: amplitude, high: amplitude}.samples(n)
	}
	clipped, three, third := tones(0.55), tones(0.2), capture{lowHz: 333e3, low: 0.17}.samples(n)
	for i, v := range clipped {
		clipped[i], three[i] = complex(max(-1, min(real(v), 127.0/128)), max(-1, min(imag(v), 127.0/128))), three[i]+third[i]
	}
	for name, c := range map[string]struct {
		x    []complex64
		want string
	}{
		"a clipped capture":      {clipped, "clipped at full scale"},
		"a third tone":           {three, "only 73 % of the power"},
		"a tone and a leak":      {capture{lowHz: 1e5, low: 0.3, dc: 0.1}.samples(n), "may be a carrier leak"},
		"a hard drive":           {capture{lowHz: -21e3, highHz: 80.3e3, low: 0.4, high: 0.4, a3: -0.5}.samples(n), "by 2.4 dB"}, // 1 − 3·0.5·0.4²
		"tones up to full scale": {x: tones(0.5)},
		"floats beyond it":       {x: tones(0.7)},
	} {
		notes := strings.Join(read(t, sourceOf(c.x, ""), testsignal.MeterOptions{Kind: testsignal.TwoTone}, nil).Notes, "; ")
		if !strings.Contains(notes, c.want) || c.want == "" && notes != "" {
			t.Errorf("%s draws the notes %q, want %q", name, notes, c.want)
		}
	}
}
