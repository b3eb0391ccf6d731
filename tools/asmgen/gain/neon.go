package main

import . "github.com/lowcrest/lowcrest/tools/asmgen/internal/neon"

func neonKernels() {
	Func("apply", applySignature, func() {
		dst, src, steps, shift := Base("dst"), Base("src"), Int("steps"), Int("shift")
		first, last, before, after := Broadcast(Arg("first")), Broadcast(Arg("last")), Broadcast(Arg("before")), Broadcast(Arg("after"))
		up, down := Fill(shift), Fill(Scalar("NEG %s, %s", shift))
		While("turn", Len("src"), turn, func() {
			for range turn / Lanes {
				x := LoadComplex(src).Scaled(before)
				bits := SUB32(UMIN32(UMAX32(x.Norm(), first), last), first)
				index := USHL32(bits, down)
				var rows [Lanes]Vector
				for i := range rows {
					rows[i] = Load(Bytes, Scalar("ADD %s<<4, %s, %s", index.Lane(i).Bits(), steps), 0)
				}
				fields := Transpose(rows)
				gain := Complex(fields[:2]).AddScaled(Complex(fields[2:]), UCVTF(SUB32(bits, USHL32(index, up))))
				x.Scaled(after).Times(gain[0], gain[1], false).Store(dst)
			}
		})
	})
	Write("internal/dsp/gain", "kernel")
}
