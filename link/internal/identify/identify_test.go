package identify

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// The amplifier: Rapp's curve, with AM/PM in proportion to the output power.
const (
	smoothness, saturatedPhaseDeg = 2.5, 12.0
	unitInput, saturation         = 0.25, 0.5
)

func rapp(in float64) (out, phaseDeg float64) {
	x := in / unitInput
	y := x / math.Pow(1+math.Pow(x, 2*smoothness), 1/(2*smoothness))
	return saturation * y, saturatedPhaseDeg * y * y
}

func dB(amplitude float64) float64 { return 20 * math.Log10(amplitude) }

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.6g, want %.6g ± %g", what, got, want, tolerance)
	}
}

// multitone samples a seeded sum of tones at start, start+step and so on. It is nearly Gaussian,
// an eighth of the rate wide and known at any instant, so a delay or a drift needs no resampler.
func multitone(seed uint64, start, step float64, length int) []complex64 {
	const tones, rms = 100, 0.15
	random, sum := rand.New(rand.NewPCG(seed, 1)), make([]complex128, length)
	for range tones {
		radians := 2 * math.Pi * (random.Float64() - 0.5) / 8
		value, by := cmplx.Rect(rms/math.Sqrt(tones), radians*start+2*math.Pi*random.Float64()), cmplx.Rect(1, radians*step)
		for n := range sum {
			sum[n] += value
			value *= by
		}
	}
	samples := make([]complex64, length)
	for n, v := range sum {
		samples[n] = complex64(v)
	}
	return samples
}

// bench is what lies between the signal sent and its capture, besides the amplifier.
type bench struct {
	lag, drift, offset float64
	noiseRMS           float64
	dc                 complex128
}

const sentLength, captureLength = 100_000, 1 << 15

func (b bench) capture() []complex64 {
	random, samples := rand.New(rand.NewPCG(2, 3)), multitone(1, b.lag, 1+b.drift, captureLength)
	for n, x := range samples {
		in, phase := cmplx.Polar(complex128(x))
		out, phaseDeg := rapp(in)
		y := cmplx.Rect(out, 2+phase+phaseDeg*math.Pi/180+2*math.Pi*b.offset*float64(n))
		samples[n] = complex64(y + b.dc + complex(random.NormFloat64(), random.NormFloat64())*complex(b.noiseRMS/math.Sqrt2, 0))
	}
	return samples
}

func align(sent, capture []complex64) (*Pair, error) {
	locator := NewLocator(capture)
	for piece := range slices.Chunk(sent, 7001) {
		locator.Write(piece)
	}
	return locator.Align()
}

func (b bench) fit(t *testing.T, band float64) Curve {
	t.Helper()
	pair, err := align(multitone(1, 0, 1, sentLength), b.capture())
	if err != nil {
		t.Fatal(err)
	}
	curve, err := pair.Fit(band)
	if err != nil {
		t.Fatal(err)
	}
	return curve
}

func TestAlignFindsLagDriftAndOffset(t *testing.T) {
	sent := multitone(1, 0, 1, sentLength)
	for name, b := range map[string]bench{
		"at the start":           {},
		"late, fast and shifted": {lag: 54321.3, drift: 40e-6, offset: 0.0123, noiseRMS: 0.01, dc: 0.1i},
		"before the stream":      {lag: -3000.75, drift: -25e-6, offset: -0.2},
	} {
		t.Run(name, func(t *testing.T) {
			pair, err := align(sent, b.capture())
			if err != nil {
				t.Fatal(err)
			}
			within(t, "the lag", pair.Lag, b.lag, 0.02)
			within(t, "the drift in ppm", 1e6*pair.Drift, 1e6*b.drift, 1)
			within(t, "the offset in turns over the capture", captureLength*pair.Offset, captureLength*b.offset, 0.05)
		})
	}
}

func TestFitRecoversTheAmplifier(t *testing.T) {
	b := bench{lag: 20000.4, drift: 30e-6, offset: 0.003}
	c := b.fit(t, 0.5)
	within(t, "the smoothness", c.Rapp.Smoothness, smoothness, 0.03)
	within(t, "the AM/PM at saturation", c.Rapp.PhaseDeg, saturatedPhaseDeg, 0.2)
	within(t, "the unit input", c.UnitInputDB, dB(unitInput), 0.03)
	within(t, "the saturation", c.SaturationDB, dB(saturation), 0.03)

	var power float64
	for _, y := range b.capture() {
		power += math.Pow(cmplx.Abs(complex128(y)), 2) / captureLength
	}
	within(t, "the output back-off", c.OBODB, dB(saturation/math.Sqrt(power)), 0.05)

	// The points beyond the signal's peaks are extrapolated up to saturation, and so less exact.
	_, firstDeg := rapp(math.Pow(10, c.Points[0].InputDB/20))
	for i, point := range c.Points {
		toleranceDB := 0.03
		if i >= c.Measured {
			toleranceDB = 0.1
		}
		out, phaseDeg := rapp(math.Pow(10, point.InputDB/20))
		within(t, "a point's output", point.OutputDB, dB(out), toleranceDB)
		within(t, "a point's phase", point.PhaseDeg, phaseDeg-firstDeg, 0.2)
	}
	within(t, "the last point's output", c.Points[len(c.Points)-1].OutputDB, dB(saturation), 0.1)
	if c.Measured < 10 || c.Measured >= len(c.Points) {
		t.Errorf("%d points of %d are measured", c.Measured, len(c.Points))
	}
}

// Of white noise, a band of ±b turns a sample holds the share 2b.
func TestWhatIsUnexplainedIsTheNoiseInTheBand(t *testing.T) {
	b := bench{lag: 500, noiseRMS: 0.01}
	for _, band := range []float64{0.5, 0.125} {
		c := b.fit(t, band)
		want := dB(b.noiseRMS*math.Sqrt(2*band)/saturation) + c.OBODB
		within(t, "the curve's error", c.CurveErrorDB, want, 0.3)
		within(t, "the Rapp model's error", c.RappErrorDB, want, 0.3)
		within(t, "the smoothness", c.Rapp.Smoothness, smoothness, 0.05)
	}
}

func TestAlignRefusesWhatWasNotSent(t *testing.T) {
	sent := multitone(1, 0, 1, captureLength)
	for name, capture := range map[string][]complex64{
		"another signal":    multitone(2, 0, 1, captureLength),
		"silence":           make([]complex64, captureLength),
		"less than a block": slices.Clone(sent[:block-1]),
	} {
		if _, err := align(sent, capture); !errors.Is(err, errNoMatch) {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
}

func TestFitRefusesAConstantEnvelope(t *testing.T) {
	sent := multitone(1, 0, 1, captureLength)
	for n, x := range sent {
		sent[n] = complex64(cmplx.Rect(0.2, 20*float64(real(x))))
	}
	pair, err := align(sent, slices.Clone(sent))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := pair.Fit(0.5); err == nil || !strings.Contains(err.Error(), "envelope hardly varies") {
		t.Errorf("the error is %v", err)
	}
}
