package main

import . "github.com/lowcrest/lowcrest/tools/asmgen/internal/neon"

func neonKernels() {
	neonProducts()
	neonReductions()
	neonLimits()
	neonMeters()
	Write("internal/dsp/vec", "kernels")
}

// neonStep is four elements of a sweep or, if single, one in vectors of zeros. Each access moves its pointer on.
type neonStep struct {
	slot   int
	single bool
}

// neonSweep is sweep for NEON.
func neonSweep(lead string, body func(neonStep)) {
	left := Len(lead)
	While("unrolled", left, unroll*Lanes, func() {
		for slot := range unroll {
			body(neonStep{slot: slot})
		}
	})
	While("vectors", left, Lanes, func() { body(neonStep{}) })
	While("elements", left, 1, func() { body(neonStep{single: true}) })
}

// bytes is how much of each vector the step fills.
func (s neonStep) bytes() int {
	if s.single {
		return 4
	}
	return Bytes
}

func (s neonStep) load(from Register) Complex {
	if s.single {
		return s.loadMixed(from)
	}
	return LoadComplex(from)
}

func (s neonStep) store(to Register, x Complex) {
	if s.single {
		s.storeMixed(to, x)
	} else {
		x.Store(to)
	}
}

// loadMixed and storeMixed leave the parts as they lie, which is quicker where both are treated alike.
func (s neonStep) loadMixed(from Register) Complex { return LoadNextPair(s.bytes(), from) }

func (s neonStep) storeMixed(to Register, x Complex) { StoreNextPair(x, s.bytes(), to) }

func neonProducts() {
	Func("scale", scaleSignature, func() {
		dst, src, gain := Base("dst"), Base("src"), Broadcast(Arg("gain"))
		neonSweep("src", func(s neonStep) { s.storeMixed(dst, s.loadMixed(src).Scaled(gain)) })
	})
	Func("rotate", rotateSignature, func() {
		dst, src, re, im := Base("dst"), Base("src"), Broadcast(Arg("by").Real()), Broadcast(Arg("by").Imag())
		neonSweep("src", func(s neonStep) { s.store(dst, s.load(src).Times(re, im, false)) })
	})
	for _, name := range []string{"mul", "mulConj"} {
		Func(name, mulSignature, func() {
			dst, a, b := Base("dst"), Base("a"), Base("b")
			neonSweep("a", func(s neonStep) {
				w := s.load(b)
				s.store(dst, s.load(a).Times(w[0], w[1], name == "mulConj"))
			})
		})
	}
	Func("mulReal", mulRealSignature, func() {
		dst, a, b := Base("dst"), Base("a"), Base("b")
		neonSweep("a", func(s neonStep) { s.store(dst, s.load(a).Scaled(LoadNext(s.bytes(), b))) })
	})
	Func("addScaled", addScaledSignature, func() {
		dst, a, b, gain := Base("dst"), Base("a"), Base("b"), Broadcast(Arg("gain"))
		neonSweep("a", func(s neonStep) { s.storeMixed(dst, s.loadMixed(a).AddScaled(s.loadMixed(b), gain)) })
	})
	Func("power", powerSignature, func() {
		dst, src := Base("dst"), Base("src")
		neonSweep("src", func(s neonStep) { StoreNext(s.load(src).Norm(), s.bytes(), dst) })
	})
}

// totals holds two running results for each slot, so that no step waits for the one before.
type totals [unroll]Complex

func newTotals() (t totals) {
	for slot := range t {
		t[slot] = Complex{Zero(), Zero()}
	}
	return t
}

// join combines the slots.
func (t totals) join(combine Binary) Complex {
	all := t[0]
	for _, x := range t[1:] {
		all = all.Each(combine, x)
	}
	return all
}

