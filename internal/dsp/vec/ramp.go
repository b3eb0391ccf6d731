package vec

// Ramp sets dst[n] = first·stepⁿ. Each pass doubles the length, which leaves
// the work to the kernels and adds one rounding error.
func (k Kernels) Ramp(dst []complex64, first, step complex128) {
	const seed = 8 // a power of 2
	for n := range dst[:min(seed, len(dst))] {
		dst[n] = complex64(first)
		first *= step
	}
	for n := 1; n < seed; n *= 2 {
		step *= step
	}
	for n := seed; n < len(dst); n *= 2 {
		k.Rotate(dst[n:], dst[:min(n, len(dst)-n)], complex64(step))
		step *= step
	}
}
