package pa

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

// toneDBm is a model's output for a steady tone.
func toneDBm(m Model, inputDBm float64) float64 {
	rating, _ := m.Rating()
	out, _ := must(NewAmplifier(m)).Output(math.Pow(10, (inputDBm-rating.InputDBm(0))/20))
	return rating.OutputDBm(-20 * math.Log10(out))
}

func TestDatasheetHasItsFigures(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		gain, p1dB := rapid.Float64Range(5, 60).Draw(t, "gain"), rapid.Float64Range(0, 60).Draw(t, "P1dB")
		psat := p1dB + rapid.Float64Range(0, 4).Draw(t, "knee")
		text := fmt.Sprintf("datasheet:gain=%.9f,p1db=%.9f,psat=%.9f", gain, p1dB, psat)
		if rapid.Bool().Draw(t, "with OIP3") {
			text += fmt.Sprintf(",oip3=%.9f", p1dB+rapid.Float64Range(6, 18).Draw(t, "OIP3"))
		}
		var m Model // as a fit's settings hold it
		if err := json.Unmarshal(must(json.Marshal(must(Parse(text)))), &m); err != nil {
			t.Fatal(err)
		}
		for inputDBm, want := range map[float64]float64{-100: gain - 100, p1dB + 1 - gain: p1dB, 200: psat} {
			if got := toneDBm(m, inputDBm); !(math.Abs(got-want) < 0.002) {
				t.Fatalf("%s: %g dBm gives %g, want %g", text, inputDBm, got, want)
			}
		}
		amp := must(NewAmplifier(m))
		in, _ := amp.input(0.9)
		if out, _ := amp.Output(in); math.Abs(out-0.9) > 1e-5 {
			t.Fatalf("%s: the inverse of 0.9 gives %g", text, out)
		}
	})
}

// The intercept is taken as on a bench: a tone's power, plus half its distance from the third-order product.
func TestDatasheetHasItsOIP3InATwoToneTest(t *testing.T) {
	const n = 256
	for _, c := range []struct {
		figures             string
		underP1dB, withinDB float64
	}{
		{"oip3=47", 30, 0.05}, {"oip3=47", 20, 0.05}, {"oip3=47", 10, 0.2},
		{"p1db=37,psat=39,oip3=45", 20, 0.15}, {"p1db=37,psat=39,oip3=50", 30, 0.05}, {"p1db=37,psat=39,oip3=50", 20, 0.05},
	} {
		m := must(Parse("datasheet:gain=30," + c.figures))
		amp, d := must(NewAmplifier(m)), m.Datasheet
		var tone, product complex128
		for i := range n {
			turn := 2 * math.Pi * float64(i) / n
			in := 2 * math.Cos(turn) * math.Pow(10, (d.P1dBm-c.underP1dB-d.PsatDBm)/20)
			out, _ := amp.Output(math.Abs(in))
			tone, product = tone+cmplx.Rect(math.Copysign(out, in)/n, -turn), product+cmplx.Rect(math.Copysign(out, in)/n, -3*turn)
		}
		got := d.PsatDBm + 30*math.Log10(cmplx.Abs(tone)) - 10*math.Log10(cmplx.Abs(product))
		testenv.Near(t, c.figures, got, d.OIP3DBm, c.withinDB)
	}
}

var datasheets = map[string]struct {
	name    string
	assumed int
}{
	"Gain=30dB, P1dB=5W, Psat=9dBW": {"gain=30,p1db=36.99,psat=39", 0},
	"gain=30,ip1db=8,psat=7943mW":   {"gain=30,p1db=37,psat=39", 0},
	"gain=30,p1db=37dBm":            {"gain=30,p1db=37,psat=39", 1},
	"gain=30,psat=39":               {"gain=30,p1db=37,psat=39", 1},
	"gain=30,iip3=17.6":             {"gain=30,p1db=37,psat=39,oip3=47.6", 2},
	"gain=30,oip3=47,psat=39":       {"gain=30,p1db=36.4,psat=39,oip3=47", 1},
	"gain=30,oip3=52,psat=39":       {"gain=30,p1db=38,psat=39,oip3=52", 1},
}

func TestDatasheetSaysWhatItAssumes(t *testing.T) {
	for text, want := range datasheets {
		if m, err := Parse("datasheet:" + text); err != nil || m.String() != "datasheet:"+want.name || len(m.Notes) != want.assumed {
			t.Errorf("%s: got %v, %q, %v", text, m, m.Notes, err)
		}
	}
	for text, want := range map[string]string{
		"":                                "the gain is missing",
		"gain=30":                         "a gain alone",
		"gain=30,p1db=39,psat=37":         "cannot be over a Psat",
		"gain=30,p1db=8,psat=39":          "write it as ip1db",
		"gain=30,p1db=37,oip3=17":         "write it as iip3",
		"gain=30,p1db=30,psat=39,oip3=50": "cannot have an OIP3",
		"gain=30,p1db=37,5":               "decimals with a point",
		"gain=30,p1db=37,p1db=36":         "given twice",
		"gain=30,p1db=37,ip1db=8":         "a second time",
		"gain=30,psat=5V":                 "dBm, dBW, W or mW",
		"gain=30,psat=0W":                 "more than 0",
		"gain=30,psat=500":                "such as 500W",
		"gain=30,past=39":                 "psat",
	} {
		if _, err := Parse("datasheet:" + text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzDatasheet(f *testing.F) {
	for text := range datasheets {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := Parse("datasheet:" + text); err == nil {
			d := m.Datasheet
			testenv.Near(t, "P1dB", toneDBm(m, d.P1dBm+1-d.GainDB), d.P1dBm, 0.01)
		}
	})
}
