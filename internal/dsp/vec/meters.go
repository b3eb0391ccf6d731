package vec

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// Meters are the kernels of the power meters, on one CPU path. They hold no state.
type Meters struct {
	addPower func(sums []float64, src []complex64)
	levels   func(dst []float32, src []complex64) (energy, peak float32)
}

// MetersOn returns those of path, which must be one of simd.All.
func MetersOn(path simd.Path) Meters { return metersFor(path) }

// AddPower adds |src|² to sums.
func (m Meters) AddPower(sums []float64, src []complex64) {
	m.addPower(sums[:len(sums):len(sums)][:len(src)], src)
}

// Levels sets dst = |src|², and returns their sum and the largest, which passes over NaNs.
// The sum is made in float32, so it is for a few thousand samples at a time.
func (m Meters) Levels(dst []float32, src []complex64) (energy, peak float32) {
	return m.levels(first(dst, len(src)), src)
}

var portableMeters = Meters{addPower, levels}

func addPower(sums []float64, src []complex64) {
	sums = sums[:len(src)]
	for i, v := range src {
		sums[i] += float64(Norm(v))
	}
}

func levels(dst []float32, src []complex64) (energy, peak float32) {
	dst = dst[:len(src)]
	var sum float64
	for i, v := range src {
		power := Norm(v)
		if dst[i], sum = power, sum+float64(power); power > peak {
			peak = power
		}
	}
	return float32(sum), peak
}
