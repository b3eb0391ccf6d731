package vec

import "math"

// Quantise rounds and saturates as a converter of so many bits does.
func Quantise(samples []complex64, bits int, fullScale float64) {
	most := float32(int64(1) << (bits - 1))
	step, steps := float32(fullScale)/most, most/float32(fullScale)
	const whole = 3 << 22 // a float32 within a third of this has no fraction, so adding it rounds
	usual := min(most-1, whole/3)
	level := func(x float32) float32 {
		if x *= steps; x > -usual && x < usual {
			return step * (float32(x+whole) - whole)
		}
		return step * min(max(float32(math.RoundToEven(float64(x))), -most), most-1)
	}
	for i, x := range samples {
		samples[i] = complex(level(real(x)), level(imag(x)))
	}
}

// QuantisationNoise is the mean power of Quantise's rounding error, for a full scale of 1: a step squared over 12, in each of I and Q.
func QuantisationNoise(bits int) float64 { return math.Ldexp(1, 2-2*bits) / 6 }
