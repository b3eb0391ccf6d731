package pa

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"strings"
	"testing"
)

// wiener is an echo one sample late, then a curve.
type wiener struct {
	echo  complex128
	curve func(x complex128) complex128
}

func (wiener) Memory(float64) int { return 1 }

func (w wiener) Start(float64) func([]complex64) {
	var last complex128
	return func(samples []complex64) {
		for i, x := range samples {
			samples[i], last = complex64(w.curve((1-w.echo)*complex128(x)+w.echo*last)), complex128(x)
		}
	}
}

// inVolts has a gain of 30 that turns by a radian, saturates at 5 as tanh does, and leaks its carrier.
func inVolts(x complex128) complex128 {
	return cmplx.Rect(5*math.Tanh(6*cmplx.Abs(x)), cmplx.Phase(x)+1) + 1e-3
}

func deviceAmplifier(t *testing.T, m Model) *Amplifier {
	t.Helper()
	a, err := NewAmplifier(m)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestADeviceIsNormalisedAndKeepsItsMemory(t *testing.T) {
	m := Model{Device: wiener{0.25, inVolts}}
	stored, err := m.Stored()
	text, _ := json.Marshal(stored)
	var read Model
	if err != nil || json.Unmarshal(text, &read) != nil || !read.Approximate {
		t.Fatalf("stored as %.60s, %v", text, err)
	}
	for _, a := range []*Amplifier{deviceAmplifier(t, m), deviceAmplifier(t, read)} {
		for _, in := range []float64{0.001, 0.1, 0.7, 2, 30} {
			if out, phase := a.Output(in); math.Abs(out/math.Tanh(in)-1) > 1e-3 || math.Abs(phase) > 1e-3 {
				t.Errorf("%g gives %g at %g rad, want its tanh", in, out, phase)
			}
		}
	}
	amplify, x := deviceAmplifier(t, m).WithGain(2).Start(1e6), []complex64{0.5, 0, 0}
	amplify(x[:1])
	amplify(x[1:])
	for i, want := range []float64{math.Tanh(0.75), math.Tanh(0.25), 0} {
		if cmplx.Abs(complex128(x[i])-complex(want, 0)) > 1e-3 {
			t.Errorf("sample %d of the impulse response is %v, want %g", i, x[i], want)
		}
	}
}

// At half the sample rate the echo leaves 1 − 2·0.15 of a tone, which the static curve cannot know.
func TestTrimmedMakesUpForAFrequencyResponse(t *testing.T) {
	tone := make([]complex64, 10_000)
	for i := range tone {
		tone[i] = complex(float32(1-2*(i%2)), 0)
	}
	a := deviceAmplifier(t, Model{Device: wiener{0.15, inVolts}}).WithGain(0.8)
	if gain := a.Trimmed(1e6, tone).Gain(); math.Abs(gain-0.8/0.7) > 2e-3 {
		t.Errorf("the gain is %g, want %g", gain, 0.8/0.7)
	}
}

func TestADeviceThatIsNoAmplifierIsRefused(t *testing.T) {
	for want, m := range map[string]Model{
		"bound its output": {Device: wiener{0, func(x complex128) complex128 { return x }}},
		"still rises":      {Device: wiener{0, func(x complex128) complex128 { return x - x*x*cmplx.Conj(x)/3 }}},
		"must be finite":   {Device: wiener{0, func(complex128) complex128 { return cmplx.NaN() }}},
		"takes the place":  {Device: wiener{0, inVolts}, Smoothness: 3},
	} {
		if err := m.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestADeviceMayCountInIntegers(t *testing.T) {
	a := deviceAmplifier(t, Model{Device: wiener{0, func(x complex128) complex128 {
		y := cmplx.Rect(32767*math.Tanh(cmplx.Abs(x)/32767), cmplx.Phase(x))
		return complex(math.Round(real(y)), math.Round(imag(y)))
	}}})
	if out, _ := a.Output(0.7); math.Abs(out/math.Tanh(0.7)-1) > 5e-3 {
		t.Errorf("0.7 gives %g, want its tanh", out)
	}
}
