package errorrate

import "math"

// reachDB bounds a search: a link that fails there always will, and none works as far below 0.
const reachDB = 45

// Crossing finds where a falling function passes 0. It brackets that in growing strides from
// startDB, halves the bracket down to one step, and interpolates. It is NaN if there is none.
func Crossing(f func(dB float64) (float64, error), startDB, stepDB float64) (float64, error) {
	near := startDB
	atNear, err := f(near)
	stride := math.Copysign(stepDB, atNear)
	far, atFar := near, atNear
	for ; err == nil && math.Signbit(atFar) == math.Signbit(atNear); stride *= 2 {
		if math.Copysign(1, stride)*far >= reachDB {
			return math.NaN(), nil
		}
		near, atNear, far = far, atFar, min(max(far+stride, -reachDB), reachDB)
		atFar, err = f(far)
	}
	for err == nil && math.Abs(far-near) > 1.5*stepDB {
		middle := (near + far) / 2
		var at float64
		if at, err = f(middle); math.Signbit(at) == math.Signbit(atNear) {
			near, atNear = middle, at
		} else {
			far, atFar = middle, at
		}
	}
	return near + (far-near)*atNear/(atNear-atFar), err
}
