// Command qam generates the assembly of modem/internal/qam.
package main

//go:generate go run .

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// Each kernel takes a positive number of groups of four points.
var v = gen.AVX2

const (
	mapSignature  = "func(dst []complex64, labels []byte, levels *[8]float32, groups int)"
	llrsSignature = "func(dst []int8, src []complex64, precision []float32, scale, gain, limit float32, groups int)"
	evenSignature = "func(dst []int8, src []complex64, gain, step float32, pairs int)"
)

func main() {
	mapLabels()
	for _, bits := range []int{2, 4, 6} {
		soft(bits)
		even(bits)
	}
	gen.Write("modem/internal/qam", "kernels")
	neonKernels()
}

// mapLabels packs the three bits of each axis, a + 4b + 16c, into the index a + 2c + 4b.
func mapLabels() {
	gen.Func("mapAVX2", mapSignature)
	dst, labels := gen.Base("dst"), gen.Base("labels")
	levels := v.Load(gen.At(gen.Int("levels"), 0))
	shifts, axis := v.Load(gen.Table(1, 0, 9, 8, 17, 16, 25, 24)), v.Broadcast(gen.Table(0b10101))
	gen.Repeat("group", gen.Int("groups"), func() {
		bits := v.Op(VPSRLVD, shifts, v.Broadcast(gen.At(labels, 0)))
		VPAND(axis, bits, bits)
		VPOR(v.Op(VPSRLD, U8(3), bits), bits, bits)
		VMOVUPS(v.Op(VPERMPS, levels, bits), gen.At(dst, 0))
		gen.Advance(4, labels)
		gen.Advance(v.Bytes, dst)
	})
	gen.Return()
}

// soft works on points divided by twice the unit, so its thresholds are 1, 2 and 3.
func soft(bits int) {
	gen.Func(fmt.Sprint("llrs", bits, "AVX2"), llrsSignature)
	dst, src, precision := gen.Base("dst"), gen.Base("src"), gen.Base("precision")
	scale, gain, limit := v.Param("scale"), v.Param("gain"), v.Param("limit")
	twice, magnitude := v.Load(gen.Table(0, 0, 1, 1, 2, 2, 3, 3)), v.Broadcast(gen.Table(1<<31-1))
	from := func(centre float32, x gen.Vector) gen.Vector {
		return v.Op(VSUBPS, v.Op(VANDPS, magnitude, x), v.Load(v.Floats(centre)))
	}
	steepened := func(x gen.Vector, thresholds int) gen.Vector {
		sum := x
		for t := float32(1); t <= float32(thresholds); t++ {
			sum = v.Op(VADDPS, sum, v.Op(VSUBPS, v.Op(VMAXPS, v.Floats(-t), v.Op(VMINPS, v.Floats(t), x)), x))
		}
		return sum
	}
	gen.Repeat("group", gen.Int("groups"), func() {
		g := v.Reg()
		VMOVUPS(gen.At(precision, 0), g.AsX())
		VMULPS(gain, v.Op(VMINPS, limit, v.Op(VPERMPS, g, twice)), g)
		x := v.Op(VMULPS, gen.At(src, 0), scale)
		ratios := []gen.Vector{steepened(x, 1<<(bits/2-1)-1)}
		switch bits {
		case 4:
			ratios = append(ratios, from(1, x))
		case 6:
			folded := from(2, x)
			ratios = append(ratios, steepened(folded, 1), from(1, folded))
		}
		for i, ratio := range ratios {
			ratios[i] = v.Op(VCVTPS2DQ, v.Op(VMAXPS, v.Floats(-127), v.Op(VMINPS, v.Floats(127), v.Op(VMULPS, g, ratio))))
		}
		store(gen.At(dst, 0), ratios, false)
		gen.Advance(4*bits, dst)
		gen.Advance(v.Bytes, src)
		gen.Advance(v.Bytes/2, precision)
	})
	gen.Return()
}

// store narrows the ratios to bytes and writes them point by point. Each half of a vector holds two points.
func store(dst Mem, ratios []gen.Vector, unclamped bool) {
	depth := len(ratios)
	first, last := v.Op(VPACKSSDW, ratios[min(1, depth-1)], ratios[0]), v.Op(VPACKSSDW, ratios[depth-1], ratios[depth-1])
	order := make([]uint32, 8)
	for i := range 4 * depth {
		point, ratio, axis := i/(2*depth), i/2%depth, i%2
		order[i/4] |= uint32(4*ratio+2*point+axis) << (8 * (i % 4))
		order[4+i/4] = order[i/4]
	}
	bytes := v.Op(VPSHUFB, gen.Table(order...), v.Op(VPACKSSWB, last, first))
	if unclamped {
		bytes = symmetric(bytes)
	}
	for half := range 2 {
		if half == 1 {
			VEXTRACTI128(U8(1), bytes, bytes.AsX())
		}
		at := dst.Offset(4 * depth * half)
		if depth > 1 {
			VMOVQ(bytes.AsX(), at)
		}
		if depth != 2 {
			VPEXTRD(U8(depth-1), bytes.AsX(), at.Offset(4*(depth-1)))
		}
	}
}