func neonReductions() {
	Func("energy", measureSignature, func() {
		src, squares := Base("src"), newTotals()
		neonSweep("src", func(s neonStep) {
			for i, x := range s.loadMixed(src) {
				FMLA(squares[s.slot][i], x, x)
			}
		})
		sum := squares.join(FADD)
		Put(Result(0), Fold(FADDP, FADD(sum[0], sum[1])))
	})
	Func("dot", dotSignature, func() {
		a, b, sums := Base("a"), Base("b"), newTotals()
		neonSweep("a", func(s neonStep) {
			w := s.load(b)
			sums[s.slot].AddProduct(s.load(a), w[0], w[1], true)
		})
		sum := sums.join(FADD)
		Put(Result(0).Real(), Fold(FADDP, sum[0]))
		Put(Result(0).Imag(), Fold(FADDP, sum[1]))
	})
	neonPeak("peakPower", func(s neonStep, src Register) []Vector { return []Vector{s.load(src).Norm()} })
	neonPeak("peakPart", func(s neonStep, src Register) []Vector {
		x := s.loadMixed(src)
		return []Vector{FABD(x[0], Float(0)), FABD(x[1], Float(0))} // FABS would leave a NaN signalling
	})
}

// neonPeak finds the largest of what measure gives, and passes over quiet NaNs.
func neonPeak(name string, measure func(s neonStep, src Register) []Vector) {
	Func(name, measureSignature, func() {
		src, peaks := Base("src"), newTotals()
		neonSweep("src", func(s neonStep) {
			for i, x := range measure(s, src) {
				Assign(peaks[s.slot][i], FMAXNM(peaks[s.slot][i], x))
			}
		})
		peak := peaks.join(FMAXNM)
		Put(Result(0), Fold(FMAXNMP, FMAXNM(peak[0], peak[1])))
	})
}

func neonLimits() {
	Func("limit", limitSignature, func() {
		dst, src, factor := Base("dst"), Base("src"), neonLimiter(Broadcast(Arg("keep")), Broadcast(Arg("gain")))
		neonSweep("src", func(s neonStep) {
			x := s.load(src)
			s.store(dst, x.Scaled(factor(x)))
		})
	})
	Func("reflect", reflectSignature, func() {
		work, newWork, state, newState, x := Base("work"), Base("work"), Base("state"), Base("state"), Base("x")
		factor, share := neonLimiter(Float(0), Float(2)), Broadcast(Arg("share"))
		neonSweep("x", func(s neonStep) {
			moved := s.load(state)
			moved.AddScaled(s.load(work).Each(FSUB, moved), share)
			s.store(newState, moved)
			sum := s.load(x).Each(FADD, moved)
			s.store(newWork, moved.AddScaled(sum, factor(sum)))
		})
	})
}

// neonLimiter is limiter for NEON.
func neonLimiter(keep, gain Vector) func(x Complex) Vector {
	limit := Broadcast(Arg("limit"))
	threshold, offset, slope := FMUL(limit, limit), FSUB(keep, gain), FMUL(gain, limit)
	return func(x Complex) Vector {
		// The estimate of 1/|x| has 8 bits, and each Newton step doubles them. FSQRT and FDIV are not pipelined.
		power := x.Norm()
		r := FRSQRTE(power)
		for range 2 {
			r = FMUL(r, FRSQRTS(FMUL(r, power), r))
		}
		return BSL(FCMGT(power, threshold), FMLA(Copy(offset), r, slope), keep)
	}
}

func neonMeters() {
	Func("addPower", addPowerSignature, func() {
		sums, newSums, src := Base("sums"), Base("sums"), Base("src")
		neonSweep("src", func(s neonStep) {
			power := s.load(src).Norm()
			if s.single {
				StoreNext(FADD64(LoadNext(8, sums), FCVTL[0](power)), 8, newSums)
				return
			}
			s.storeMixed(newSums, s.loadMixed(sums).Each(FADD64, Complex{FCVTL[0](power), FCVTL[1](power)}))
		})
	})
	Func("levels", levelsSignature, func() {
		dst, src, t := Base("dst"), Base("src"), newTotals()
		neonSweep("src", func(s neonStep) {
			power, sum, peak := s.load(src).Norm(), t[s.slot][0], t[s.slot][1]
			StoreNext(power, s.bytes(), dst)
			Assign(sum, FADD(sum, power))
			Assign(peak, FMAXNM(peak, power))
		})
		Put(Result(0), Fold(FADDP, t.join(FADD)[0]))
		Put(Result(1), Fold(FMAXNMP, t.join(FMAXNM)[1]))
	})
}
