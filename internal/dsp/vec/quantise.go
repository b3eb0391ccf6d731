package vec

import "math"

// Quantise rounds and saturates as a converter of so many bits does.
func Quantise(samples []complex64, bits int, fullScale float64) {
	most := float64(int64(1) << (bits - 1))
	step := fullScale / most
	level := func(x float32) float32 {
		return float32(step * min(max(math.RoundToEven(float64(x)/step), -most), most-1))
	}
	for i, x := range samples {
		samples[i] = complex(level(real(x)), level(imag(x)))
	}
}
