package filename

import (
	"math"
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
