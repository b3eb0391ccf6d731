package neon

import "fmt"

// Instructions have Arm's names and order of operands: FSUB(a, b) is a − b. Integer ones end in
// the bits of a lane, and those that do not are on four float32 or on plain bits.
var (
	FADD    = binary("fadd", "4s", 0x4e20d400)
	FADDP   = binary("faddp", "4s", 0x6e20d400)
	FSUB    = binary("fsub", "4s", 0x4ea0d400)
	FABD    = binary("fabd", "4s", 0x6ea0d400)
	FDIV    = binary("fdiv", "4s", 0x6e20fc00)
	FMAXNM  = binary("fmaxnm", "4s", 0x4e20c400)
	FMAXNMP = binary("fmaxnmp", "4s", 0x6e20c400)
	FMINNM  = binary("fminnm", "4s", 0x4ea0c400)
	FCMGT   = binary("fcmgt", "4s", 0x6ea0e400)
	FRSQRTS = binary("frsqrts", "4s", 0x4ea0fc00)
	FRSQRTE = unary("frsqrte", "4s", "4s", 0x6ea1d800)
	FABS    = unary("fabs", "4s", "4s", 0x4ea0f800)
	UCVTF   = unary("ucvtf", "4s", "4s", 0x6e21d800)
	FCVTNS  = unary("fcvtns", "4s", "4s", 0x4e21a800)

	FADD64 = binary("fadd", "2d", 0x4e60d400)

	AND = binary("and", "16b", 0x4e201c00)
	EOR = binary("eor", "16b", 0x6e201c00)

	ADD8   = binary("add", "16b", 0x4e208400)
	SUB8   = binary("sub", "16b", 0x6e208400)
	SQSUB8 = binary("sqsub", "16b", 0x4e202c00)
	SMAX8  = binary("smax", "16b", 0x4e206400)
	CMTST8 = binary("cmtst", "16b", 0x4e208c00)
	USHL8  = binary("ushl", "16b", 0x6e204400)

	ADD16      = binary("add", "8h", 0x4e608400)
	SUB16      = binary("sub", "8h", 0x6e608400)
	MUL16      = binary("mul", "8h", 0x4e609c00)
	SQRDMULH16 = binary("sqrdmulh", "8h", 0x6e60b400)
	SMAX16     = binary("smax", "8h", 0x4e606400)
	SMIN16     = binary("smin", "8h", 0x4e606c00)
	CMGT16     = binary("cmgt", "8h", 0x4e603400)
	SQXTN8     = unary("sqxtn", "8b", "8h", 0x0e214800) // into the lower half
	ABS16      = unary("abs", "8h", "8h", 0x4e60b800)

	ADD32   = binary("add", "4s", 0x4ea08400)
	ADDP32  = binary("addp", "4s", 0x4ea0bc00)
	SUB32   = binary("sub", "4s", 0x6ea08400)
	UMAX32  = binary("umax", "4s", 0x6ea06400)
	UMAXP32 = binary("umaxp", "4s", 0x6ea0a400)
	UMIN32  = binary("umin", "4s", 0x6ea06c00)
	UMINP32 = binary("uminp", "4s", 0x6ea0ac00)
	USHL32  = binary("ushl", "4s", 0x6ea04400)
	CMTST64 = binary("cmtst", "2d", 0x4ee08c00)

	// The first of each pair takes the even lanes or the lower halves, and the second the rest.
	ZIP8  = [2]Binary{binary("zip1", "16b", 0x4e003800), binary("zip2", "16b", 0x4e007800)}
	TRN32 = [2]Binary{binary("trn1", "4s", 0x4e802800), binary("trn2", "4s", 0x4e806800)}
	ZIP32 = [2]Binary{binary("zip1", "4s", 0x4e803800), binary("zip2", "4s", 0x4e807800)}
	ZIP64 = [2]Binary{binary("zip1", "2d", 0x4ec03800), binary("zip2", "2d", 0x4ec07800)}

	// Each pair widens the lower and the upper half of a vector.
	FCVTL  = [2]Unary{unary("fcvtl", "2d", "2s", 0x0e617800), unary("fcvtl2", "2d", "4s", 0x4e617800)}
	SXTL8  = [2]Unary{unary("sxtl", "8h", "8b", 0x0f08a400), unary("sxtl2", "8h", "16b", 0x4f08a400)}
	SXTL16 = [2]Unary{unary("sxtl", "4s", "4h", 0x0f10a400), unary("sxtl2", "4s", "8h", 0x4f10a400)}
)

// Unary emits an instruction into a fresh register.
type Unary func(x Vector) Vector

// Binary is Unary for two operands.
type Binary func(a, b Vector) Vector

func unary(name, to, from string, bits uint32) Unary {
	return func(x Vector) Vector { return fresh(name+" v<d>."+to+", v<n>."+from, bits, x.register) }
}

func same(name, arrangement string) string {
	return fmt.Sprintf("%s v<d>.%s, v<n>.%[2]s, v<m>.%[2]s", name, arrangement)
}

