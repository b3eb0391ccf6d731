package pa

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// The range of a Rapp model's settings.
const (
	minSmoothness = 0.3
	maxSmoothness = 1000
	maxPhaseDeg   = 90
)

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
	return m, m.validateRapp()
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

func (m Model) validateRapp() error {
	switch {
	case !(m.Smoothness >= minSmoothness && m.Smoothness <= maxSmoothness):
		return fmt.Errorf("a Rapp smoothness of %g is out of range: use %g to %d (2 to 3 is typical)",
			m.Smoothness, minSmoothness, maxSmoothness)
	case !(math.Abs(m.PhaseDeg) <= maxPhaseDeg):
		return fmt.Errorf("an AM/PM of %g degrees is out of range: use -%d to %[2]d", m.PhaseDeg, maxPhaseDeg)
	}
	return nil
}

var rappKind = kind{
	is: func(m Model) bool { return m.Smoothness != 0 || m.PhaseDeg != 0 },
	name: func(m Model) string {
		if m.PhaseDeg != 0 {
			return fmt.Sprintf("rapp:%g:%g", m.Smoothness, m.PhaseDeg)
		}
		return fmt.Sprintf("rapp:%g", m.Smoothness)
	},
	build: func(m Model) (*Amplifier, error) {
		return newAmplifier(rapp{2 * m.Smoothness, radians(m.PhaseDeg)}, m.PhaseDeg != 0), m.validateRapp()
	},
	prefix: "rapp", parse: parseRapp,
}
