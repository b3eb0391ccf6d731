package pa

// Rating ties an amplifier's back-offs to powers in dBm.
type Rating struct {
	GainDB  float64 // for a small signal
	PsatDBm float64
}

// Rating returns the model's absolute levels, if it has them: a [Datasheet] does, and a Curve in dBm.
func (m Model) Rating() (r Rating, known bool) {
	if rating := m.kind().rating; rating != nil {
		return rating(m)
	}
	return Rating{}, false
}

// InputDBm is the mean input power at an input back-off.
func (r Rating) InputDBm(iboDB float64) float64 { return r.PsatDBm - r.GainDB - iboDB }

// OutputDBm is the mean output power at an output back-off.
func (r Rating) OutputDBm(oboDB float64) float64 { return r.PsatDBm - oboDB }
