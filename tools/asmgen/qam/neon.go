package main

import (
	"fmt"

	. "github.com/lowcrest/lowcrest/tools/asmgen/internal/neon"
)

func neonKernels() {
	Func("map", mapSignature, neonMap)
	for _, bits := range []int{2, 4, 6} {
		Func(fmt.Sprint("llrs", bits), llrsSignature, func() { neonSoft(bits) })
		Func(fmt.Sprint("even", bits), evenSignature, func() { neonEven(bits) })
	}
	Write("modem/internal/qam", "kernels")
}

// neonMap is mapLabels for NEON, with a copy of the index in each byte of the level.
func neonMap() {
	const ones = 0x01010101
	dst, labels, levels := Base("dst"), Base("labels"), LoadPair(Int("levels"), 0)
	Repeat("group", Int("groups"), func() {
		packed := LoadNext(4, labels)
		axes := AND(USHL8(TBL(Words(0x01010000, 0x03030202), packed), Words(0x00ff00ff)), Words(0b10101*ones))
		offsets := AND(EOR(USHL8(axes, Words(2*ones)), USHL8(axes, Words(0xff*ones))), Words(0b11100*ones))
		var points [2]Vector
		for i := range uint32(2) {
			spread := Words(4*i*ones, (4*i+1)*ones, (4*i+2)*ones, (4*i+3)*ones)
			points[i] = TBL(ADD8(TBL(spread, offsets), Words(0x03020100)), levels[:]...)
		}
		StoreNextPair(points, Bytes, dst)
	})
}

// neonRatios gives the LLRs of an axis, but for a factor, where threshold t is at above[t-1] and below[t-1].
func neonRatios(x Vector, bits int, above, below []Vector) []Vector {
	if bits == 2 {
		return []Vector{x}
	}
	// Each threshold adds x less x clamped to it.
	thresholds := 1<<(bits/2-1) - 1
	sum := FMUL(x, Factor(float32(thresholds+1)))
	for t := range thresholds {
		sum = FSUB(sum, FMAXNM(FMINNM(x, above[t]), below[t]))
	}
	return append([]Vector{sum}, neonRatios(FSUB(above[thresholds/2], FABS(x)), bits-2, above, below)...)
}

// thresholds returns the multiples of step at which decisions change, and their negatives.
func thresholds(bits int, step Vector) (above, below []Vector) {
	for t := float32(1); int(t) < 1<<(bits/2-1); t++ {
		above, below = append(above, FMUL(step, Factor(t))), append(below, FMUL(step, Factor(-t)))
	}
	return above, below
}

// storeRatios rounds the ratios of two and two points to bytes from −127 to 127, and writes them point by point.
func storeRatios(dst Register, low, high []Vector) {
	var pairs []Vector
	for i := range low {
		pairs = append(pairs, SMAX8(SQXTN8(SQXTN32(FCVTNS(low[i]), FCVTNS(high[i]))), Words(0x81818181)))
	}
	StoreHalfwords(pairs, dst)
}

func neonSoft(bits int) {
	dst, src, precision := Base("dst"), Base("src"), Base("precision")
	scale, gain, limit := Broadcast(Arg("scale")), Broadcast(Arg("gain")), Broadcast(Arg("limit"))
	above, below := thresholds(bits, Float(1))
	Repeat("group", Int("groups"), func() {
		g := FMUL(FMINNM(LoadNext(Bytes, precision), limit), gain)
		var ratios [2][]Vector
		for half, x := range LoadNextPair(Bytes, src) {
			twice := ZIP32[half](g, g)
			for _, ratio := range neonRatios(FMUL(x, scale), bits, above, below) {
				ratios[half] = append(ratios[half], FMINNM(FMUL(ratio, twice), Float(127))) // a NaN saturates, as in Quantise
			}
		}
		storeRatios(dst, ratios[0], ratios[1])
	})
}

func neonEven(bits int) {
	dst, src, gain := Base("dst"), Base("src"), Broadcast(Arg("gain"))
	above, below := thresholds(bits, Broadcast(Arg("step")))
	Repeat("pair", Int("pairs"), func() {
		for range 2 {
			x := Complex(LoadNextPair(Bytes, src)).Scaled(gain)
			storeRatios(dst, neonRatios(x[0], bits, above, below), neonRatios(x[1], bits, above, below))
		}
	})
}
