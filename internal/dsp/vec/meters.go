package vec

// AddPower adds |src|² to sums.
func (k Kernels) AddPower(sums []float64, src []complex64) {
	k.addPower(first(sums, len(src)), src)
}

// Levels sets dst = |src|², and returns their sum and the largest, which passes over NaNs.
// The sum is made in float32, so it is for a few thousand samples at a time.
func (k Kernels) Levels(dst []float32, src []complex64) (energy, peak float32) {
	return k.levels(first(dst, len(src)), src)
}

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
