package main

import . "github.com/lowcrest/lowcrest/tools/asmgen/internal/neon"

// pairBytes is what a kernel takes at a time: two registers, as much as one of AVX2.
const pairBytes = 2 * Bytes

type pair = [2]Vector

func neonKernels() {
	Func("slice", sliceSignature, neonSlice)
	Func("join", joinSignature, neonJoin)
	Func("negate", negateSignature, func() {
		src, marks := Base("src"), Base("marks")
		neonSweep(func(offset Register) pair {
			flip := neonExpand(Scalar("ADD %s>>3, %s, %s", offset, marks))
			return each(SQSUB8, each(EOR, load(src, offset), flip), flip)
		})
	})
	Func("sum", sumSignature, func() {
		neonSweep(func(offset Register) pair {
			term := func(name string) pair { return load(Base(name), offset) }
			return each(EOR, each(EOR, term("a"), term("b")), each(EOR, term("c"), term("d")))
		})
	})
	Write("frame/internal/bitwise", "kernels")
}

func each(op Binary, a, b pair) pair { return Complex(a).Each(op, b) }

func load(base, offset Register) pair { return LoadPair(Scalar("ADD %s, %s, %s", offset, base), 0) }

// neonSweep fills dst with what body gives. The last pair may overlap the one before it.
func neonSweep(body func(offset Register) pair) {
	last, next := Len("dst"), Scalar("MOVD $0, %s")
	Advance(-pairBytes, last)
	Label("pair")
	Compare("CMP %s, %s", last, next)
	offset := Scalar("CSEL LO, %s, %s, %s", next, last)
	StorePair(body(offset), Scalar("ADD %s, %s, %s", offset, Base("dst")), 0)
	Compare("CMP %s, %s", last, next)
	Advance(pairBytes, next)
	Branch("BLO", "pair")
}

// neonExpand is expand for NEON.
func neonExpand(from Register) (set pair) {
	const ones = 0x01010101
	packed := Load(4, from, 0)
	for i := range uint32(2) {
		set[i] = CMTST8(TBL(Words(2*i*ones, 2*i*ones, (2*i+1)*ones, (2*i+1)*ones), packed), Words(0x10204080, 0x01020408))
	}
	return set
}

// shiftIn doubles each byte of sum, and adds 1 where set is all ones.
func shiftIn(sum, set pair) {
	for i, x := range sum {
		Assign(x, SUB8(ADD8(x, x), set[i]))
	}
}

func neonSlice() {
	blocks, size := Base("blocks"), Scalar("LSR $3, %s, %s", Len("dst"))
	lastBlock := Scalar("SUB %s, %s, %s", size, Len("blocks"))
	neonSweep(func(offset Register) pair {
		sum, from := pair{Zero(), Zero()}, Scalar("ADD %s>>3, %s, %s", offset, lastBlock)
		Label("block")
		shiftIn(sum, neonExpand(Scalar("ADD %s, %s, %s", from, blocks)))
		Update(from, "SUBS %s, %s, %s", size, from)
		Branch("BGE", "block")
		return sum
	})
}

func neonJoin() {
	mask, planes, end, stride := Base("mask"), Base("planes"), Len("planes"), Int("stride")
	bit := Fill(Scalar("LSL %s, %s, %s", Int("lane"), Scalar("MOVD $0x01010101, %s")))
	neonSweep(func(offset Register) pair {
		sum, from := pair{Zero(), Zero()}, offset.Clone()
		Label("plane")
		shiftIn(sum, each(CMTST8, load(planes, from), pair{bit, bit}))
		Update(from, "ADD %s, %s, %s", stride, from)
		Compare("CMP %s, %s", end, from)
		Branch("BLO", "plane")
		return each(EOR, sum, load(mask, offset))
	})
}
