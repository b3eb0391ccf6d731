package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

const (
	forwardSignature  = "func(state *[8][32]int16, alphas, x, parity []int16)"
	backwardSignature = "func(state *[8][32]int16, alphas, x, parity, extrinsic []int16)"
	trainSignature    = "func(state *[8][32]int16, x, parity []int16)"
)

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

func (g gains) trellis(v gen.ISA) trellis[gen.Vector] {
	return trellis[gen.Vector]{
		add: func(a, b gen.Vector) gen.Vector { return v.Op(VPADDW, a, b) },
		max: func(a, b gen.Vector) gen.Vector { return v.Op(VPMAXSW, a, b) },
		branch: func(metric gen.Vector, input, parity int) gen.Vector {
			if g[input][parity] == nil {
				return metric
			}
			return v.Op(VPADDW, g[input][parity], metric)
		},
	}
}

type metrics = [states]gen.Vector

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
	gen.Func("forward"+v.Name, forwardSignature)
	alphas := gen.Base("alphas")
	recursion(v, false, func(m metrics, g gains, row func(reg.Register, int) Mem) metrics {
		return g.trellis(v).forward(m, func(s int) {
			VMOVUPS(m[s], row(alphas, states).Offset(s*v.Bytes))
			VMOVUPS(m[s+1], row(alphas, states).Offset((s+1)*v.Bytes))
		})
	})
}

// backward emits train, or with decide the kernel that also weighs each bit.
func backward(v gen.ISA, decide bool) {
	var alphas, x, extrinsic reg.Register
	if decide {
		gen.Func("backward"+v.Name, backwardSignature)
		alphas, x, extrinsic = gen.Base("alphas"), gen.Base("x"), gen.Base("extrinsic")
	} else {
		gen.Func("train"+v.Name, trainSignature)
	}
	recursion(v, true, func(m metrics, g gains, row func(reg.Register, int) Mem) metrics {
		var alpha func(s int) gen.Vector
		if decide {
			alpha = func(s int) gen.Vector { return v.Load(row(alphas, states).Offset(s * v.Bytes)) }
		}
		previous, best := g.trellis(v).backward(m, alpha, func(best, whole gen.Vector) gen.Vector {
			VPMAXSW(best, whole, whole)
			return whole
		})
		if decide {
			e := v.Op(VPSUBW, g[0][1], v.Op(VPSUBW, best[1], best[0]))
			VPMULHRSW(words(v, threeQuarters), e, e)
			VPMINSW(words(v, maxExtrinsic), e, e)
			VPMAXSW(words(v, -maxExtrinsic), e, e)
			VMOVUPS(e, row(extrinsic, 1))
			VMOVUPS(v.Op(VPADDW, g[0][1], e), row(x, 1))
		}
		return previous
	})
}
