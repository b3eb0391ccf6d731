package main

import (
	"fmt"

	. "github.com/lowcrest/lowcrest/tools/asmgen/internal/neon"
)

// turnSamples is the number of samples in a turn of a loop, as on x86.
const turnSamples = vectors * Lanes

func neonKernels() {
	for _, bits := range []int{8, 16} {
		Func(fmt.Sprint("encode", bits), encodeSignature, func() { neonEncode(bits) })
		Func(fmt.Sprint("decode", bits), decodeSignature, func() { neonDecode(bits) })
	}
	Func("largest", largestSignature, neonLargest)
	Write("radio/internal/sample", "kernels")
}

func neonEncode(bits int) {
	dst, src, flip := Base("dst"), Base("src"), Broadcast(Arg("flip"))
	full, outside := uint32(1)<<(bits-1), Zero()
	level := func(x Vector) Vector {
		// The conversion saturates but makes 0 of a NaN, which the floor takes first.
		x = FCVTNS(FMAXNM(FMUL(x, Float(float32(full))), Float(-2*float32(full))))
		Assign(outside, SUB32(outside, CMTST64(ADD32(x, Words(full)), Words(^(2*full-1)))))
		return x
	}
	halfwords := func() Vector {
		x := LoadNextPair(Bytes, src)
		return SQXTN32(level(x[0]), level(x[1]))
	}
	packed := func() Vector {
		if bits == 8 {
			return EOR(SQXTN16(halfwords(), halfwords()), flip)
		}
		return EOR(halfwords(), flip)
	}
	Repeat("turn", Int("turns"), func() {
		for range bits / 8 {
			StoreNextPair([2]Vector{packed(), packed()}, Bytes, dst)
		}
	})
	// Both lanes of a sample have counted it.
	Put(Result(0), Scalar("SUB %s>>1, %s, %s", Fold(ADDP32, outside), Int("turns").Times(turnSamples)))
}

func neonDecode(bits int) {
	dst, src, flip := Base("dst"), Base("src"), Broadcast(Arg("flip"))
	store := func(halfwords Vector) {
		StoreNextPair([2]Vector{SCVTF(SXTL16[0](halfwords), bits-1), SCVTF(SXTL16[1](halfwords), bits-1)}, Bytes, dst)
	}
	Repeat("turn", Int("turns"), func() {
		for range bits / 8 {
			for _, x := range LoadNextPair(Bytes, src) {
				if x = EOR(x, flip); bits == 16 {
					store(x)
				} else {
					store(SXTL8[0](x))
					store(SXTL8[1](x))
				}
			}
		}
	})
}

func neonLargest() {
	src, tops := Base("src"), [2]Vector{Zero(), Zero()}
	Repeat("turn", Int("turns"), func() {
		for range vectors {
			for i, x := range LoadNextPair(Bytes, src) {
				Assign(tops[i], UMAX32(tops[i], AND(x, Words(1<<31-1))))
			}
		}
	})
	Put(Result(0), Fold(UMAXP32, UMAX32(tops[0], tops[1])))
}
