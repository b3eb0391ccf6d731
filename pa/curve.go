package pa

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/interp"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/pa/internal/sheet"
)

// What a measured curve must satisfy.
const (
	minCurvePoints   = 3
	maxCurvePoints   = 4096
	maxLevelDB       = 200 // of any level, either side of zero
	maxDipDB         = 0.5 // measurement noise that may pass below saturation
	maxGainRiseDB    = 6   // class AB expands a little; more is a slip of the pen
	minCompressionDB = 0.5 // with less, saturation is unknown
	minStepDB        = 1e-6
)

// Point is one measurement of an amplifier. The levels may have any reference, such as dBm.
type Point struct {
	InputDB  float64 `json:"input_db"`
	OutputDB float64 `json:"output_db"`
	PhaseDeg float64 `json:"phase_deg,omitempty"`
}

func (p Point) gainDB() float64 { return p.OutputDB - p.InputDB }

// ReadCurve reads a CSV of input dB, output dB and, optionally, phase in degrees, as a
// spreadsheet or an instrument saves it. Under a header, a gain may stand for either level.
// An error names the row at fault. A table of several sweeps is refused: see [ReadSweep].
//
// The highest output is taken as saturation, and the gain and phase of the lowest input
// as the small-signal ones. The curve is held level past its last point.
func ReadCurve(r io.Reader) (Model, error) { return ReadSweep(r, "") }

// ReadSweep is [ReadCurve] for one of a table's sweeps. choice is its number, as in "sweep=2", or
// values that set it apart, as in "2400MHz,28V". "sweep=all" joins them all into one curve.
func ReadSweep(r io.Reader, choice string) (Model, error) {
	table, err := sheet.Open(r)
	if err != nil {
		return Model{}, err
	}
	sweeps, err := table.Sweeps()
	if err != nil {
		return Model{}, err
	}
	chosen, err := sheet.Choose(sweeps, choice)
	if err != nil {
		return Model{}, err
	}
	rows := chosen.Points
	slices.SortStableFunc(rows, func(a, b sheet.Point) int { return cmp.Compare(a.InputDB, b.InputDB) })
	rows = slices.CompactFunc(rows, sheet.Point.Equal)
	points := make([]Point, len(rows))
	for i, row := range rows {
		points[i] = Point{row.InputDB, row.OutputDB, row.PhaseDeg}
	}
	if err := checkCurve(points, func(i int) string { return fmt.Sprintf("row %d", rows[i].Line) }); err != nil {
		return Model{}, err
	}
	return Model{Curve: points, CurveInDBm: chosen.DBm, Notes: chosen.Notes}, nil
}

func checkCurve(points []Point, name func(int) string) error {
	if len(points) < minCurvePoints || len(points) > maxCurvePoints {
		return fmt.Errorf("a curve needs %d to %d points, not %d", minCurvePoints, maxCurvePoints, len(points))
	}
	top := saturationIndex(points)
	highest, bestGain := math.Inf(-1), math.Inf(-1)
	for i, p := range points {
		var fault string
		switch {
		case !(math.Abs(p.InputDB) <= maxLevelDB && math.Abs(p.OutputDB) <= maxLevelDB):
			fault = fmt.Sprintf("levels of %g and %g are not within ±%d dB", p.InputDB, p.OutputDB, maxLevelDB)
		case !(math.Abs(p.PhaseDeg) <= 3600):
			fault = fmt.Sprintf("%g is not a phase in degrees", p.PhaseDeg)
		case i > 0 && p.InputDB < points[i-1].InputDB+minStepDB:
			fault = fmt.Sprintf("the input of %g dB is not above that of %s; keep one point for each input", p.InputDB, name(i-1))
		case p.gainDB() > points[0].gainDB()+maxGainRiseDB:
			fault = fmt.Sprintf("the gain is %.1f dB above that of %s, the lowest input; correct or remove one of them",
				p.gainDB()-points[0].gainDB(), name(0))
		case i < top && p.OutputDB < highest-maxDipDB:
			fault = fmt.Sprintf("the output falls by %.1f dB before saturation; correct or remove the point", highest-p.OutputDB)
		}
		if fault != "" {
			return errors.New(name(i) + ": " + fault)
		}
		highest, bestGain = max(highest, p.OutputDB), max(bestGain, p.gainDB())
	}
	if last := len(points) - 1; bestGain-points[last].gainDB() < minCompressionDB {
		return fmt.Errorf("%s: the gain has not dropped by %g dB at the highest input, so saturation is unknown; "+
			"measure further into compression", name(last), minCompressionDB)
	}
	if points[top].OutputDB-points[0].OutputDB < 1 {
		return fmt.Errorf("%s: the output never rises 1 dB above this, its first value; "+
			"the second column must be output level, not gain, unless a header names it Gain", name(0))
	}
	return nil
}

