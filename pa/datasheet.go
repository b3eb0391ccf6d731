package pa

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/units"
)

// Datasheet is an amplifier known by a few figures, all referred to its output. Its curve has
// just these figures, and no AM/PM. Without an OIP3 it is a Rapp model.
type Datasheet struct {
	GainDB  float64 `json:"gain_db"`  // for a small signal
	P1dBm   float64 `json:"p1db_dbm"` // P1dB, the output at 1 dB of compression
	PsatDBm float64 `json:"psat_dbm"`
	// OIP3DBm is the third-order intercept, as the power of each of two tones, or 0 if it is not known.
	OIP3DBm float64 `json:"oip3_dbm,omitempty"`
}

// What stands in for a figure that is not given.
const (
	usualKneeDB  = 2    // from P1dB up to Psat: a Rapp smoothness of 2.1
	leastKneeDB  = 1    // the same for a smoothness of 3
	cubicOIP3DB  = 10.6 // from P1dB up to OIP3, for a cubic: 1 − 10·log₁₀(1 − 10^−0.05)
	datasheetUse = "write datasheet:gain=30,p1db=37,psat=39, in dB and dBm: the gain, and one or more of p1db, psat and oip3"
)

// What a datasheet must satisfy.
const (
	maxRatingDB = 100
	maxKneeDB   = 15
	minOIP3DB   = 3 // over P1dB; real amplifiers have 7 to 16
	// Nearer to 1, the knee's term would hide the cubic one at any level that can be measured.
	minCubicSmoothness = 1.2
)

func parseDatasheet(settings string) (Model, error) {
	given, err := datasheetFigures(settings)
	if err != nil {
		return Model{}, fmt.Errorf("%w: %s", err, datasheetUse)
	}
	p1dB, hasP1dB := given["p1db"]
	psat, hasPsat := given["psat"]
	oip3, hasOIP3 := given["oip3"]
	var m Model
	assume := func(name string, dBm float64, why string) float64 {
		dBm = math.Round(dBm*1e6) / 1e6
		m.Notes = append(m.Notes, fmt.Sprintf("the amplifier's %s is assumed to be %.4g dBm, %s: add %s= if you know it", name, dBm, why, strings.ToLower(name)))
		return dBm
	}
	switch {
	case hasP1dB:
	case !hasOIP3:
		p1dB = assume("P1dB", psat-usualKneeDB, fmt.Sprintf("%d dB under Psat", usualKneeDB))
	case hasPsat && oip3-cubicOIP3DB > psat-leastKneeDB:
		p1dB = assume("P1dB", psat-leastKneeDB, fmt.Sprintf("%d dB under Psat", leastKneeDB))
	default:
		p1dB = assume("P1dB", oip3-cubicOIP3DB, fmt.Sprintf("%g dB under OIP3", cubicOIP3DB))
	}
	if !hasPsat {
		psat = assume("Psat", p1dB+usualKneeDB, fmt.Sprintf("%d dB over P1dB", usualKneeDB))
	}
	if hasOIP3 {
		oip3 = cmp.Or(oip3, 1e-9) // since 0 stands for none
	}
	m.Datasheet = Datasheet{given["gain"], p1dB, psat, oip3}
	_, err = m.Datasheet.transfer()
	return m, err
}

// datasheetFigures reads the list, and refers its figures to the output.
func datasheetFigures(settings string) (map[string]float64, error) {
	given, err := units.ParseList(settings, []string{"gain", "p1db", "psat", "oip3", "op1db", "ip1db", "iip3"}, func(key, text string) (float64, error) {
		if key == "gain" {
			return units.ParseNumber(text, "dB")
		}
		return units.ParseDBm(text)
	})
	if err != nil {
		return nil, err
	}
	gainDB, hasGain := given["gain"]
	for _, other := range []struct {
		key, means string
		addDB      float64
	}{{"op1db", "p1db", 0}, {"ip1db", "p1db", gainDB - 1}, {"iip3", "oip3", gainDB}} {
		if dBm, ok := given[other.key]; ok {
			if _, twice := given[other.means]; twice {
				return nil, fmt.Errorf("%s gives %s a second time", other.key, other.means)
			}
			given[other.means] = dBm + other.addDB
		}
	}
	switch {
	case !hasGain:
		return nil, errors.New("the gain is missing")
	case len(given) == 1:
		return nil, errors.New("a gain alone does not say where the amplifier compresses")
	}
	return given, nil
}

