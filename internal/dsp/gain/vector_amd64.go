//go:build !noasm

package gain

func (t *Table) applyVector(dst, src []complex64, before, after float32) bool {
	var tail [8]complex64
	whole := len(src) &^ (len(tail) - 1)
	if whole > 0 {
		applyAVX2(dst, src[:whole], &t.steps[0].re, t.first, t.last, t.shift, before, after)
	}
	if copy(tail[:], src[whole:]) > 0 {
		applyAVX2(tail[:], tail[:], &t.steps[0].re, t.first, t.last, t.shift, before, after)
		copy(dst[whole:], tail[:])
	}
	return true
}
