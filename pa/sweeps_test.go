package pa

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var plainSweep = []Point{{-20, 10, 0}, {-10, 19.5, 0}, {0, 24.25, 0}}

func TestColumnsAreReadForWhatTheyHold(t *testing.T) {
	const third = "\n-20,10,6\n-10,19.5,23\n0,24.25,55\n"
	for text, want := range map[string]struct{ dBm, noted bool }{
		"Pin (dBm),Gain (dB)\n-20,30\n-10,29.5\n0,24.25\n":                            {dBm: true},
		"Gain;Pout\ndB;dBW\n30;-20\n29,5;-10,5\n24,25;-5,75\n":                        {dBm: true},
		"Power (dBm) in,|S21| (dB)\n-20,30\n-10,29.5\n0,24.25\n":                      {dBm: true},
		"\"Pin\n(dBm)\",\"Pout\n(dBm)\"\n-20,10\n-10,19.5\n0,24.25\n":                 {dBm: true},
		"Pin,Pout\n-20 dBm,10 dBm\n-10 dBm,19.5 dBm\n0 dBm,24.25 dBm\n":               {dBm: true},
		"Pin (dBm),Pout (W),Pout (dBm)\n-20,.01,10\n-10,.09,19.5\n0,.27,24.25\n":      {dBm: true},
		"Pin (dBFS),Pout (dBm)\n-20,10\n-10,19.5\n0,24.25\n":                          {},
		"Input return loss,Pin,Pout\n12,-20,10\n13,-10,19.5\n14,0,24.25\n":            {},
		"Vdd,Pin,Pout\n28.0,-20,10\n27.9,-10,19.5\n27.5,0,24.25\n":                    {},
		"-20,10,30\n-10,19.5,29.5\n0,24.25,24.25\n":                                   {},
		"5\" cable\nPin,Pout\n-20,10\n-10,19.5\n0,24.25\n-20,10\n-10,19.5\n0,24.25\n": {},
		"Pi_dBm,Po_dBm,PAE" + third:                                                   {dBm: true},
		"Pin,Pout,Temp (deg C)" + third:                                               {},
		"Pin,Pout,AM/PM (deg/dB)" + third:                                             {noted: true},
		"Pin,Pout,PM reading" + third:                                                 {noted: true},
		"Pin,Pout,S11 phase" + third:                                                  {noted: true},
		"Pin,Pout,Phase noise" + third:                                                {noted: true},
		"Source (dBm),Measured (dBm),PAE" + third:                                     {dBm: true},
		"Source power,Output power,Step" + third:                                      {},
		"Input step (dB),Pout incl. cable loss (dBm),Cable loss (dB)" + third:         {},
		"x,y,Wirkungsgrad" + third:                                                    {noted: true},
	} {
		m, err := ReadCurve(strings.NewReader(text))
		if rating, known := m.Rating(); err != nil || !slices.Equal(m.Curve, plainSweep) || known != want.dBm || rating != (Rating{30, 24.25}) || (m.Notes != nil) != want.noted {
			t.Errorf("%q: got %v in dBm %t, %q, %v", text, m.Curve, known, m.Notes, err)
		}
	}
	for _, heading := range []string{"Phase", "AM/PM (deg)", "AM-PM", "phaseDeg", "phiDeg", "S21 (deg)", "Phase shift [°]", "Angle", "Phase vs input (deg)", "Phase shift from input"} {
		if m, err := ReadCurve(strings.NewReader("Pin,Pout," + heading + third)); err != nil || m.Curve[2].PhaseDeg != 55 {
			t.Errorf("%s: got %v, %v", heading, m.Curve, err)
		}
	}
}

const simulatorTail = "\nReferences : ['plot_vs(P_out_dBm, P_in)']\nNum. Points : [3]\nType : Real\""

