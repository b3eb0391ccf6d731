package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// unroll is the number of vectors in one turn of the main loop, and so of independent sums.
const unroll = 4

// step is one vector's worth of a sweep or, if single, one element in a vector of zeros.
type step struct {
	gen.ISA
	bases  map[string]reg.Register
	index  reg.Register
	slot   int
	single bool
}

// sweep emits body over the slice parameter lead and the others. The last few
// elements go singly through the same arithmetic, so results never depend on position.
func sweep(v gen.ISA, lead string, body func(step), others ...string) {
	sweepPairs(v, lead, func(pair []step) {
		for _, s := range pair {
			body(s)
		}
	}, others...)
}

// sweepPairs is sweep for a body that takes two steps at a time where there are two.
func sweepPairs(v gen.ISA, lead string, body func([]step), others ...string) {
	s := step{ISA: v, bases: map[string]reg.Register{}, index: GP64()}
	for _, name := range append(others, lead) {
		s.bases[name] = gen.Base(name)
	}
	left := gen.Len(lead)
	XORQ(s.index, s.index)
	loop := func(label string, vectors, elements int) {
		JMP(LabelRef(label + "Test"))
		Label(label)
		var steps []step
		for s.slot = range vectors {
			steps = append(steps, s)
		}
		for pair := range slices.Chunk(steps, 2) {
			body(pair)
		}
		ADDQ(U8(elements), s.index)
		SUBQ(U8(elements), left)
		Label(label + "Test")
		CMPQ(left, U8(elements))
		JGE(LabelRef(label))
	}
	loop("unrolled", unroll, unroll*v.Lanes())
	loop("vectors", 1, v.Lanes())
	s.single = true
	loop("elements", 1, 1)
}

func (s step) at(name string, elementBytes int) Mem {
	return Mem{Base: s.bases[name], Index: s.index, Scale: uint8(elementBytes), Disp: s.slot * s.Lanes() * elementBytes}
}

func (s step) load(name string) gen.Vector {
	if !s.single {
		return s.Load(s.at(name, 8))
	}
	x := s.Zero()
	VMOVSD(s.at(name, 8), x.AsX())
	return x
}

func (s step) store(name string, x gen.Vector) {
	if s.single {
		VMOVSD(x.AsX(), s.at(name, 8))
	} else {
		VMOVUPS(x, s.at(name, 8))
	}
}

// loadReals loads one float32 for each lane into the lower half of a vector.
func (s step) loadReals(name string) gen.Vector {
	x := s.Zero()
	if s.single {
		VMOVSS(s.at(name, 4), x.AsX())
	} else {
		VMOVUPS(s.at(name, 4), s.half(x))
	}
	return x
}

func (s step) storeReals(name string, x gen.Vector) {
	if s.single {
		VMOVSS(x.AsX(), s.at(name, 4))
	} else {
		VMOVUPS(s.half(x), s.at(name, 4))
	}
}

func (s step) half(x gen.Vector) reg.Register {
	if s.ISA == gen.AVX512 {
		return x.AsY()
	}
	return x.AsX()
}

func accumulators(v gen.ISA) []gen.Vector {
	sums := make([]gen.Vector, unroll)
	for i := range sums {
		sums[i] = v.Zero()
	}
	return sums
}

// fold combines every float32 of the vectors into the first element of a register.
func fold(v gen.ISA, combine func(...Op), vectors []gen.Vector) reg.Register {
	all, upper := vectors[0], v.Reg()
	for _, x := range vectors[1:] {
		combine(x, all, all)
	}
	if v == gen.AVX512 {
		VEXTRACTF64X4(U8(1), all, upper.AsY())
		combine(upper.AsY(), all.AsY(), all.AsY())
	}
	VEXTRACTF128(U8(1), all.AsY(), upper.AsX())
	combine(upper.AsX(), all.AsX(), all.AsX())
	for _, order := range []U8{0x4e, 0xb1} {
		VPERMILPS(order, all.AsX(), upper.AsX())
		combine(upper.AsX(), all.AsX(), all.AsX())
	}
	return all.AsX()
}
