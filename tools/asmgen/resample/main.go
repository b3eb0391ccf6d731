// Command resample generates the polyphase filter kernels of internal/dsp/resample.
package main

//go:generate go run .

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/lowcrest/lowcrest/tools/asmgen/gen"
)

// group is the number of outputs that a polyphase kernel makes at a time: one 256-bit store.
const group = 4

const (
	filterSignature = "func(dst *complex64, groups int, src *complex64, taps *float32, width, whole int, part, modulus, phase uint64)"
	doubleSignature = "func(dst *complex64, groups int, src *complex64, taps *float32, half int)"
)

// Doublers of these many taps have kernels of their own.
const shortestDoubler, longestDoubler = 3, 5

func main() {
	unit := ConstData("weightUnit", U32(math.Float32bits(1.0/(1<<24))))
	order := GLOBL("interleaving", RODATA|NOPTR)
	for i := range 16 {
		DATA(8*i, U64(i/2+i%2*8))
	}
	for _, set := range []gen.ISA{gen.AVX2, gen.AVX512} {
		exact(set)
		blend(set, unit)
		double(set, order)
	}
	for half := shortestDoubler; half <= longestDoubler; half++ {
		doubleShort(half, order)
	}
	halve()
	gen.Write("internal/dsp/resample", "fir")
	neonKernels()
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
func exact(set gen.ISA) {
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
func blend(set gen.ISA, unit Mem) {
	filter("blend", set, 2, func(row, src, phase reg.Register) func(h reg.VecVirtual, taps Mem) {
		rest, weight := GP64(), set.Reg()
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
			VFMADD231PS(taps.Offset(set.Bytes), weight, h)
		}
	})
}

// A ticker puts an output's offset in the bank into row, moves phase on and
// carries into src. It returns the code that loads a vector of that output's taps.
type ticker func(row, src, phase reg.Register) func(h reg.VecVirtual, taps Mem)

func filter(name string, set gen.ISA, stride uint8, tick ticker) {
	gen.Func(name+set.Name, filterSignature)
	dst, src, phase := Load(Param("dst"), GP64()), Load(Param("src"), GP64()), Load(Param("phase"), GP64())

	Label("group")
	var inputs, rows [group]reg.Register
	var sums [group]reg.VecVirtual
	var loads [group]func(reg.VecVirtual, Mem)
	for i := range group {
		inputs[i], rows[i], sums[i] = GP64(), GP64(), set.Reg()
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
		h := set.Reg()
		loads[i](h, Mem{Base: rows[i], Index: at, Scale: stride})
		VFMADD231PS(Mem{Base: inputs[i], Index: at, Scale: 1}, h, sums[i])
	}
	ADDQ(U8(set.Bytes), at)
	CMPQ(at, argument("width"))
	JLT(LabelRef("vector"))

	VMOVUPS(reduce(set, sums), Mem{Base: dst})
	ADDQ(U8(8*group), dst)
	DECQ(argument("groups"))
	JNZ(LabelRef("group"))
	gen.Return()
}

// reduce adds up the samples in each of four vectors, in the same order for
// all, so that an output does not depend on its place in the group.
func reduce(set gen.ISA, sums [group]reg.VecVirtual) reg.Register {
	var pairs [2]reg.Register
	for i := range pairs {
		low, high := set.Reg(), set.Reg()
		VUNPCKLPD(sums[2*i+1], sums[2*i], low)
		VUNPCKHPD(sums[2*i+1], sums[2*i], high)
		VADDPS(low, high, low)
		if set.Bytes == 64 {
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

// doubled is the number of input vectors that a doubling kernel takes at a time.
const doubled = 4

// double doubles the rate with a half-band filter. Even outputs are the input
// itself; odd ones fold the symmetric taps.
func double(set gen.ISA, order Mem) {
	gen.Func("double"+set.Name, doubleSignature)
	dst, groups, src := gen.Int("dst"), gen.Int("groups"), gen.Int("src")
	taps, half := gen.Int("taps"), gen.Int("half")
	SHLQ(U8(3), half)
	gen.Repeat("group", groups, func() {
		early, late, tap := GP64(), GP64(), GP64()
		MOVQ(src, early)
		LEAQ(Mem{Base: src, Index: half, Scale: 2, Disp: -8}, late)
		MOVQ(taps, tap)
		// A 64-byte load that straddles cache lines is slow, so AVX-512 slides its samples along in registers.
		slides := set == gen.AVX512
		var sums [doubled]gen.Vector
		var earlier, later [doubled]Op
		for i := range sums {
			sums[i], earlier[i], later[i] = set.Zero(), gen.At(early, i*set.Bytes), gen.At(late, i*set.Bytes)
			if slides {
				earlier[i], later[i] = set.Load(earlier[i]), set.Load(later[i])
			}
		}
		Label("pair")
		h := set.Broadcast(gen.At(tap, 0))
		for i, sum := range sums {
			x := earlier[i]
			if !slides {
				x = set.Load(x)
			}
			VFMADD231PS(set.Op(VADDPS, later[i], x), h, sum)
		}
		if slides {
			ahead := append(earlier[:], set.Op(VBROADCASTSD, gen.At(early, doubled*set.Bytes)))
			behind := append([]Op{set.Op(VBROADCASTSD, gen.At(late, -8))}, later[:]...)
			for i := range doubled {
				j := doubled - 1 - i
				VALIGNQ(U8(1), ahead[i], ahead[i+1], ahead[i])
				VALIGNQ(U8(7), behind[j], behind[j+1], behind[j+1])
			}
		}
		gen.Advance(4, tap)
		gen.Advance(8, early)
		gen.Advance(-8, late)
		CMPQ(early, late)
		JCS(LabelRef("pair"))
		// The pointers have crossed, which leaves late on the even outputs.
		for i, odd := range sums {
			for j, out := range interleave(set, order, set.Load(later[i]), odd) {
				VMOVUPS(out, gen.At(dst, (2*i+j)*set.Bytes))
			}
		}
		gen.Advance(doubled*set.Bytes, src)
		gen.Advance(2*doubled*set.Bytes, dst)
	})
	gen.Return()
}

// doubleShort is double for one length, in straight code. Neighbouring vectors then share their loads, which
// bound the general kernel. A longer filter does not fit the registers, and AVX-512 gains nothing over it.
func doubleShort(half int, order Mem) {
	v := gen.AVX2
	gen.Func(fmt.Sprint("double", half, v.Name), doubleSignature)
	dst, groups, src, taps := gen.Int("dst"), gen.Int("groups"), gen.Int("src"), gen.Int("taps")
	h := make([]gen.Vector, half)
	for j := range h {
		h[j] = v.Broadcast(gen.At(taps, 4*j))
	}
	gen.Repeat("group", groups, func() {
		loaded := map[int]gen.Vector{}
		x := func(sample int) gen.Vector {
			if loaded[sample] == nil {
				loaded[sample] = v.Load(gen.At(src, 8*sample))
			}
			return loaded[sample]
		}
		for i := range doubled {
			first := i * v.Lanes()
			pair := func(j int) gen.Vector { return v.Op(VADDPS, x(first+2*half-1-j), x(first+j)) }
			odd := v.Op(VMULPS, pair(0), h[0])
			for j := 1; j < half; j++ {
				VFMADD231PS(pair(j), h[j], odd)
			}
			for j, out := range interleave(v, order, x(first+half-1), odd) {
				VMOVUPS(out, gen.At(dst, (2*i+j)*v.Bytes))
			}
		}
		gen.Advance(doubled*v.Bytes, src)
		gen.Advance(2*doubled*v.Bytes, dst)
	})
	gen.Return()
}

func interleave(set gen.ISA, order Mem, even, odd reg.VecVirtual) [2]reg.VecVirtual {
	out := [2]reg.VecVirtual{set.Reg(), set.Reg()}
	if set.Bytes == 64 {
		for i, r := range out {
			VMOVUPD(order.Offset(64*i), r)
			VPERMI2PD(odd, even, r)
		}
		return out
	}
	low, high := YMM(), YMM()
	VUNPCKLPD(odd, even, low)
	VUNPCKHPD(odd, even, high)
	VPERM2F128(U8(0x20), high, low, out[0])
	VPERM2F128(U8(0x31), high, low, out[1])
	return out
}
