// Command resample generates the polyphase filter kernels of internal/resample.
package main

//go:generate go run . -out ../../resample/fir_amd64.s -stubs ../../resample/fir_amd64.go -pkg resample

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// group is the number of outputs made at a time: one 256-bit store.
const group = 4

type isa struct {
	name   string
	bytes  int
	vector func() reg.VecVirtual
}

func main() {
	ConstraintExpr("amd64,!noasm")
	unit := ConstData("weightUnit", U32(math.Float32bits(1.0/(1<<24))))
	for _, set := range []isa{{"AVX2", 32, YMM}, {"AVX512", 64, ZMM}} {
		exact(set)
		blend(set, unit)
	}
	Generate()
}

// argument addresses a parameter where it lies: the pointers take all the registers.
func argument(name string) Mem {
	basic, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

// exact takes each output's taps from the row that its phase names.
func exact(set isa) {
	filter("exact", set, 1, func(row, src, phase reg.Register) func(h reg.VecVirtual, taps Mem) {
		MOVQ(phase, row)
		wrapped := GP64()
		ADDQ(argument("part"), phase)
		MOVQ(phase, wrapped)
		SUBQ(argument("modulus"), wrapped)
		CMOVQCC(wrapped, phase)
		LEAQ(Mem{Base: src, Disp: 8}, wrapped)
		CMOVQCC(wrapped, src)
		return func(h reg.VecVirtual, taps Mem) { VMOVUPS(taps, h) }
	})
}

// blend takes the row from the phase's top bits and interpolates by the next 24.
func blend(set isa, unit Mem) {
	filter("blend", set, 2, func(row, src, phase reg.Register) func(h reg.VecVirtual, taps Mem) {
		rest, weight := GP64(), set.vector()
		MOVQ(argument("modulus"), row)
		SHLXQ(row, phase, rest)
		NEGQ(row)
		SHRXQ(row, phase, row)
		IMULQ(argument("width"), row)
		ADDQ(row, row)
		SHRQ(U8(40), rest)
		VMOVD(rest.As32(), weight.AsX())
		VCVTDQ2PS(weight.AsX(), weight.AsX())
		VMULSS(unit, weight.AsX(), weight.AsX())
		VBROADCASTSS(weight.AsX(), weight)
		LEAQ(Mem{Base: src, Disp: 8}, rest)
		ADDQ(argument("part"), phase)
		CMOVQCS(rest, src)
		return func(h reg.VecVirtual, taps Mem) {
			VMOVUPS(taps, h)
			VFMADD231PS(taps.Offset(set.bytes), weight, h)
		}
	})
}

// A ticker puts an output's offset in the bank into row, moves phase on and
// carries into src. It returns the code that loads a vector of that output's taps.
type ticker func(row, src, phase reg.Register) func(h reg.VecVirtual, taps Mem)

func filter(name string, set isa, stride uint8, tick ticker) {
	TEXT(name+set.name, NOSPLIT, "func(dst *complex64, groups int, src *complex64, taps *float32, width, whole int, part, modulus, phase uint64)")
	Pragma("noescape")
	dst, src, phase := Load(Param("dst"), GP64()), Load(Param("src"), GP64()), Load(Param("phase"), GP64())

	Label("group")
	var inputs, rows [group]reg.Register
	var sums [group]reg.VecVirtual
	var loads [group]func(reg.VecVirtual, Mem)
	for i := range group {
		inputs[i], rows[i], sums[i] = GP64(), GP64(), set.vector()
		MOVQ(src, inputs[i])
		loads[i] = tick(rows[i], src, phase)
		ADDQ(argument("taps"), rows[i])
		ADDQ(argument("whole"), src)
		VXORPS(sums[i], sums[i], sums[i])
	}
	at := GP64()
	XORQ(at, at)

	Label("vector")
	for i := range group {
		h := set.vector()
		loads[i](h, Mem{Base: rows[i], Index: at, Scale: stride})
		VFMADD231PS(Mem{Base: inputs[i], Index: at, Scale: 1}, h, sums[i])
	}
	ADDQ(U8(set.bytes), at)
	CMPQ(at, argument("width"))
	JLT(LabelRef("vector"))

	VMOVUPS(reduce(set, sums), Mem{Base: dst})
	ADDQ(U8(8*group), dst)
	DECQ(argument("groups"))
	JNZ(LabelRef("group"))
	VZEROUPPER()
	RET()
}

// reduce adds up the samples in each of four vectors, in the same order for
// all, so that an output does not depend on its place in the group.
func reduce(set isa, sums [group]reg.VecVirtual) reg.Register {
	var pairs [2]reg.Register
	for i := range pairs {
		low, high := set.vector(), set.vector()
		VUNPCKLPD(sums[2*i+1], sums[2*i], low)
		VUNPCKHPD(sums[2*i+1], sums[2*i], high)
		VADDPS(low, high, low)
		if set.bytes == 64 {
			VEXTRACTF64X4(U8(1), low, high.AsY())
			VADDPS(low.AsY(), high.AsY(), low.AsY())
		}
		pairs[i] = low.AsY()
	}
	low, high := YMM(), YMM()
	VPERM2F128(U8(0x20), pairs[1], pairs[0], low)
	VPERM2F128(U8(0x31), pairs[1], pairs[0], high)
	VADDPS(low, high, low)
	return low
}
