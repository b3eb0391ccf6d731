package gen

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// ISA is one vector width. Its methods emit an operation into a fresh register.
type ISA struct {
	Name  string // suffix of function names
	Bytes int    // in a vector
}

// The widths that kernels are made for.
var (
	AVX2   = ISA{"AVX2", 32}
	AVX512 = ISA{"AVX512", 64}
	ISAs   = []ISA{AVX2, AVX512}
)

// Vector is a vector register.
type Vector = reg.VecVirtual

// Lanes is the number of complex64 in a vector.
func (v ISA) Lanes() int { return v.Bytes / 8 }

// Reg allocates a register.
func (v ISA) Reg() Vector {
	if v == AVX512 {
		return build.ZMM()
	}
	return build.YMM()
}

// Op emits an instruction such as build.VADDPS. Operands come in Go's order: VSUBPS, b, a is a − b.
func (v ISA) Op(instruction func(...operand.Op), operands ...operand.Op) Vector {
	result := v.Reg()
	instruction(append(operands, result)...)
	return result
}

// Load copies a vector from memory of any alignment, or from a register.
func (v ISA) Load(from operand.Op) Vector { return v.Op(build.VMOVUPS, from) }

// Zero returns a cleared register.
func (v ISA) Zero() Vector {
	zero := v.Reg()
	build.VXORPS(zero, zero, zero)
	return zero
}

// Broadcast fills a vector with the float32 at from.
func (v ISA) Broadcast(from operand.Mem) Vector { return v.Op(build.VBROADCASTSS, from) }

// Param fills a vector with a float32 parameter.
func (v ISA) Param(name string) Vector { return v.Broadcast(Address(build.Param(name))) }

// Swap exchanges real and imaginary parts.
func (v ISA) Swap(x operand.Op) Vector { return v.Op(build.VPERMILPS, operand.U8(0xb1), x) }

// Parts returns the real and the imaginary parts of w, each in both halves of its lane.
func (v ISA) Parts(w operand.Op) (re, im Vector) {
	return v.Op(build.VMOVSLDUP, w), v.Op(build.VMOVSHDUP, w)
}

// Split returns the real parts of a and b in one vector, and their imaginary parts in another.
// Within each 128 bits, a's two come first.
func (v ISA) Split(a Vector, b operand.Op) (re, im Vector) {
	return v.Op(build.VSHUFPS, operand.U8(0x88), b, a), v.Op(build.VSHUFPS, operand.U8(0xdd), b, a)
}

// Join undoes Split.
func (v ISA) Join(re, im Vector) (a, b Vector) {
	return v.Op(build.VUNPCKLPS, im, re), v.Op(build.VUNPCKHPS, im, re)
}

// Norm returns re² + im².
func (v ISA) Norm(re, im Vector) Vector {
	sum := v.Op(build.VMULPS, re, re)
	build.VFMADD231PS(im, im, sum)
	return sum
}

// Times overwrites x with x·(re + i·im), or with x·(re − i·im) if conjugate, for parts as from Parts.
func (v ISA) Times(x Vector, re, im operand.Op, conjugate bool) Vector {
	cross := v.Op(build.VMULPS, im, v.Swap(x))
	if conjugate {
		build.VFMSUBADD132PS(re, cross, x)
	} else {
		build.VFMADDSUB132PS(re, cross, x)
	}
	return x
}

// Table is read-only memory that holds words. Equal tables are emitted once.
func Table(words ...uint32) operand.Mem {
	key := fmt.Sprint(words)
	if _, known := tables[key]; !known {
		tables[key] = build.GLOBL(fmt.Sprint("table", len(tables)), build.RODATA|build.NOPTR)
		for i, word := range words {
			build.DATA(4*i, operand.U32(word))
		}
	}
	return tables[key]
}

var tables = map[string]operand.Mem{}

// Floats is a Table of one vector that repeats pattern.
func (v ISA) Floats(pattern ...float32) operand.Mem {
	words := make([]uint32, v.Bytes/4)
	for i := range words {
		words[i] = math.Float32bits(pattern[i%len(pattern)])
	}
	return Table(words...)
}
