package crest

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/lowcrest/lowcrest/modem/internal/multirate"
)

// A wider margin would lengthen a signal's lead, and so cut the last symbol of a loop and stretch a short gap.
func TestALoweredFilterKeepsItsMarginAndATonesPhase(t *testing.T) {
	const frequency = 0.03
	tone := func(at float64) complex128 { return cmplx.Rect(1, 2*math.Pi*frequency*at) }
	whole := testBand.bands().filter(false)
	for _, r := range []multirate.Ratio{{Up: 125, Down: 192}, {Up: 125, Down: 384}, {Up: 4, Down: 5}} {
		stage, lowered := whole.Lowered(r)
		if !lowered || stage.Margin() != whole.Margin() {
			t.Fatalf("%v: lowered %t, with a margin of %d for %d", r, lowered, stage.Margin(), whole.Margin())
		}
		const length = 9600
		samples := make([]complex64, length+2*stage.Margin())
		for n := range samples {
			samples[n] = complex64(tone(float64(n - stage.Margin())))
		}
		got, worst := stage.Start()(samples), 0.0
		for n, sample := range got {
			worst = max(worst, cmplx.Abs(complex128(sample)-tone(float64(n*r.Down)/float64(r.Up))))
		}
		if len(got) != r.Of(length) || !(worst < 1e-3) {
			t.Errorf("%v: %d samples, off by up to %.2g", r, len(got), worst)
		}
	}
}
