package symbol

import "math"

// RaisedCosine returns the Spec.Pulse of a raised cosine to the given power: 1, or 0.5 for its root.
func RaisedCosine(rollOff, power float64) func(float64) float64 {
	return func(f float64) float64 {
		slope := (math.Abs(f) - (1-rollOff)/2) / rollOff
		if slope >= 1-1e-9 {
			return 0
		}
		return math.Pow(math.Cos(math.Pi/2*max(slope, 0)), 2*power)
	}
}
