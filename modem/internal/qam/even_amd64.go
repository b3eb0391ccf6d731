//go:build !noasm

package qam

// evenVector does the first points of EvenLLRs, and returns how many.
func (c *Constellation) evenVector(dst []int8, src []complex64, precision float32) int {
	pairs := c.groups(len(src)) / 2
	gain := 4 * LLRScale * c.unit * min(precision, c.MaxPrecision())
	switch step := 2 * c.unit * gain; {
	case pairs == 0:
	case c.bits == 2:
		even2AVX2(dst, src, gain, step, pairs)
	case c.bits == 4:
		even4AVX2(dst, src, gain, step, pairs)
	default:
		even6AVX2(dst, src, gain, step, pairs)
	}
	return 8 * pairs
}
