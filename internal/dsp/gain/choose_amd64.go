//go:build !noasm

package gain

func (t *Table) kernel(dst, src []complex64, before, after float32) {
	applyAVX2(dst, src, &t.steps[0].re, t.first, t.last, t.shift, before, after)
}
