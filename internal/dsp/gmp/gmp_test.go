package gmp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

func randomModel(seed uint64) *Model {
	random := rand.New(rand.NewPCG(seed, 1))
	draw := func(size float64) Complex { return Complex(cmplx.Rect(size*random.Float64(), 7*random.Float64())) }
	m := &Model{RateHz: 1e6, PeakInput: 0.8, Sender: Mixer{draw(0.05), draw(0.02)}}
	for i := range 8 { // a straight line, which a B-spline follows exactly: the gain is 2 − (1+j)·|u|/2
		m.Curve = append(m.Curve, Complex(2-complex(float64(i-1)/5, 0)*(0.5+0.5i)))
	}
	for range 20 {
		t := Term{Shape: Shape{Order: random.IntN(5), Lag: random.IntN(5) - 2}, Delay: random.IntN(12) - 3, Gain: draw(0.05)}
		t.Square = t.Order == 0 && t.Lag != 0
		m.Terms = append(m.Terms, t)
	}
	return m
}

// tones is a signal that is known at any instant, in the model's samples. It stays under the measured peak, and
// away from zero, where an envelope has a corner that no sample rate holds.
func tones(t float64) complex128 {
	return cmplx.Rect(0.45, 0.11*t) + cmplx.Rect(0.15, 1-0.23*t) + cmplx.Rect(0.1, 2+0.31*t)
}

// formula is the package's comment, written out.
func formula(m *Model, t float64) complex128 {
	u := func(t float64) complex128 {
		return (tones(t) + complex128(m.Sender.Image)*cmplx.Conj(tones(t)) + complex128(m.Sender.Leak)) / complex(m.PeakInput, 0)
	}
	y := u(t) * (2 - complex(cmplx.Abs(u(t)), 0)*(0.5+0.5i))
	for _, term := range m.Terms {
		now, lagged := u(t-float64(term.Delay)), u(t-float64(term.Delay+term.Lag))
		if term.Square {
			y += complex128(term.Gain) * now * now * cmplx.Conj(lagged)
		} else {
			y += complex128(term.Gain) * now * complex(math.Pow(cmplx.Abs(lagged), float64(term.Order)), 0)
		}
	}
	return y
}

func TestAStreamFollowsTheFormulaAtAnyRate(t *testing.T) {
	for seed, ratio := range []float64{1, 2, 1.37, 0.8, 16, 5.5} {
		m := randomModel(uint64(seed))
		if err := m.Validate(); err != nil {
			t.Fatal(err)
		}
		r, x := NewRunner(m, 1, 1), make([]complex64, 6000)
		for n := range x {
			x[n] = complex64(tones(float64(n) / ratio))
		}
		amplify := r.Start(ratio * m.RateHz)
		for piece := range slices.Chunk(x, 700+300*seed) {
			amplify(piece)
		}
		past, future := r.Reach(ratio * m.RateHz)
		worst := 0.0
		for n := past + future; n < len(x); n++ {
			worst = max(worst, cmplx.Abs(complex128(x[n])-formula(m, float64(n-future)/ratio)))
		}
		if !(worst < 5e-4) {
			t.Errorf("at %g times the model's rate, the output is %g off", ratio, worst)
		}
	}
}

// For any change d of the input and any gradient g, Re⟨g, slope·d⟩ = Re⟨Back(g), d⟩.
func TestBackIsTheTransposeOfTheSlope(t *testing.T) {
	const size, step = 512, 2e-3
	k := vec.On(simd.Best())
	for seed, ratio := range []float64{1, 1.37, 3} {
		random, m := rand.New(rand.NewPCG(uint64(seed), 2)), randomModel(uint64(seed))
		m.Sender = Mixer{}
		block := NewRunner(m, 0.9, 2i).Block(ratio*m.RateHz, size)
		x, d, up, down := make([]complex64, size), make([]complex64, size), make([]complex64, size), make([]complex64, size)
		for n := range x {
			x[n], d[n] = complex64(tones(float64(n)/ratio)), complex(float32(random.NormFloat64()), float32(random.NormFloat64()))
		}
		k.AddScaled(up, x, d, step)
		k.AddScaled(down, x, d, -step)
		block.Amplify(up, up)
		block.Amplify(down, down)
		k.Sub(up, up, down)
		k.Scale(up, up, 0.5/step)
		g, want := slices.Clone(up), k.Energy(up)
		block.Amplify(down, x)
		block.Back(g)
		if got := real(k.Dot(g, d)); !(math.Abs(got/want-1) < 1e-3) {
			t.Errorf("at %g times the rate: %g through Back, and %g by differences", ratio, got, want)
		}
	}
}

func TestTheOutputIsBoundedPastThePeak(t *testing.T) {
	m, x := randomModel(7), make([]complex64, 3000)
	for n := range x {
		x[n] = complex64(tones(float64(n)) * complex(math.Pow(1e8, float64(n)/float64(len(x))), 0))
	}
	m.Terms, m.PeakOutput = append(m.Terms, Term{Delay: 9, Gain: 0.5}, Term{Gain: -0.5}), 1.1*cmplx.Abs(m.Steady(1))
	NewRunner(m, 1, 1).Start(m.RateHz)(x)
	most := 1.151 * m.PeakOutput
	for n, y := range x {
		if !(cmplx.Abs(complex128(y)) < most) {
			t.Fatalf("sample %d is %v, past %g", n, y, most)
		}
	}
}

func TestUndoInvertsAMixer(t *testing.T) {
	m, x := Mixer{0.03 - 0.04i, 0.02i}, []complex64{0, 1, 0.3 - 0.7i}
	got := slices.Clone(x)
	m.Undo(got)
	for i, v := range got {
		if y := v + (0.03-0.04i)*complex(real(v), -imag(v)) + 0.02i; vec.Norm(y-x[i]) > 1e-12 {
			t.Errorf("%v comes back as %v", x[i], y)
		}
	}
}
