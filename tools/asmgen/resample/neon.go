package main

import (
	"fmt"

	. "github.com/lowcrest/lowcrest/tools/asmgen/internal/neon"
)

// The taps are real, so samples stay as they lie: two to a register, and the four of AVX2 to a Complex.
const (
	sampleBytes = 8
	pairBytes   = 2 * Bytes
)

func neonKernels() {
	Func("exact", filterSignature, neonExact)
	Func("blend", filterSignature, neonBlend)
	Func("double", doubleSignature, neonDouble)
	for half := shortestDoubler; half <= longestDoubler; half++ {
		Func(fmt.Sprint("double", half), doubleSignature, func() { neonDoubleShort(half) })
	}
	Func("halve", halveSignature, neonHalve)
	Write("internal/dsp/resample", "fir")
}

func next(from Register) Complex { return LoadNextPair(Bytes, from) }

func neonExact() {
	taps, part, modulus := Int("taps"), Int("part"), Int("modulus")
	neonFilter(func(phase Register) func() Complex {
		row := Scalar("ADD %s, %s, %s", phase, taps)
		Update(phase, "ADD %s, %s, %s", part, phase)
		Update(phase, "CSEL HS, %s, %s, %s", Scalar("SUBS %s, %s, %s", modulus, phase), phase)
		return func() Complex { return next(row) }
	})
}

func neonBlend() {
	taps, part, rowBits := Int("taps"), Int("part"), Int("modulus")
	down, rowBytes := Scalar("NEG %s, %s", rowBits), Int("width").Times(2)
	neonFilter(func(phase Register) func() Complex {
		row := Scalar("MADD %s, %s, %s, %s", rowBytes, taps, Scalar("LSR %s, %s, %s", down, phase))
		weight := SCVTF(Fill(Scalar("LSR $40, %s, %s", Scalar("LSL %s, %s, %s", rowBits, phase))), 24)
		Update(phase, "ADDS %s, %s, %s", part, phase)
		return func() Complex { return next(row).AddScaled(next(row), weight) }
	})
}

// neonFilter is filter for NEON. tick moves phase on, sets the carry if it wraps, and returns the code that loads four taps.
func neonFilter(tick func(phase Register) func() Complex) {
	dst, src, phase, whole := Int("dst"), Int("src"), Int("phase"), Int("whole")
	further := whole.Clone()
	Advance(sampleBytes, further)
	turns := Scalar("LSR $5, %s, %s", Int("width"))
	Repeat("group", Int("groups"), func() {
		var inputs [group]Register
		var taps [group]func() Complex
		var sums [group]Complex
		for i := range group {
			inputs[i], taps[i], sums[i] = src.Clone(), tick(phase), Complex{Zero(), Zero()}
			Update(src, "ADD %s, %s, %s", Scalar("CSEL HS, %s, %s, %s", further, whole), src)
		}
		Repeat("taps", turns.Clone(), func() {
			for i, sum := range sums {
				x, h := next(inputs[i]), taps[i]()
				FMLA(sum[0], x[0], h[0])
				FMLA(sum[1], x[1], h[1])
			}
		})
		reduce := func(a, b Complex) Vector {
			halves := zip(FADD(a[0], a[1]), FADD(b[0], b[1]))
			return FADD(halves[0], halves[1])
		}
		StoreNextPair(Complex{reduce(sums[0], sums[1]), reduce(sums[2], sums[3])}, Bytes, dst)
	})
}

// zip interleaves the samples of two registers.
func zip(a, b Vector) Complex { return Complex{ZIP64[0](a, b), ZIP64[1](a, b)} }

func neonDouble() {
	dst, src, half := Int("dst"), Int("src"), Int("half")
	Repeat("group", Int("groups"), func() {
		early, late, tap := src.Clone(), Scalar("ADD %s<<4, %s, %s", half, src), Int("taps").Clone()
		var sums [doubled]Complex
		for i := range sums {
			sums[i] = Complex{Zero(), Zero()}
		}
		Repeat("pair", half.Clone(), func() {
			Advance(-sampleBytes, late)
			h := LoadNext(4, tap).Lane(0)
			for i, sum := range sums {
				sum.AddScaled(Complex(LoadPair(early, i*pairBytes)).Each(FADD, LoadPair(late, i*pairBytes)), h)
			}
			Advance(sampleBytes, early)
		})
		// The even outputs lie just before where the pointers have met.
		Advance(-sampleBytes, late)
		for _, odd := range sums {
			for i, even := range next(late) {
				StoreNextPair(zip(even, odd[i]), Bytes, dst)
			}
		}
		Advance(doubled*pairBytes, src)
	})
}

// window returns code for the register that starts at a sample of src. It loads each once.
func window(src Register) func(sample int) Vector {
	loaded, shifted := map[int]Vector{}, [2]Register{src, Scalar("ADD $8, %s, %s", src)}
	return func(sample int) Vector {
		if _, known := loaded[sample]; !known {
			loaded[sample] = Load(Bytes, shifted[sample%2], sample/2*Bytes)
		}
		return loaded[sample]
	}
}

// loadTaps fills a register with each of so many taps.
func loadTaps(count int) []Vector {
	taps, h := Int("taps"), make([]Vector, count)
	for j := range h {
		h[j] = LoadFloat(taps)
	}
	return h
}

func neonDoubleShort(half int) {
	dst, src, h := Int("dst"), Int("src"), loadTaps(half)
	Repeat("group", Int("groups"), func() {
		x := window(src)
		for first := 0; first < doubled*Lanes; first += 2 {
			pair := func(j int) Vector { return FADD(x(first+j), x(first+2*half-1-j)) }
			odd := FMUL(pair(0), h[0])
			for j := 1; j < half; j++ {
				FMLA(odd, pair(j), h[j])
			}
			StoreNextPair(zip(x(first+half-1), odd), Bytes, dst)
		}
		Advance(doubled*pairBytes, src)
	})
}

// neonHalve makes a positive multiple of 8 outputs.
func neonHalve() {
	const outputs, centre = 8, 5
	dst, src, h := Base("dst"), Base("src"), loadTaps(3)
	While("turn", Len("dst"), outputs, func() {
		var in [outputs + centre]Vector
		var evens []Vector
		for i := range in {
			if in[i] = Load(Bytes, src, i*Bytes); i > 0 {
				evens = append(evens, ZIP64[0](in[i-1], in[i]))
			}
		}
		output := func(m int) Vector {
			sum := ZIP64[1](in[m+centre/2], in[m+centre/2+1])
			for j, tap := range h {
				FMLA(sum, FADD(evens[m+centre/2-j], evens[m+centre/2+1+j]), tap)
			}
			return sum
		}
		for m := 0; m < outputs; m += Lanes {
			StoreNextPair(Complex{output(m), output(m + 2)}, Bytes, dst)
		}
		Advance(outputs*Bytes, src)
	})
}
