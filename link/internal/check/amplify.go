package check

import (
	"errors"
	"math/cmplx"
	"sync"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/pa"
)

// amplify runs src through the static curve of amp into the start of dst, half on another core.
func amplify(amp *pa.Amplifier, dst, src []complex64) []complex64 {
	half := len(src) / 2
	var other sync.WaitGroup
	other.Go(func() { amp.Apply(dst[:half], src[:half]) })
	amp.Apply(dst[half:], src[half:])
	other.Wait()
	return dst[:len(src)]
}

// startAmplifier returns the whole of amp, memory included, at rest for one burst. Each call
// amplifies the next piece of it into the start of dst.
func startAmplifier(amp *pa.Amplifier, rateHz float64) func(dst, src []complex64) []complex64 {
	if amp.Static() {
		return func(dst, src []complex64) []complex64 { return amplify(amp, dst, src) }
	}
	run := amp.Start(rateHz)
	return func(dst, src []complex64) []complex64 {
		dst = dst[:copy(dst, src)]
		run(dst)
		return dst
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

// delayOf is the lag, up to what output has to spare, at which it is most like input.
func delayOf(k vec.Kernels, output, input []complex64) (delay int) {
	spare, most := len(output)-len(input), 0.0
	input = input[:min(len(input), 1<<14)]
	for lag := range spare + 1 {
		if match := cmplx.Abs(k.Dot(output[lag:][:len(input)], input)); match > most {
			delay, most = lag, match
		}
	}
	return delay
}

// ErrNotFinite is the fault of a user's amplifier that gives NaN or infinity.
var ErrNotFinite = errors.New("the amplifier's output is not finite: bound the model for every input")
