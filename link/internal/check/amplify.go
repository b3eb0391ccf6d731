package check

import (
	"errors"
	"math/cmplx"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/pa"
)

// startAmplifier returns the whole of amp, memory included, at rest for one burst. Each call
// amplifies the next piece of it into dst, which is as long.
func (s *Scope) startAmplifier(amp *pa.Amplifier) func(dst, src []complex64) {
	if amp.Static() {
		return amp.Apply
	}
	run := amp.Start(s.RateHz)
	return func(dst, src []complex64) {
		copy(dst, src)
		run(dst)
	}
}

// backOff is the drive of amp on a signal of these levels. Where its curve cannot say what
// comes out, the output's measured power does.
func backOff(amp *pa.Amplifier, input *pa.CCDF, outputPower float64) (iboDB, oboDB float64) {
	if iboDB, oboDB = amp.BackOff(input); !amp.Static() {
		oboDB = -decibel.FromPower(outputPower)
	}
	return iboDB, oboDB
}

// delaySymbols of a signal show an amplifier's delay.
const delaySymbols = 2

// delayOf is the lag, within amp's memory, at which its output is most like the signal that it is given.
func delayOf(s *Scope, amp *pa.Amplifier, signal []complex64) (delay int) {
	memory := max(amp.Memory(s.RateHz), 0)
	if memory == 0 {
		return 0
	}
	signal = signal[:min(len(signal), delaySymbols*s.symbolSamples())]
	output := append(slices.Clone(signal), make([]complex64, memory)...)
	amp.Start(s.RateHz)(output)
	k, most := vec.On(simd.Best()), 0.0
	search := func(from, to, stride int) {
		for lag := max(from, 0); lag <= min(to, memory); lag += stride {
			if match := cmplx.Abs(k.Dot(output[lag:][:len(signal)], signal)); match > most {
				delay, most = lag, match
			}
		}
	}
	stride := max(s.Oversample/2, 1)
	search(0, memory, stride)
	search(delay-stride, delay+stride, 1)
	return delay
}

// ErrNotFinite is the fault of a user's amplifier that gives NaN or infinity.
var ErrNotFinite = errors.New("the amplifier's output is not finite: bound the model for every input")
