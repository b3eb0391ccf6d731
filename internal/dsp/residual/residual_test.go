package residual

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// A second tone is orthogonal to the first, so all of it is error and none of it gain.
func TestAnOrthogonalToneIsTheWholeError(t *testing.T) {
	const n, gain, stray = 64, 0.3 - 0.4i, 0.05
	got, want := make([]complex64, n), make([]complex64, n)
	for i := range n {
		tone := func(bin float64) complex128 { return cmplx.Rect(1, 2*math.Pi*bin*float64(i)/n) }
		want[i], got[i] = complex64(tone(3)), complex64(gain*tone(3)+stray*tone(7))
	}
	k := vec.On(simd.Best())
	s := Of(k, got[:10], want[:10])
	s.Add(Of(k, got[10:], want[10:]))
	if cmplx.Abs(s.Gain()-gain) > 1e-6 || math.Abs(s.Ratio()-stray*stray/0.25) > 1e-6 {
		t.Errorf("gain %v and ratio %g", s.Gain(), s.Ratio())
	}
	if energy := s.Energy(0); math.Abs(energy-n*(0.25+stray*stray)) > 1e-4 {
		t.Errorf("with no gain the error is %g, not all that was received", energy)
	}
}
