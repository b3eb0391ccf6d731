package crest

// A tuning is the constants of a solver's rounds and of its descent. They were tuned on LTE's
// signals, from one resource block to 20 MHz, for the least back-off of a Rapp amplifier.
type tuning struct {
	penaltyShare float64 // of the ρ with which ADMM converges fastest
	marginShare  float64 // of the overlap that blocks need for so many steps
	// μ of the rounds, and of the last. Plain ADMM has 0.5; it converges for any value under 1.
	relaxation, lastRelaxation float32

	spreadShare float64 // of a change at one frequency, which the amplifier spreads to others
	probeShare  float64 // of the weighted error, added to the input to find the amplifier's slope along it

	momentum  float32 // the share of a step that the next repeats
	lookAhead float32 // the share of a step beyond which the next one's slope is taken
	stride    float32 // scales the second step; with more steps it must be 1
}

// steadyTuning converges however long it runs. Its descent is Nesterov's.
func steadyTuning(descents int) tuning {
	momentum := float32(min(0.65+0.02*float64(descents), 0.9))
	return tuning{
		penaltyShare: 1, marginShare: 1, relaxation: 0.9, lastRelaxation: 0.9,
		spreadShare: 0.7, probeShare: 0.1, momentum: momentum, lookAhead: momentum, stride: 1,
	}
}

// briefTuning need not converge, since it stops after briefSteps rounds and as many steps. It does as well as twice
// the rounds of the steady one where the amplifier is ordinary, and the band limit is within tightLimit times the signal's edge.
var briefTuning = tuning{
	penaltyShare: 0.45, marginShare: 0.5, relaxation: 0.55, lastRelaxation: 1,
	spreadShare: 0.42, probeShare: 0.07, momentum: 0.59, lookAhead: 0.19, stride: 1.3,
}

const (
	briefSteps = 2
	tightLimit = 2.6
)

// isOrdinary reports a curve with no AM/PM or memory, whose knee is like Rapp's of smoothness 1.8 to 9.
func (a Amplifier) isOrdinary() bool {
	knee := []complex64{1}
	a.Amplify(knee, knee)
	return a.Mirror == nil && a.Measured == nil && real(knee[0]) > 0.825 && real(knee[0]) < 0.962
}
