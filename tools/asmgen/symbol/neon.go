package main

import . "github.com/lowcrest/lowcrest/tools/asmgen/internal/neon"

func neonKernels() {
	Func("mmse", mmseSignature, func() {
		tones, gains := Base("tones"), Base("gains")
		neonWeigh(func(noise Vector) (Complex, Vector) { return LoadComplex(tones), FADD(LoadNext(Bytes, gains), noise) })
	})
	Func("equalise", equaliseSignature, func() {
		elements, channel := Base("elements"), Base("channel")
		neonWeigh(func(noise Vector) (Complex, Vector) {
			h := LoadComplex(channel)
			return LoadComplex(elements).Times(h[0], h[1], true), FADD(h.Norm(), noise)
		})
	})
	Func("raise", raiseSignature, func() {
		bounds, powers, keep, least := Base("bounds"), Base("powers"), Broadcast(Arg("keep")), Copy(Words(1<<32-1))
		Repeat("group", Int("groups"), func() {
			raised := Complex(LoadNextPair(Bytes, powers)).Each(AND, Complex{keep, keep}).Each(UMAX32, LoadPair(bounds, 0))
			StoreNextPair(raised, Bytes, bounds)
			Assign(least, UMIN32(least, UMIN32(raised[0], raised[1])))
		})
		Put(Result(0), Fold(UMINP32, least))
	})
	Write("modem/internal/symbol", "kernels")
}

// neonWeigh sets tones to the quotients of what next gives, and returns the sum of the noise over the divisors.
func neonWeigh(next func(noise Vector) (matched Complex, divisor Vector)) {
	tones, noise, miss := Base("tones"), Broadcast(Arg("noise")), Zero()
	Repeat("group", Int("groups"), func() {
		for range 2 {
			matched, divisor := next(noise)
			weight := FDIV(Float(1), divisor)
			FMLA(miss, weight, noise)
			matched.Scaled(weight).Store(tones)
		}
	})
	Put(Result(0), Fold(FADDP, miss))
}