// benchTables each hold plainSweep second, and say how else to choose it.
var benchTables = map[string]string{
	"Freq (MHz),Pin,Pout\n900,-20,11\n900,-10,20\n900,0,25\n2400,-20,10\n2400,-10,19.5\n2400,0,24.25\n":                                                               "2.4GHz",
	"Pin,Vdd (V),Pout\n-20,28,11\n-20,24,10\n-10,28,20\n-10,24,19.5\n0,28,25\n0,24,24.25\n":                                                                           "24V",
	"Pin,Vdd (V),Pout\n-21,28,10\n-11,28,19\n1,28,25\n-20,24,10\n-10,24,19.5\n0,24,24.25\n":                                                                           "24",
	"Unit,Pin,Pout\nold,-20,11\nold,-10,20\nold,0,25\nnew,-20,10\nnew,-10,19.5\nnew,0,24.25\n":                                                                        "new",
	"f (GHz),Pin,Pout\n0.9,-20,11\n,-10,20\n,0,25\n2.4,-20,10\n,-10,19.5\n,0,24.25\n":                                                                                 "2400MHz",
	"900 MHz\nPin,Pout\n-20,11\n-10,20\n0,25\n\n2400 MHz\nPout,Pin\n10,-20\n19.5,-10\n24.25,0\n":                                                                      "2400",
	"Pin,Pout\nFreq,900,Vdd,28\n-20,11\n-10,20\n0,25\nFreq,900,Vdd,24\n-20,10\n-10,19.5\n0,24.25\n":                                                                   "900,24",
	"# 900 MHz\n-20,11\n-10,20\n0,25\n# 2400 MHz\n-20,10\n-10,19.5\n0,24.25\n":                                                                                        "2.4G",
	"Pin,Pout\n-20.1,11\n-10.1,20\n-0.1,25\n-20,10\n-10,19.5\n0,24.25\n":                                                                                              "sweep=2",
	"Pin,Pout (dBm) 900 MHz,Pout (dBm) 2.4 GHz\n-20,11,10\n-10,20,19.5\n0,25,24.25\n5,26,\n":                                                                          "2400MHz",
	"-21,10\n-20.5,10.4\n-20.2,10.7\n# at 24 V\n-20,10\n-10,19.5\n0,24.25\n":                                                                                          "24V",
	"Pin,Gain_28V,Gain_24V\n-20,31,30\n-10,30,29.5\n0,25,24.25\n":                                                                                                     "24V",
	"Pin,900 MHz,2400 MHz\n-20,11,10\n-10,20,19.5\n0,25,24.25\n":                                                                                                      "2400",
	"900 MHz,,,2400 MHz\nPin,Pout,,Pin,Pout\n-21,11,,-20,10\n-11,20,,-10,19.5\n1,25,,0,24.25\n":                                                                       "2400",
	"\"indep(__d, 1)" + simulatorTail + ",\"P_out2_dBm" + simulatorTail + ",\"plot_vs(P_out_dBm, P_in)" + simulatorTail + "\n-20,-80,10\n-10,-60,19.5\n0,-40,24.25\n": "P_out_dBm",
}

func TestSweepsAreChosenAndNeverMixed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "bench.csv")
	for text, choice := range benchTables {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		for suffix, want := range map[string]string{"": "it holds 2 sweeps", ":77": "names 0 of its 2", ":sweep=3": "names 0 of its 2"} {
			if _, err := Parse(path + suffix); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q with %q: got %v, want %q", text, suffix, err, want)
			}
		}
		for _, choice := range []string{choice, "sweep=2"} {
			if m, err := Parse(path + ":" + choice); err != nil || !slices.Equal(m.Curve, plainSweep) {
				t.Errorf("%q with %s: got %v, %v", text, choice, m.Curve, err)
			}
		}
	}
	for _, text := range []string{
		"-20,10\n-15,15\n-10,19.5\n-5,23\n0,24.25\n-0.1,24.2\n-5.1,22.8\n-10.1,19.3\n-15.1,14.8\n-20.1,9.8\n", // up, then down
		"-20,10\n-10,19.5\n0,24.25\n-20.1,9.8\n-15,14.9\n-20.2,9.7\n-10.1,19.3\n-0.1,24.2\n",                  // one is broken off
	} {
		if m, err := ReadCurve(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), "never mixed") {
			t.Errorf("%q: got %v, %v", text, m.Curve, err)
		}
	}
	for text, choice := range map[string]string{
		"-20,10\n-10,19.5\n0,24.25\n-6,22.5\n-4,23.5\n-2,24\n": "", // a knee that was filled in
		"-20,10\n-10,19.5\n0,24.25\n-18,12\n-8,21\n-2,24\n":    "sweep=all",
	} {
		if m, err := ReadSweep(strings.NewReader(text), choice); err != nil || len(m.Curve) != 6 {
			t.Errorf("%q: got %v, %v", text, m.Curve, err)
		}
	}
}

func FuzzReadSweep(f *testing.F) {
	for text, choice := range benchTables {
		f.Add(text, choice)
	}
	f.Fuzz(func(t *testing.T, text, choice string) {
		if m, err := ReadSweep(strings.NewReader(text), choice); err == nil && m.Validate() != nil {
			t.Fatalf("read %v, which is unusable: %v", m.Curve, m.Validate())
		}
	})
}
