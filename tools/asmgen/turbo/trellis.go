package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// These match frame/internal/turbo, whose tests compare the kernels with their twins.
const (
	states       = 8
	stateBytes   = 64
	maxExtrinsic = 1023
)

// labels gives the input and the parity of the branch from a state to the one whose newest bit is feedback.
func labels(state, feedback int) (input, parity int) {
	return (feedback ^ state>>1 ^ state) & 1, (feedback ^ state>>2 ^ state) & 1
}

// gains is what each branch of one row adds, by input and parity.
type gains [2][2]Op

func loadGains(v gen.ISA, x, parity Mem) gains {
	// AVX2 has too few registers to hold all three.
	if v == gen.AVX2 {
		return gains{{v.Op(VPADDW, parity, v.Load(x)), x}, {parity, nil}}
	}
	u, z := v.Load(x), v.Load(parity)
	return gains{{v.Op(VPADDW, z, u), u}, {z, nil}}
}

func (g gains) add(v gen.ISA, metric gen.Vector, state, feedback int) gen.Vector {
	if input, parity := labels(state, feedback); g[input][parity] != nil {
		return v.Op(VPADDW, g[input][parity], metric)
	}
	return metric
}

type metrics [states]gen.Vector

// recursion carries the metrics in the parameter state over every row of x.
// step gets them with the row's place in any array of so many vectors to a row.
func recursion(v gen.ISA, reverse bool, step func(m metrics, g gains, row func(base reg.Register, vectors int) Mem) metrics) {
	state, x, parity := gen.Int("state"), gen.Base("x"), gen.Base("parity")
	var kept metrics
	for s := range kept {
		kept[s] = v.Load(gen.At(state, s*stateBytes))
	}
	eachRow(v, "x", 2, reverse, func(offset reg.Register) {
		m := kept
		for i := range 2 {
			if reverse {
				i = 1 - i
			}
			row := func(base reg.Register, vectors int) Mem {
				return Mem{Base: base, Index: offset, Scale: uint8(vectors), Disp: i * vectors * v.Bytes}
			}
			m = step(m, loadGains(v, row(x, 1), row(parity, 1)), row)
		}
		for s := states - 1; s > 0; s-- {
			VPSUBW(m[0], m[s], kept[s])
		}
		VXORPS(kept[0], kept[0], kept[0])
	})
	for s := range kept {
		VMOVUPS(kept[s], gen.At(state, s*stateBytes))
	}
	gen.Return()
}

func forward(v gen.ISA) {
	gen.Func("forward"+v.Name, "func(state *[8][32]int16, alphas, x, parity []int16)")
	alphas := gen.Base("alphas")
	recursion(v, false, func(m metrics, g gains, row func(reg.Register, int) Mem) (next metrics) {
		for s := 0; s < states; s += 2 {
			VMOVUPS(m[s], row(alphas, states).Offset(s*v.Bytes))
			VMOVUPS(m[s+1], row(alphas, states).Offset((s+1)*v.Bytes))
			for feedback := range 2 {
				next[feedback<<2|s>>1] = v.Op(VPMAXSW, g.add(v, m[s], s, feedback), g.add(v, m[s+1], s+1, feedback))
			}
		}
		return next
	})
}

// backward emits train, or with decide the kernel that also weighs each bit.
func backward(v gen.ISA, decide bool) {
	var alphas, x, extrinsic reg.Register
	if decide {
		gen.Func("backward"+v.Name, "func(state *[8][32]int16, alphas, x, parity, extrinsic []int16)")
		alphas, x, extrinsic = gen.Base("alphas"), gen.Base("x"), gen.Base("extrinsic")
	} else {
		gen.Func("train"+v.Name, "func(state *[8][32]int16, x, parity []int16)")
	}
	recursion(v, true, func(m metrics, g gains, row func(reg.Register, int) Mem) (previous metrics) {
		var best [2]gen.Vector // of the paths with each input
		for s := range states {
			paths := [2]gen.Vector{g.add(v, m[s>>1], s, 0), g.add(v, m[4|s>>1], s, 1)}
			previous[s] = v.Op(VPMAXSW, paths[0], paths[1])
			if !decide {
				continue
			}
			alpha := v.Load(row(alphas, states).Offset(s * v.Bytes))
			for feedback, path := range paths {
				input, _ := labels(s, feedback)
				whole := v.Op(VPADDW, alpha, path)
				if best[input] != nil {
					VPMAXSW(best[input], whole, whole)
				}
				best[input] = whole
			}
		}
		if decide {
			e := v.Op(VPSUBW, g[0][1], v.Op(VPSUBW, best[1], best[0]))
			VPMULHRSW(words(v, 3<<13), e, e)
			VPMINSW(words(v, maxExtrinsic), e, e)
			VPMAXSW(words(v, -maxExtrinsic), e, e)
			VMOVUPS(e, row(extrinsic, 1))
			VMOVUPS(v.Op(VPADDW, g[0][1], e), row(x, 1))
		}
		return previous
	})
}