// transfer finds the one smoothness that puts P1dB in its place.
func (d Datasheet) transfer() (transfer, error) {
	kneeDB := d.PsatDBm - d.P1dBm
	switch {
	case !(max(math.Abs(d.GainDB), math.Abs(d.P1dBm), math.Abs(d.PsatDBm), math.Abs(d.OIP3DBm)) <= maxRatingDB):
		return nil, fmt.Errorf("a datasheet's figures must be within ±%d dB and dBm; write a power in watts with its unit, such as 500W", maxRatingDB)
	case kneeDB < 0:
		return nil, fmt.Errorf("a P1dB of %.4g dBm cannot be over a Psat of %.4g dBm: take both at one frequency and supply, or leave one out", d.P1dBm, d.PsatDBm)
	case kneeDB > maxKneeDB:
		return nil, fmt.Errorf("a P1dB of %.4g dBm is over %d dB under a Psat of %.4g dBm: if a figure is referred to the input, write it as ip1db or iip3", d.P1dBm, maxKneeDB, d.PsatDBm)
	case d.OIP3DBm != 0 && d.OIP3DBm < d.P1dBm+minOIP3DB:
		return nil, fmt.Errorf("an OIP3 of %.4g dBm contradicts a P1dB of %.4g dBm, over which it lies by about 10 dB: if it is referred to the input, write it as iip3", d.OIP3DBm, d.P1dBm)
	}
	cubic, least := 0.0, minSmoothness
	if d.OIP3DBm != 0 {
		cubic, least = decibel.ToPower(d.PsatDBm-d.OIP3DBm), minCubicSmoothness
	}
	// At P1dB's input power u, 1 + 2p·cubic·u + u^p = 10^(p/10).
	u := decibel.ToPower(1 - kneeDB)
	hardEnough := func(p float64) bool { return (1+2*p*cubic*u)*decibel.ToPower(-p)+decibel.ToPower(-p*kneeDB) <= 1 }
	if hardEnough(least) {
		return nil, fmt.Errorf("a curve that compresses by 1 dB at %.4g dBm and saturates only at %.4g dBm cannot have an OIP3 of %.4g dBm: check them, or leave one out", d.P1dBm, d.PsatDBm, d.OIP3DBm)
	}
	p := bisect(least, maxSmoothness, hardEnough)
	if cubic == 0 {
		return rapp{exponent: 2 * p}, nil
	}
	return cubicRapp{p, 2 * p * cubic}, nil
}

// cubicRapp is y = x / (1 + c|x|² + |x|^2p)^(1/2p). Rapp's own curve has no third-order term, and so no intercept.
type cubicRapp struct{ p, c float64 }

func (r cubicRapp) output(in float64) (out, phaseRad float64) {
	u := in * in
	if u <= 1 {
		return in / math.Pow(1+r.c*u+math.Pow(u, r.p), 0.5/r.p), 0
	}
	return 1 / math.Pow(1+math.Pow(u, -r.p)+r.c*math.Pow(u, 1-r.p), 0.5/r.p), 0 // the same, but it cannot overflow
}

func (r cubicRapp) input(out float64) float64 {
	if out = min(out, maxInvertible); out <= 0 {
		return 0
	}
	return out * decibel.ToAmplitude(bisect(0, 2*maxBackOffDB, func(lossDB float64) bool {
		reached, _ := r.output(out * decibel.ToAmplitude(lossDB))
		return reached >= out
	}))
}

var datasheetKind = kind{
	is: func(m Model) bool { return m.Datasheet != Datasheet{} },
	name: func(m Model) string {
		d := m.Datasheet
		name := fmt.Sprintf("datasheet:gain=%.4g,p1db=%.4g,psat=%.4g", d.GainDB, d.P1dBm, d.PsatDBm)
		if d.OIP3DBm != 0 {
			name += fmt.Sprintf(",oip3=%.4g", d.OIP3DBm)
		}
		return name
	},
	build: func(m Model) (*Amplifier, error) {
		t, err := m.Datasheet.transfer()
		return newAmplifier(t, false), err
	},
	rating: func(m Model) (Rating, bool) { return Rating{m.Datasheet.GainDB, m.Datasheet.PsatDBm}, true },
	prefix: "datasheet", parse: parseDatasheet,
}
