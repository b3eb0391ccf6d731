package pa

import (
	"bytes"
	"encoding/json"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// sample is a model of version 1, which every later release must read.
const sample = "testdata/amplifier-v1.json"

func sampleText(tb testing.TB) []byte {
	tb.Helper()
	text, err := os.ReadFile(sample)
	if err != nil {
		tb.Fatal(err)
	}
	return text
}

func TestTheSampleModelMeansWhatTheManualSays(t *testing.T) {
	m, err := Parse(sample)
	if err != nil {
		t.Fatal(err)
	}
	sent := func(n int) complex128 { return cmplx.Rect(0.4, 0.3*float64(n)) + cmplx.Rect(0.3, -0.5*float64(n)) }
	u := func(n int) complex128 { return (sent(n) + (-0.03-0.025i)*cmplx.Conj(sent(n)) + 0.01 - 0.005i) / 0.8 }
	size := func(n int) complex128 { return complex(cmplx.Abs(u(n)), 0) }
	x := make([]complex64, 200)
	for n := range x {
		x[n] = complex64(sent(n))
	}
	m.Measured.Start(7.68e6)(x)
	for n := 10; n < 190; n++ {
		want := u(n)*(0.5-(0.16+0.04i)*size(n)) + 0.01i*u(n)*u(n)*cmplx.Conj(u(n+1)) + (0.03+0.02i)*u(n-3) - 0.015*u(n+1)*size(n-1)*size(n-1) + 0.002
		if got := x[n+m.Measured.Delay(7.68e6)]; cmplx.Abs(complex128(got)-want) > 1e-5 {
			t.Fatalf("sample %d is %v, want %v", n, got, want)
		}
	}
	f, steady := m.Measured.Facts(), 20*math.Log10(cmplx.Abs(0.34-0.04i+0.01i+0.03+0.02i-0.015))
	if f.Coefficients != 12 || f.ErrorDB != -52.5 || math.Abs(f.PeakOutputDBFS-steady) > 1e-6 {
		t.Errorf("%+v, want a peak output of %g", f, steady)
	}
}

func TestAModelSurvivesItsFileAndItsSettings(t *testing.T) {
	want := sampleText(t)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(want)
	for name, text := range map[string][]byte{
		"a.json": want, "no extension": append([]byte("\ufeff\r\n"), want...), "utf16.JSON": utf16,
		"later.json": bytes.Replace(want, []byte(`"captures"`), []byte(`"from_a_later_release":[1],"captures"`), 1),
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		m, err := Parse(path)
		if err != nil {
			t.Fatal(name, err)
		}
		var again Model
		var got bytes.Buffer
		if stored, err := json.Marshal(m); err != nil || json.Unmarshal(stored, &again) != nil || again.Measured.Write(&got) != nil || got.String() != string(want) {
			t.Errorf("%s comes back as %s, %v", name, got.String(), err)
		}
	}
}

func TestADamagedModelIsRefused(t *testing.T) {
	text := string(sampleText(t))
	for want, text := range map[string]string{
		"upgrade it":       strings.Replace(text, `version":1`, `version":2`, 1),
		"is no model":      `{"version":1,"mcs":10}`,
		"unexpected end":   text[:200],
		"no sample rate":   strings.Replace(text, "7680000", "0", 1),
		"term 3 has an":    strings.Replace(text, `"order":2`, `"order":-2`, 1),
		"term 2 has a del": strings.Replace(text, `"delay":3`, `"delay":3000000`, 1),
		"complex number":   strings.Replace(text, "[0.5,0]", "[0.5]", 1),
		"an image may be":  strings.Replace(text, "-0.03,", "1,", 1),
		"too large":        text + strings.Repeat(" ", MaxMeasurementBytes),
		"gives no output":  `{"amplifier_version":1,"rate_hz":1e6,"peak_input":1,"curve":[[0,0],[0,0],[0,0],[0,0]]}`,
	} {
		if _, err := ReadMeasurement(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if err := (Model{Measured: new(Measurement)}).Validate(); err == nil {
		t.Error("an empty Measurement is taken")
	}
	m, _ := Parse(sample)
	if _, err := deviceAmplifier(t, m).At(1e11, 0); err == nil || !strings.Contains(err.Error(), "a signal like this one") {
		t.Errorf("at 13 000 times its rate: %v", err)
	}
}

func FuzzReadMeasurement(f *testing.F) {
	f.Add(sampleText(f))
	f.Fuzz(func(t *testing.T, text []byte) {
		m, err := ReadMeasurement(bytes.NewReader(text))
		if err != nil {
			return
		}
		x := []complex64{0, 1e-3, 1i, 1e6}
		deviceAmplifier(t, Model{Measured: m}).Start(m.Facts().RateHz)(x)
		if facts := m.Facts(); math.IsNaN(facts.LinearInputDBFS + facts.PeakOutputDBFS + facts.IQGainDB) {
			t.Errorf("%+v", facts)
		}
	})
}