func binary(name, arrangement string, bits uint32) Binary {
	return func(a, b Vector) Vector { return fresh(same(name, arrangement), bits, a.register, b.register) }
}

// product is a multiplication, with its words for a Vector and for a Lane.
type product struct {
	name             string
	byVector, byLane uint32
	accumulates      bool
}

func (op product) emit(syntax string, bits uint32, dst, x, by Vector) Vector {
	if op.accumulates {
		return modify(syntax, bits, dst, x.register, by.register)
	}
	return fresh(syntax, bits, x.register, by.register)
}

func (v Vector) multiply(op product, dst, x Vector) Vector {
	return op.emit(same(op.name, "4s"), op.byVector, dst, x, v)
}

func (l Lane) multiply(op product, dst, x Vector) Vector {
	bits := op.byLane | uint32(l.index&1)<<21 | uint32(l.index>>1)<<11
	return op.emit(fmt.Sprintf("%s v<d>.4s, v<n>.4s, v<m>.s[%d]", op.name, l.index), bits, dst, x, l.of)
}

// FMUL returns x·by.
func FMUL(x Vector, by Multiplier) Vector {
	return by.multiply(product{"fmul", 0x6e20dc00, 0x4f809000, false}, Vector{}, x)
}

// FMLA adds x·by to sum, and returns sum.
func FMLA(sum, x Vector, by Multiplier) Vector {
	return by.multiply(product{"fmla", 0x4e20cc00, 0x4f801000, true}, sum, x)
}

// FMLS takes x·by from sum, and returns sum.
func FMLS(sum, x Vector, by Multiplier) Vector {
	return by.multiply(product{"fmls", 0x4ea0cc00, 0x4f805000, true}, sum, x)
}

// BSL overwrites mask with the bits of ones where it is set and of zeros elsewhere, and returns it.
func BSL(mask, ones, zeros Vector) Vector {
	return modify(same("bsl", "16b"), 0x6e601c00, mask, ones.register, zeros.register)
}

// UADALP16 adds each two 16-bit lanes of x to a 32-bit lane of sum.
func UADALP16(sum, x Vector) { modify("uadalp v<d>.4s, v<n>.8h", 0x6e606800, sum, x.register) }

// SQXTN32 narrows the 32-bit lanes of two vectors into one, saturating.
func SQXTN32(low, high Vector) Vector {
	return modify("sqxtn2 v<d>.8h, v<n>.4s", 0x4e614800, fresh("sqxtn v<d>.4h, v<n>.4s", 0x0e614800, low.register), high.register)
}

// SQXTN16 is SQXTN32 for 16-bit lanes.
func SQXTN16(low, high Vector) Vector {
	return modify("sqxtn2 v<d>.16b, v<n>.8h", 0x4e214800, SQXTN8(low), high.register)
}

// SCVTF converts 32-bit numbers with so many fraction bits, at least one, to float32.
func SCVTF(x Vector, fractionBits int) Vector {
	return fresh(fmt.Sprint("scvtf v<d>.4s, v<n>.4s, #", fractionBits), 0x4f00e400|uint32(64-fractionBits)<<16, x.register)
}

// EXT returns the 16 bytes that start so many bytes into low and go on into high.
func EXT(low, high Vector, bytes int) Vector {
	return fresh(fmt.Sprint(same("ext", "16b"), ", #", bytes), 0x6e000000|uint32(bytes)<<11, low.register, high.register)
}

// TBL picks a byte of table for each of indices.
func TBL(indices Vector, table ...Vector) Vector {
	list, o, reads := consecutive(table, "16b", "<n>")
	result := newVector()
	o["<d>"], o["<m>"] = result.register, indices.register
	encode("tbl v<d>.16b, "+list+", v<m>.16b", 0x4e000000|uint32(len(table)-1)<<13, o,
		instruction{reads: append([]*register{indices.register}, reads...), writes: []*register{result.register}, latency: integerLatency})
	return result
}

// Zero returns a cleared register.
func Zero() Vector { return fresh("movi v<d>.2d, #0x0", 0x6f00e400) }

// Fill puts the low 32 bits of r in every lane.
func Fill(r Register) Vector { return fresh("dup v<d>.4s, w<n>", 0x4e040c00, r.register) }

// Bits copies a lane to a general register.
func (l Lane) Bits() Register {
	r := Register{&register{bank: generals}}
	compute(fmt.Sprintf("mov w<d>, v<n>.s[%d]", l.index), 0x0e043c00|uint32(l.index)<<19, r.register, l.of.register)
	return r
}

// Fold combines the four lanes of x by a pairwise instruction such as FADDP.
func Fold(pairwise Binary, x Vector) Register {
	x = pairwise(x, x)
	return pairwise(x, x).Lane(0).Bits()
}

// Transpose turns a square of 32-bit lanes.
func Transpose(x [4]Vector) [4]Vector {
	for stage, shuffle := range [][2]Binary{TRN32, ZIP64} {
		for i := range x {
			if j := i | 1<<stage; j != i {
				x[i], x[j] = shuffle[0](x[i], x[j]), shuffle[1](x[i], x[j])
			}
		}
	}
	return x
}
