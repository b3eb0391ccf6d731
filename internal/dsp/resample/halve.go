package resample

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

const (
	// HalverReach is how many samples a Halver reads on each side of the one that it keeps.
	HalverReach = 5
	// HalverBand is the frequency, over the input's rate, up to which a Halver's output is of use.
	HalverBand = 0.19
)

// halverTaps lie 1, 3 and 5 samples from a centre tap of 1. They are the minimax half-band filter that
// stops from 0.33 of the rate, where it is 37 dB down.
var halverTaps = [3]float32{0.6165297, -0.1572302, 0.05464538}

// Halver keeps every other sample, behind a filter so short that it suits only what is faint outside
// HalverBand already. Its passband strays by up to 0.7 dB, which a later filter can take out. It has no state.
type Halver struct {
	halve func(dst, src []complex64, taps *[3]float32)
}

// NewHalver returns the Halver of a path.
func NewHalver(path simd.Path) Halver { return Halver{kernelsFor(path).halve} }

// Apply fills dst, whose length is a positive multiple of 8, with the filtered src[2m + HalverReach].
// src has 2·(len(dst) + HalverReach) samples or more, and does not overlap dst.
func (h Halver) Apply(dst, src []complex64) {
	_ = dst[(len(dst)-1)|7]
	h.halve(dst, src[:len(src):len(src)][:2*(len(dst)+HalverReach)], &halverTaps)
}

// HalverGain is a Halver's response at a frequency over the input's rate. It is about 2.
func HalverGain(frequency float64) float64 {
	gain := 1.0
	for i, tap := range halverTaps {
		gain += 2 * float64(tap) * math.Cos(2*math.Pi*frequency*float64(2*i+1))
	}
	return gain
}

func halvePortable(dst, src []complex64, taps *[3]float32) {
	near, middle, far := taps[0], taps[1], taps[2]
	for m := range dst {
		x := (*[2*HalverReach + 1]complex64)(src[2*m : 2*(m+HalverReach)+1])
		a, b, c := x[4]+x[6], x[2]+x[8], x[0]+x[10]
		dst[m] = complex(real(x[5])+near*real(a)+middle*real(b)+far*real(c), imag(x[5])+near*imag(a)+middle*imag(b)+far*imag(c))
	}
}
