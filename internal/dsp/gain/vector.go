//go:build (amd64 || arm64) && !noasm

package gain

func (t *Table) applyVector(dst, src []complex64, before, after float32) bool {
	var tail [8]complex64
	whole := len(src) &^ (len(tail) - 1)
	if whole > 0 {
		t.kernel(dst, src[:whole], before, after)
	}
	if copy(tail[:], src[whole:]) > 0 {
		t.kernel(tail[:], tail[:], before, after)
		copy(dst[whole:], tail[:])
	}
	return true
}
