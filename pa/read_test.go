package pa

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/lowcrest/lowcrest/internal/testenv"
)

func utf16File(text string) string {
	file := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		file = append(file, byte(unit), byte(unit>>8))
	}
	return string(file)
}

var sameCurve = map[string]string{
	"bare":          "-20,10,0\n-10,19.5,2\n0,24.25,8\n",
	"Excel":         "\ufeffPin (dBm),Pout (dBm),Phase (°)\r\n-20,10,0\r\n-10,19.5,2\r\n0,24.25,8\r\n,,\r\n",
	"German":        "sep=;\nEingang;Ausgang;Phase \xb0\n-20;10;0\n-10;19,5;2\n0;24,25;8",
	"quoted commas": "\"-20\",\"10\",\"0\"\r\"-10\",\"19,5\",\"2\"\r\"0\",\"24,25\",\"8\"\r",
	"UTF-16":        utf16File("in\tout\tphase\r\n−20\t10\t0\r\n−10\t19.5\t2\r\n0\t24.25\t8\r\n"),
	"spaces":        "# sweep 3\n  -2.0E+01   +10  0\n\n  -10  19.5   2\n 0  24.25 8\n",
	"units":         "-20 dBm,10dBm,0°\n-10 dBm,19.5 dBm,2 deg\n0 dBm,24.25 dBm,8°\n",
	"analyser": "!CSV A.01.01\nSweep,915,1\nBEGIN CH1_DATA\nFreq,Output phase,Gain in dB,Output power,Input power\nMHz,deg,dB,dBm,dBm\n" +
		"915,8,24.25,24.25,0\n915,2,29.5,19.5,-10\n915,0,30,10,-20\nEND\n",
}

func TestCurvesAsPeopleSaveThem(t *testing.T) {
	want := []Point{{-20, 10, 0}, {-10, 19.5, 2}, {0, 24.25, 8}}
	for name, text := range sameCurve {
		if got, err := ReadCurve(strings.NewReader(text)); err != nil || !slices.Equal(got.Curve, want) {
			t.Errorf("%s: got %v, %v", name, got.Curve, err)
		}
	}
	got := must(ReadCurve(strings.NewReader("in,out,phase (rad)\n-20,10,0\n-10,19.5,0\n0,24,0.5\n")))
	testenv.Near(t, "half a radian", got.Curve[2].PhaseDeg, 28.648, 0.001)
}

var unusableCurves = map[string]string{
	"":                                    "no row of numbers",
	"PK\x03\x04":                          "workbook",
	"#DIV/0!,5\n-20,10\n-10,19\n0,24\n":   `row 1: input dB: "#DIV/0!"`,
	"-20,10\n0,24\n":                      "3 to 4096 points",
	"in,out\n-20,10\n-10,n/a\n0,24\n":     `row 3: output dB: "n/a" is not a number`,
	"-20,NaN\n-15,15\n-10,19\n0,24\n":     `row 1: output dB: "NaN"`,
	"-20,10\n-15,15\n-10,19\n0\n":         "row 4: output dB: the cell is empty",
	"-20,10\n-10,19\n-10,20\n0,24\n":      "row 3: the input of -10 dB is not above that of row 2",
	"-20,10\n-15,15\n-10,1.9\n0,24\n":     "row 3: the output falls",
	"-20,10\n-15,150\n-10,19\n0,24\n":     "row 2: the gain is",
	"-20,10\n-10,20\n0,30\n":              "row 3: the gain has not dropped",
	"-20,30\n-10,29.5\n0,24\n":            "not gain",
	"x,Gain\n-20,30\n-10,29.5\n0,24\n":    `row 1: "Gain" stands where output dB is expected`,
	"Pin (mW),Pout (W)\n1,1\n2,2\n9,3\n":  "is not in dB",
	"-20,0,10,0\n-10,5,19,5\n0,0,24,25\n": "row 1 has 4 columns",
	"in,out\n-20,10\n-10,19,5\n0,24,25\n": "row 3 has 3 cells",
	"-20,10\n-10,19\n0,1e999\n":           "row 3",
	"1,2\n" + strings.Repeat("\n", 1<<20): "over 1 MB",
}

