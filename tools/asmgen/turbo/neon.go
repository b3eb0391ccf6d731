package main

import . "github.com/lowcrest/lowcrest/tools/asmgen/internal/neon"

// A row is one register, and a loop takes two at a time.
const (
	neonLanes = Bytes / 2
	twoRows   = 2 * neonLanes
)

func neonKernels() {
	Func("forward", forwardSignature, neonForward)
	Func("train", trainSignature, func() {
		neonRecursion(true, func(m neonMetrics, t trellis[Vector], _ Vector) neonMetrics {
			previous, _ := t.backward(m, nil, nil)
			return previous
		})
	})
	Func("backward", backwardSignature, neonBackward)
	Func("subtract", subtractSignature, func() {
		dst, total, extrinsic := Base("total"), Base("total"), Base("extrinsic")
		While("rows", Len("total"), twoRows, func() {
			StoreNextPair(Complex(LoadNextPair(Bytes, total)).Each(SUB16, LoadNextPair(Bytes, extrinsic)), Bytes, dst)
		})
	})
	Func("permute", permuteSignature, neonPermute)
	Func("survey", surveySignature, neonSurvey)
	Func("signs", signsSignature, neonSigns)
	Func("transpose", transposeSignature, neonTranspose)
	Write("frame/internal/turbo", "kernels")
}

// halfwords is a constant with value in every 16-bit lane.
func halfwords(value int16) Vector { return Words(uint32(uint16(value)) * 0x10001) }

type neonMetrics = [states]Vector

// past points just past the rows of x in an array of so many vectors to a row.
func past(param string, vectors int) Register {
	return Scalar("ADD %s, %s, %s", Len("x").Times(2*vectors), Base(param))
}

// neonRecursion is recursion for NEON. step gets the row's x too.
func neonRecursion(reverse bool, step func(m neonMetrics, t trellis[Vector], x Vector) neonMetrics) {
	state, x, parity, load := Int("state"), Base("x"), Base("parity"), LoadNext
	if reverse {
		x, parity, load = past("x", 1), past("parity", 1), LoadPrevious
	}
	var kept neonMetrics
	for s := range kept {
		kept[s] = Load(Bytes, state, s*stateBytes)
	}
	While("rows", Len("x"), twoRows, func() {
		m := kept
		for range 2 {
			u, z := load(Bytes, x), load(Bytes, parity)
			gains := [2][2]Vector{{ADD16(u, z), u}, {z}}
			m = step(m, trellis[Vector]{ADD16, SMAX16, func(metric Vector, input, parity int) Vector {
				if input&parity == 1 {
					return metric
				}
				return ADD16(metric, gains[input][parity])
			}}, u)
		}
		for s := 1; s < states; s++ {
			Assign(kept[s], SUB16(m[s], m[0]))
		}
		Assign(kept[0], Zero())
	})
	for s := range kept {
		Store(kept[s], Bytes, state, s*stateBytes)
	}
}

func neonForward() {
	alphas := Base("alphas")
	neonRecursion(false, func(m neonMetrics, t trellis[Vector], _ Vector) neonMetrics {
		defer Advance(states*Bytes, alphas)
		return t.forward(m, func(s int) { StorePair([2]Vector(m[s:]), alphas, s*Bytes) })
	})
}

func neonBackward() {
	alphas, x, extrinsic := past("alphas", states), past("x", 1), past("extrinsic", 1)
	neonRecursion(true, func(m neonMetrics, t trellis[Vector], u Vector) neonMetrics {
		Advance(-states*Bytes, alphas)
		var pair [2]Vector
		previous, best := t.backward(m, func(s int) Vector {
			if s%2 == 0 {
				pair = LoadPair(alphas, s*Bytes)
			}
			return pair[s%2]
		}, SMAX16)
		e := SQRDMULH16(SUB16(SUB16(best[0], best[1]), u), halfwords(threeQuarters))
		e = SMAX16(SMIN16(e, halfwords(maxExtrinsic)), halfwords(-maxExtrinsic))
		StorePrevious(e, Bytes, extrinsic)
		StorePrevious(ADD16(u, e), Bytes, x)
		return previous
	})
}

// entry returns the address of the element of base, so many bytes wide, that the next uint16 at indices names.
func entry(base Register, bytes int, indices Register) Register {
	return Scalar([]string{1: "ADD %s, %s, %s", 2: "ADD %s<<1, %s, %s"}[bytes], NextIndex(2, indices), base)
}

func neonPermute() {
	dst, src, rows, lanes := Base("dst"), Base("src"), Base("rows"), Base("lanes")
	While("rows", Len("dst"), twoRows, func() {
		moved := LoadNextPair(Bytes, lanes)
		for i, order := range moved {
			moved[i] = TBL(ADD16(MUL16(order, halfwords(0x0202)), halfwords(0x0100)), Load(Bytes, entry(src, 2, rows), 0))
		}
		StoreNextPair(moved, Bytes, dst)
	})
}

func neonSurvey() {
	total, weights, syndrome, strength := Base("total"), Base("weights"), Zero(), [2]Vector{Zero(), Zero()}
	While("rows", Len("total"), twoRows, func() {
		w := LoadNextPair(Bytes, weights)
		for i, x := range LoadNextPair(Bytes, total) {
			Assign(syndrome, EOR(syndrome, AND(w[i], CMGT16(x, halfwords(0)))))
			UADALP16(strength[i], ABS16(x))
		}
	})
	for bytes := Bytes / 2; bytes >= 2; bytes /= 2 {
		syndrome = EOR(syndrome, EXT(syndrome, syndrome, bytes))
	}
	Put(Result(0), syndrome.Lane(0).Bits())
	Put(Result(1), Fold(ADDP32, ADD32(strength[0], strength[1])))
}

func neonSigns() {
	const wordRows = 16
	dst, total, left := Base("dst"), Base("total"), Len("total")
	shiftIn := func(packed Vector) {
		for _, x := range LoadNextPair(Bytes, total) {
			Assign(packed, SUB16(ADD16(packed, packed), CMGT16(x, halfwords(0))))
		}
	}
	While("words", left, wordRows*neonLanes, func() {
		packed := Zero()
		for range wordRows / 2 {
			shiftIn(packed)
		}
		StoreNext(packed, Bytes, dst)
	})
	packed := Zero()
	While("rows", left, twoRows, func() {
		shiftIn(packed)
		Store(packed, Bytes, dst, 0)
	})
}

func neonTranspose() {
	dst, src, tiles := Base("dst"), Base("src"), Base("tiles")
	While("tiles", Len("tiles"), neonLanes+tileRows, func() {
		var x [neonLanes]Vector
		for lane := range x {
			x[lane] = Load(Bytes, entry(src, 1, tiles), 0)
		}
		for _, pair := range rowPairs(x, func(half int, a, b Vector) Vector { return ZIP8[half](a, b) }) {
			for _, widen := range SXTL8 {
				Store(widen(pair), Bytes, entry(dst, 2, tiles), 0)
			}
		}
	})
}
