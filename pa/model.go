package pa

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
)

// The range of a Rapp model's settings.
const (
	minSmoothness = 0.3
	maxSmoothness = 1000
	maxPhaseDeg   = 90
)

// Model describes a memoryless amplifier: a Rapp model, or a measured Curve.
// It holds no file name, so its JSON form is complete.
type Model struct {
	// Smoothness is Rapp's p in y = x / (1 + |x|^2p)^(1/2p). Solid-state amplifiers
	// have 2 to 3; a large value gives a hard limiter.
	Smoothness float64 `json:"smoothness,omitempty"`
	// PhaseDeg is a Rapp model's AM/PM: the phase turns in proportion to the output
	// power, and by this much at saturation.
	PhaseDeg float64 `json:"phase_deg,omitempty"`
	// Curve is a measurement, by rising input. It replaces the fields above.
	Curve []Point `json:"curve,omitempty"`
}

// Parse reads "rapp:P", "rapp:P:DEGREES" or the path of a curve for [ReadCurve].
func Parse(text string) (Model, error) {
	name, settings, _ := strings.Cut(text, ":")
	if strings.EqualFold(strings.TrimSpace(name), "rapp") {
		return parseRapp(settings)
	}
	f, err := os.Open(text)
	if errors.Is(err, fs.ErrNotExist) {
		return Model{}, fmt.Errorf("amplifier %q is neither a model such as rapp:3 nor a CSV file that exists", text)
	}
	if err != nil {
		return Model{}, err
	}
	defer f.Close()
	m, err := ReadCurve(f)
	if err != nil {
		return Model{}, fmt.Errorf("amplifier curve %q: %w", text, err)
	}
	return m, nil
}

func parseRapp(settings string) (Model, error) {
	smoothness, phase, turns := strings.Cut(settings, ":")
	var m Model
	var err error
	m.Smoothness, err = strconv.ParseFloat(strings.TrimSpace(smoothness), 64)
	if err == nil && turns {
		m.PhaseDeg, err = strconv.ParseFloat(strings.TrimSpace(phase), 64)
	}
	if err != nil {
		return Model{}, fmt.Errorf("%q is not a Rapp model: write rapp:2.5 for a smoothness of 2.5, "+
			"or rapp:2.5:10 to add 10 degrees of AM/PM", "rapp:"+settings)
	}
	return m, m.Validate()
}

// Validate reports why the model cannot be used, if it cannot.
func (m Model) Validate() error {
	switch {
	case len(m.Curve) > 0 && (m.Smoothness != 0 || m.PhaseDeg != 0):
		return errors.New("an amplifier has a Rapp smoothness or a measured curve, not both")
	case len(m.Curve) > 0:
		return checkCurve(m.Curve, func(i int) string { return fmt.Sprintf("curve point %d", i+1) })
	case !(m.Smoothness >= minSmoothness && m.Smoothness <= maxSmoothness):
		return fmt.Errorf("a Rapp smoothness of %g is out of range: use %g to %d (2 to 3 is typical)",
			m.Smoothness, minSmoothness, maxSmoothness)
	case !(math.Abs(m.PhaseDeg) <= maxPhaseDeg):
		return fmt.Errorf("an AM/PM of %g degrees is out of range: use -%d to %[2]d", m.PhaseDeg, maxPhaseDeg)
	}
	return nil
}

// String names the model; a Rapp model in the form that [Parse] reads.
func (m Model) String() string {
	switch {
	case len(m.Curve) > 0:
		return fmt.Sprintf("measured curve of %d points", len(m.Curve))
	case m.PhaseDeg != 0:
		return fmt.Sprintf("rapp:%g:%g", m.Smoothness, m.PhaseDeg)
	}
	return fmt.Sprintf("rapp:%g", m.Smoothness)
}

// transfer is a model made ready to evaluate, in normalised amplitudes.
type transfer interface {
	output(in float64) (out, phaseRad float64)
	input(out float64) float64
}

type rapp struct{ exponent, phaseRad float64 }

func (r rapp) output(in float64) (out, phaseRad float64) {
	if in <= 1 {
		out = in / math.Pow(1+math.Pow(in, r.exponent), 1/r.exponent)
	} else { // the same, arranged so that the power cannot overflow
		out = 1 / math.Pow(1+math.Pow(in, -r.exponent), 1/r.exponent)
	}
	return out, r.phaseRad * out * out
}

func (r rapp) input(out float64) float64 {
	out = min(out, maxInvertible)
	return out / math.Pow(1-math.Pow(out, r.exponent), 1/r.exponent)
}

func radians(degrees float64) float64 { return degrees * math.Pi / 180 }

// flooredDB is a ratio of powers in dB that stays finite for a ratio of zero.
func flooredDB(ratio float64) float64 { return decibel.FromPower(max(ratio, 1e-30)) }
