package pa

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
)

// The published formula, in its own units, against the scaled model on both sides of saturation.
func TestSalehIsItsFormula(t *testing.T) {
	for text, s := range map[string]Saleh{
		"saleh": {2.1587, 1.1517, 4.0033, 9.1040}, "Saleh: 2, 1, 1.047, 1": {2, 1, 1.047, 1}, "saleh:30:0.01:0:0": {30, 0.01, 0, 0},
	} {
		model := must(Parse(text))
		var stored Model
		if err := json.Unmarshal(must(json.Marshal(model)), &stored); err != nil || stored.Saleh != s || must(Parse(model.String())).Saleh != s {
			t.Errorf("%q is stored as %v, error %v", text, stored, err)
		}
		saturation := s.AlphaAM / (2 * math.Sqrt(s.BetaAM))
		amp, x := must(NewAmplifier(model)).WithGain(s.AlphaAM/saturation), noise(2000)
		y, back := make([]complex64, len(x)), make([]complex64, len(x))
		for i := range x {
			x[i] /= complex(float32(math.Sqrt(s.BetaAM)), 0)
		}
		amp.Apply(y, x)
		amp.Predistort(back, y)
		for i := range x {
			r, phase := cmplx.Polar(complex128(x[i]))
			want := cmplx.Rect(s.AlphaAM*r/(1+s.BetaAM*r*r)/saturation, phase+s.AlphaPM*r*r/(1+s.BetaPM*r*r))
			testenv.Near(t, text+": the output's error", cmplx.Abs(complex128(y[i])-want), 0, 1e-4)
			if r*math.Sqrt(s.BetaAM) < 0.9 {
				testenv.Near(t, text+": the inverse's error", cmplx.Abs(complex128(back[i]-x[i]))/r, 0, 1e-3)
			}
		}
	}
}

// Two drives give each back-off, and the lower is meant. Gaussian noise comes no nearer than 1.06 dB, by NumPy's integral.
func TestSalehIsDrivenBelowItsPeak(t *testing.T) {
	amp := must(NewAmplifier(must(Parse("saleh"))))
	for _, oboDB := range []float64{0.05, 1, 10} {
		levels := levelsOf(tones(1000, 0.1))
		y := math.Pow(10, -oboDB/20)
		iboDB, _ := must(amp.AtOBO(levels, oboDB)).BackOff(levels)
		testenv.Near(t, "a tone's input back-off", iboDB, -20*math.Log10((2-2*math.Sqrt(1-y*y))/y), 0.01)
	}
	if _, err := amp.AtOBO(levelsOf(noise(100_000)), 1); err == nil || !strings.Contains(err.Error(), "the least is 1.0") {
		t.Errorf("an unreachable back-off gives %v", err)
	}
}

func TestSalehRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"saleh:2,1": "saleh:2.1587,1.1517,4.0033,9.104", "saleh:2,1,4,9,1": "not a Saleh", "saleh:2,x,4,9": "not a Saleh",
		"saleh:0,0,0,0": "AM/AM", "saleh:2,NaN,4,9": "AM/AM", "saleh:2,1,4,-9": "beta of -9", "saleh:2,1,60,1": "in radians", "saleh:2,1,inf,1": "degrees",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}
