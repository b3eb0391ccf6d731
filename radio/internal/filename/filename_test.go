package filename

import (
	"math"
	"strings"
	"testing"
)

func FuzzParse(f *testing.F) {
	f.Add("gqrx_20240229_235901_915000000_7680000_fc.raw")
	f.Add("g001_433.92M_250k.cu8")
	f.Fuzz(func(t *testing.T, name string) {
		facts := Parse(name)
		if sum := facts.RateHz + facts.FrequencyHz; facts.RateHz < 0 || facts.FrequencyHz < 0 || math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Errorf("%q gives %+v", name, facts)
		}
		if inFolder := Parse("a_250k_433M/x" + name); inFolder != Parse("x"+name) {
			t.Errorf("the folder's name changes %q to %+v", name, inFolder)
		}
	})
}

func FuzzParseNote(f *testing.F) {
	f.Add("center_frequency=433920000\r\nsample_rate=500000\r\n")
	f.Fuzz(func(t *testing.T, note string) {
		facts, _ := ParseNote(strings.NewReader(note))
		if math.IsNaN(facts.RateHz) || math.IsInf(facts.RateHz, 0) || math.IsNaN(facts.FrequencyHz) || math.IsInf(facts.FrequencyHz, 0) {
			t.Errorf("%q gives %+v", note, facts)
		}
	})
}