func TestUnusableCurvesNameTheRow(t *testing.T) {
	for text, want := range unusableCurves {
		if _, err := ReadCurve(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

var sameMask = []string{
	"0,1e6,-15,30000\n1000000,5e6,-10,1e6\n",
	"From (MHz);To (MHz);Limit (dBm);RBW (kHz)\n0;1,0;-15;30\n1;5;-10;1000\n",
	"0;1.000.000;-15,0;30.000\n1.000.000;5.000.000;-10;1.000.000\n",
	"rbw,limit_dbm,start,stop\n1 MHz,-10,1M,5 MHz\n30k,-15,0,\"1,000,000\"\n",
}

func TestReadMask(t *testing.T) {
	for _, text := range sameMask {
		if got, err := ReadMask(strings.NewReader(text)); err != nil || !reflect.DeepEqual(got, Terminal(5e6).Mask[:2]) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"0,1,-15,0.03\n":                          "say so in the header",
		"0,1M,-15,30k\n5M,2M,-10,1M\n":            "row 2: 5e+06 to 2e+06 Hz is not a rising range",
		"0;1M;-10,5;1.000k\n":                     "decimals or thousands",
		"from,to,limit (dBm/Hz),bw\n0,1M,-60,30k": "is not in dBm",
		"0;1M;-15;30,000\n":                       "decimals or thousands",
		"from,to,limit (dBc),bw\n0,1M,-40,30k":    "is not in dBm",
		"0,1M,-15\n":                              "row 1: bandwidth: the cell is empty",
	} {
		if _, err := ReadMask(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

// Whatever is accepted as a curve must make an amplifier that saturates at 1 and can be inverted.
func FuzzReadCurve(f *testing.F) {
	for _, text := range sameCurve {
		f.Add(text)
	}
	for text := range unusableCurves {
		f.Add(text[:min(len(text), 100)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		model, err := ReadCurve(strings.NewReader(text))
		if err != nil {
			return
		}
		amp := must(NewAmplifier(model))
		for _, want := range []float64{1e-3, 0.5, 0.99} {
			in, _ := amp.input(want)
			out, phase := amp.Output(in)
			if far, _ := amp.Output(1e3 * want); !(math.Abs(out/want-1) < 1e-3 && far <= 1+1e-9) || math.IsNaN(phase) {
				t.Fatalf("asked for %g, got %g, and %g further up", want, out, far)
			}
		}
	})
}

func FuzzReadMask(f *testing.F) {
	for _, text := range sameMask {
		f.Add(text)
	}
	f.Add("offset,dBc,rbw\n-3M,-30,30k\n3M,-20,1M\n5M,-40,30k\n")
	f.Add("2.5M,-20\n5M,-40\n")
	spectrum := spectrumOf(noise(8192))
	f.Fuzz(func(t *testing.T, text string) {
		limits, err := Limits{}.WithMask(strings.NewReader(text))
		if err != nil {
			return
		}
		got := spectrum.Mask(fiveMHz, limits, math.Inf(1))
		if limits.Validate() != nil || got.Whole && math.IsNaN(got.DB) && limits.Mask != nil {
			t.Fatalf("%v gives %+v", limits, got)
		}
	})
}

func TestRelativeMasks(t *testing.T) {
	terminal := Terminal(5e6)
	points, inWidth := []Breakpoint{{2.5e6, -20, 0}, {5e6, -40.5, 0}}, []Breakpoint{{2.5e6, -20, 30e3}, {5e6, -40.5, 30e3}}
	for text, want := range map[string]Limits{
		sameMask[1]: {Mask: terminal.Mask[:2]},
		"from (MHz),to (MHz),limit (dBc),RBW (kHz)\n0,1,-38,30\n1,5,-33,1000\n": {Mask: terminal.Mask[:2]},
		"0,1M,-38 dBc,30k\n1M,5M,-33 dBc,1M\n":                                  {Mask: terminal.Mask[:2]},
		"Offset (MHz);dBr\r\n5;-40,5\r\n2,5;-20\r\n":                            {Breakpoints: points},
		"2.5M,-20\n5e6,-40.5\n":                                                 {Breakpoints: points},
		"offset (kHz),level (dBc),RBW (kHz)\n2500,-20,30\n5000,-40.5,30\n":      {Breakpoints: inWidth},
		"2.5M,-20 dBc,30k\n5M,-40.5 dBc,30k\n":                                  {Breakpoints: inWidth},
	} {
		got, err := terminal.WithMask(strings.NewReader(text))
		if err != nil || !reflect.DeepEqual(got.Mask, want.Mask) || !reflect.DeepEqual(got.Breakpoints, want.Breakpoints) {
			t.Errorf("%q: got %v and %v, %v", text, got.Mask, got.Breakpoints, err)
		}
		if louder := got.WithPower(30); got.Mask != nil && (louder.Mask[0].LimitDBm == -8) != strings.Contains(text, "dBc") {
			t.Errorf("%q at 30 dBm: %v", text, louder.Mask)
		}
	}
	for text, want := range map[string]string{
		"2.5,-20\n5,-40\n":                    "say so in the header",
		"2.5M,20\n5M,40\n":                    "are negative",
		"0,1M,38 dBc,30k\n":                   "are negative",
		"2.5M,-20\n":                          "2 to 256 breakpoints",
		"offset,limit (dBm)\n2.5M,-20\n5M,-9": "is not in dBc",
		"0,1M,-15\n":                          "bandwidth: the cell is empty",
	} {
		if _, err := terminal.WithMask(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
