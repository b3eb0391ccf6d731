//go:build (amd64 || arm64) && !noasm

package resample

// sampleBytes is the size of a sample, and of a tap stored twice.
const sampleBytes = 8

// assembly takes sizes in bytes. An exact kernel counts its phase in bytes of
// the bank and wraps it at modulus; for a blending one, modulus is the row bits.
type assembly func(dst *complex64, groups int, src *complex64, taps *float32, width, whole int, part, modulus, phase uint64)

func exactWith(run assembly) kernel {
	return func(dst, src []complex64, b *bank, phase uint64) {
		b.checkReach(dst, src, phase)
		row := uint64(b.width * sampleBytes)
		run(&dst[0], len(dst)/polyphaseGroup, &src[0], &b.taps[0], int(row), b.whole*sampleBytes, b.part*row, b.period*row, phase*row)
	}
}

func blendWith(run assembly) kernel {
	return func(dst, src []complex64, b *bank, phase uint64) {
		b.checkReach(dst, src, phase)
		run(&dst[0], len(dst)/polyphaseGroup, &src[0], &b.taps[0], b.width*sampleBytes, b.whole*sampleBytes, b.part, uint64(b.rowBits), phase)
	}
}

type doublingAssembly func(dst *complex64, groups int, src *complex64, taps *float32, half int)

func doubleWith(general doublingAssembly, generalLanes int) kernel {
	return func(dst, src []complex64, b *bank, phase uint64) {
		b.checkReach(dst, src, phase)
		run, lanes := general, generalLanes
		if half := len(b.taps); half < len(shortDoublers) && shortDoublers[half] != nil {
			run, lanes = shortDoublers[half], 4
		}
		run(&dst[0], len(dst)/(doublingVectors*lanes), &src[0], &b.taps[0], len(b.taps))
	}
}

// checkReach makes the bounds check that assembly does not.
func (b *bank) checkReach(dst, src []complex64, phase uint64) {
	last, _ := b.advance(phase, len(dst)-1)
	_ = src[last+b.width-1]
}
