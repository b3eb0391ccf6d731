package pa

import (
	"math"
)

// Efficiency is output power over supply power, in percent, for three kinds of amplifier.
type Efficiency struct {
	// ClassAPercent is for an ideal class A stage, whose supply power is constant.
	ClassAPercent float64 `json:"class_a_percent"`
	// ClassBPercent is for an ideal class B stage, whose supply current follows the envelope.
	ClassBPercent float64 `json:"class_b_percent"`
	// PublishedPercent follows one real amplifier's published figures, 77.9·exp(−0.159·dB).
	PublishedPercent float64 `json:"published_percent"`
}

// Efficiency returns the mean efficiency with which the amplifier, at its present gain,
// delivers the signal counted in levels.
func (a *Amplifier) Efficiency(levels *CCDF) Efficiency {
	drive := a.gain * a.gain * levels.MeanPower()
	var power, envelope float64
	for _, c := range levels.classes() {
		out, _ := a.Output(math.Sqrt(c.power * drive))
		power += c.share * out * out
		envelope += c.share * out
	}
	return Efficiency{
		ClassAPercent:    50 * power,
		ClassBPercent:    25 * math.Pi * power / envelope,
		PublishedPercent: publishedPercent(-flooredDB(power)),
	}
}

// publishedPercent returns the published amplifier's efficiency when its
// mean power is backOffDB under its peak.
func publishedPercent(backOffDB float64) float64 { return 77.9 * math.Exp(-0.159*backOffDB) }

// Supply is the power that each kind of amplifier draws.
type Supply struct {
	ClassAWatts    float64 `json:"class_a_watts"`
	ClassBWatts    float64 `json:"class_b_watts"`
	PublishedWatts float64 `json:"published_watts"`
}

// Supply returns what it takes to deliver a mean output power.
func (e Efficiency) Supply(outputDBm float64) Supply {
	percentWatts := 100 * math.Pow(10, outputDBm/10-3)
	return Supply{percentWatts / e.ClassAPercent, percentWatts / e.ClassBPercent, percentWatts / e.PublishedPercent}
}