func saturationIndex(points []Point) int {
	top := 0
	for i, p := range points {
		if p.OutputDB > points[top].OutputDB {
			top = i
		}
	}
	return top
}

// measured interpolates a curve in dB with monotone cubics: straight lines would put a
// kink at each point, and kinks splatter.
type measured struct {
	inDB, reachedDB []float64 // normalised; reachedDB is the highest output so far
	outDB, phaseRad interp.FritschButland
}

func newMeasured(points []Point) (*measured, error) {
	first, saturationDB := points[0], points[saturationIndex(points)].OutputDB
	// A point on the small-signal line sets the slope with which the curve joins it.
	points = append([]Point{{first.InputDB - 1, first.OutputDB - 1, first.PhaseDeg}}, points...)
	m := &measured{}
	var outDB, phaseRad []float64
	turned, reached := 0.0, math.Inf(-1)
	for i, p := range points {
		turned += math.Remainder(p.PhaseDeg-points[max(i-1, 0)].PhaseDeg, 360) // instruments wrap at ±180
		reached = max(reached, p.OutputDB-saturationDB)
		m.inDB = append(m.inDB, p.InputDB+first.gainDB()-saturationDB)
		m.reachedDB = append(m.reachedDB, reached)
		outDB, phaseRad = append(outDB, p.OutputDB-saturationDB), append(phaseRad, radians(turned))
	}
	return m, errors.Join(m.outDB.Fit(m.inDB, outDB), m.phaseRad.Fit(m.inDB, phaseRad))
}

func (m *measured) output(in float64) (out, phaseRad float64) {
	dB := decibel.FromAmplitude(in)
	if !(dB > m.inDB[0]) {
		return in, 0
	}
	return decibel.ToAmplitude(m.outDB.Predict(dB)), m.phaseRad.Predict(dB)
}

func (m *measured) input(out float64) float64 {
	dB := min(decibel.FromAmplitude(out), 0)
	if !(dB > m.reachedDB[0]) {
		return out
	}
	i := sort.SearchFloat64s(m.reachedDB, dB)
	return decibel.ToAmplitude(bisect(m.inDB[i-1], m.inDB[i], func(inDB float64) bool { return m.outDB.Predict(inDB) >= dB }))
}

// bisect returns where reached turns true between low and high.
func bisect(low, high float64, reached func(float64) bool) float64 {
	for high-low > 1e-6 {
		if middle := (low + high) / 2; reached(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return (low + high) / 2
}

var curveKind = kind{
	is:   func(m Model) bool { return len(m.Curve) > 0 },
	name: func(m Model) string { return fmt.Sprintf("measured curve of %d points", len(m.Curve)) },
	build: func(m Model) (*Amplifier, error) {
		if err := checkCurve(m.Curve, func(i int) string { return fmt.Sprintf("curve point %d", i+1) }); err != nil {
			return nil, err
		}
		return curveAmplifier(m.Curve)
	},
	rating: func(m Model) (Rating, bool) {
		return Rating{m.Curve[0].gainDB(), m.Curve[saturationIndex(m.Curve)].OutputDB}, m.CurveInDBm
	},
}

func curveAmplifier(points []Point) (*Amplifier, error) {
	curve, err := newMeasured(points)
	return newAmplifier(curve, slices.ContainsFunc(points, func(p Point) bool { return p.PhaseDeg != 0 })), err
}
