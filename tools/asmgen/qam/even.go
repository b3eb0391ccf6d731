package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// even is soft for one precision, and takes pairs of groups. It works on points
// times gain, whose thresholds are step apart, and leaves saturating to the packing.
func even(bits int) {
	gen.Func(fmt.Sprint("even", bits, "AVX2"), evenSignature)
	dst, src, depth := gen.Base("dst"), gen.Base("src"), bits/2
	gain, step, magnitude := v.Param("gain"), v.Param("step"), v.Broadcast(gen.Table(1<<31-1))
	var above, below []gen.Vector
	for t := range 1<<(depth-1) - 1 {
		above = append(above, v.Op(VMULPS, v.Floats(float32(t+1)), step))
		below = append(below, v.Op(VMULPS, v.Floats(-float32(t+1)), step))
	}
	from := func(threshold int, x gen.Vector) gen.Vector {
		return v.Op(VSUBPS, v.Op(VANDPS, magnitude, x), above[threshold-1])
	}
	// Each threshold adds x less x clamped to it.
	steepened := func(x gen.Vector, thresholds int) gen.Vector {
		sum := v.Op(VMAXPS, below[0], v.Op(VMINPS, above[0], x))
		for t := 1; t < thresholds; t++ {
			VADDPS(v.Op(VMAXPS, below[t], v.Op(VMINPS, above[t], x)), sum, sum)
		}
		VFMSUB231PS(v.Floats(float32(thresholds+1)), x, sum)
		return sum
	}
	gen.Repeat("pair", gen.Int("pairs"), func() {
		var ratios [2][]gen.Vector
		for group := range ratios {
			x := v.Op(VMULPS, gen.At(src, group*v.Bytes), gain)
			switch depth {
			case 1:
				ratios[group] = []gen.Vector{x}
			case 2:
				ratios[group] = []gen.Vector{steepened(x, 1), from(1, x)}
			default:
				folded := from(2, x)
				ratios[group] = []gen.Vector{steepened(x, 3), steepened(folded, 1), from(1, folded)}
			}
			for _, ratio := range ratios[group] {
				VCVTPS2DQ(ratio, ratio)
			}
			if depth == 3 {
				store(gen.At(dst, 4*bits*group), ratios[group], true)
			}
		}
		if depth < 3 {
			storePair(gen.At(dst, 0), ratios)
		}
		gen.Advance(8*bits, dst)
		gen.Advance(2*v.Bytes, src)
	})
	gen.Return()
}

// symmetric turns the bytes of −128 into −127.
func symmetric(bytes gen.Vector) gen.Vector {
	return v.Op(VPMAXSB, gen.Table(slices.Repeat([]uint32{0x81818181}, 8)...), bytes)
}

// storePair is store for two groups of one or two ratios, which fit one vector.
func storePair(dst Mem, ratios [2][]gen.Vector) {
	if len(ratios[0]) == 1 {
		words := v.Op(VPACKSSDW, ratios[1][0], ratios[0][0])
		bytes := symmetric(v.Op(VPACKSSWB, words, words))
		VMOVUPS(v.Op(VPERMD, bytes, v.Load(gen.Table(0, 4, 1, 5, 0, 0, 0, 0))).AsX(), dst)
		return
	}
	bytes := symmetric(v.Op(VPACKSSWB, v.Op(VPACKSSDW, ratios[1][1], ratios[1][0]), v.Op(VPACKSSDW, ratios[0][1], ratios[0][0])))
	const first, second, next = 0x05040100, 0x07060302, 0x08080808
	VPSHUFB(gen.Table(slices.Repeat([]uint32{first, second, first + next, second + next}, 2)...), bytes, bytes)
	VMOVUPS(v.Op(VPERMQ, U8(0xd8), bytes), dst)
}
