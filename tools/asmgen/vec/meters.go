package main

import (
	. "github.com/mmcloughlin/avo/build"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

const (
	addPowerSignature = "func(sums []float64, src []complex64)"
	levelsSignature   = "func(dst []float32, src []complex64) (energy, peak float32)"
)

func meters(v gen.ISA) {
	evens := func() gen.Vector { return indices(v, func(i int) int { return i % v.Lanes() * 2 }) }

	gen.Func("addPower"+v.Name, addPowerSignature)
	order := evens()
	sweep(v, "src", func(s step) {
		power := v.Op(VCVTPS2PD, s.half(v.Op(VPERMPS, norm(v, s.load("src")), order)))
		s.store("sums", v.Op(VADDPD, s.load("sums"), power))
	}, "sums")
	gen.Return()

	gen.Func("levels"+v.Name, levelsSignature)
	order, squares, peak := evens(), accumulators(v), accumulators(v)
	sweep(v, "src", func(s step) {
		x := s.load("src")
		power := norm(v, x)
		VFMADD231PS(x, x, squares[s.slot])
		VMAXPS(peak[s.slot], power, peak[s.slot])
		s.storeReals("dst", v.Op(VPERMPS, power, order))
	}, "dst")
	VMOVSS(fold(v, VADDPS, squares), gen.Address(Return("energy")))
	VMOVSS(fold(v, VMAXPS, peak), gen.Address(Return("peak")))
	gen.Return()
}
