package gmp

import (
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// A clock says how a model's delays fall on a block, which wraps round.
type clock struct {
	size  int
	ratio float64 // the block's samples for each of the model's
}

// At any rate but its own, a model's memory fades between these shares of the block's rate, or else of the model's.
// That keeps the response of a delay of part of a sample short.
const (
	blockFlat, blockStop = 0.4, 0.5
	modelFlat, modelStop = 0.5, 0.65
	fadeSamples          = 24 // at the lower rate, in which the fade's own response dies away
)

func (c clock) fade(bin int) float64 {
	if c.ratio == 1 {
		return 1
	}
	flat, stop := min(blockFlat, modelFlat/c.ratio), min(blockStop, modelStop/c.ratio)
	return (1 + math.Cos(math.Pi*min(max((math.Abs(fft.Frequency(bin, c.size))-flat)/(stop-flat), 0), 1))) / 2
}

// addDelay adds gain times the response of a delay of so many of the model's samples.
func (c clock) addDelay(response []complex128, steps int, gain complex128) {
	turn := cmplx.Rect(1, -2*math.Pi*float64(steps)*c.ratio/float64(c.size))
	up, down := gain, gain
	for bin := range c.size / 2 {
		down *= cmplx.Conj(turn)
		response[bin] += up
		response[c.size-1-bin] += down
		up *= turn
	}
}

// samples is how far so many of the model's samples reach.
func (c clock) samples(steps int) int {
	if c.ratio == 1 {
		return steps
	}
	return int(math.Ceil(float64(steps)*c.ratio + fadeSamples*max(c.ratio, 1)))
}

// A lagged is the input some samples earlier. Its envelope has no imaginary part.
type lagged struct {
	samples, phase, envelope []complex64
	whole                    int         // the lag, if response is nil
	response                 []complex64 // of a lag that is not whole
}

// Signals makes the shapes of one block of input.
type Signals struct {
	clock
	k    vec.Kernels
	plan *fft.Plan

	shapes   []Shape
	lags     map[int]*lagged
	fraction bool // some lag is not whole

	input, spectrum, made []complex64
}

// NewSignals prepares for blocks of an even size, which have ratio samples for each of the model's. shapes are in order.
func NewSignals(shapes []Shape, size int, ratio float64) *Signals {
	s := &Signals{clock: clock{size, ratio}, k: vec.On(simd.Best()), plan: fft.New(size, simd.Best()), shapes: shapes, lags: map[int]*lagged{}}
	s.input, s.spectrum, s.made = s.block(), s.block(), s.block()
	for _, shape := range shapes {
		if s.lags[shape.Lag] != nil {
			continue
		}
		samples := float64(shape.Lag) * ratio
		l := &lagged{samples: s.block(), phase: s.block(), envelope: s.block(), whole: int(samples)}
		if s.lags[shape.Lag] = l; samples != math.Trunc(samples) {
			delay := make([]complex128, size)
			s.addDelay(delay, shape.Lag, 1)
			for bin, d := range delay {
				l.response = append(l.response, complex64((1+(d-1)*complex(s.fade(bin), 0))/complex(float64(size), 0)))
			}
			s.fraction = true
		}
	}
	return s
}

func (s *Signals) block() []complex64 { return make([]complex64, s.size) }

func rotate(dst, src []complex64, later int) {
	n := len(src)
	later = (later%n + n) % n
	copy(dst[later:], src)
	copy(dst, src[n-later:])
}

// Each calls use with every shape of w, which is 1 at the measured peak. A shape lasts until the next.
func (s *Signals) Each(w []complex64, use func(i int, shape []complex64)) {
	k, u := s.k, s.input
	if k.Clip(u, w, 1); s.fraction {
		s.plan.Forward(s.spectrum, u)
	}
	order := 0 // that made holds
	for i, shape := range s.shapes {
		l := s.lags[shape.Lag]
		if i == 0 || shape.Lag != s.shapes[i-1].Lag {
			s.lag(l)
			order = 0
		}
		if shape.Square {
			k.Mul(s.made, u, u)
			k.MulConj(s.made, s.made, l.samples)
			use(i, s.made)
			continue
		}
		made := u
		if order > 0 {
			made = s.made
		}
		for ; order < shape.Order; order++ {
			k.Mul(s.made, made, l.envelope)
			made = s.made
		}
		use(i, made)
	}
}

func (s *Signals) lag(l *lagged) {
	if l.response == nil {
		rotate(l.samples, s.input, l.whole)
	} else {
		s.k.Mul(l.samples, s.spectrum, l.response)
		s.plan.Inverse(l.samples, l.samples)
	}
	phaseOf(s.k, l.phase, l.samples)
	s.k.MulConj(l.envelope, l.samples, l.phase)
}

// phaseOf sets dst to src/|src|.
func phaseOf(k vec.Kernels, dst, src []complex64) {
	const tiny = 1.0 / (1 << 20)
	k.Clip(dst, src, tiny)
	k.Scale(dst, dst, 1/tiny)
}

// addUnlagged adds to dst the transpose of a lag, applied to src, which it spoils.
func (s *Signals) addUnlagged(dst, src []complex64, l *lagged) {
	if l.response == nil {
		rotate(s.made, src, -l.whole)
	} else {
		s.plan.Forward(src, src)
		s.k.MulConj(src, src, l.response)
		s.plan.Inverse(s.made, src)
	}
	s.k.Add(dst, dst, s.made)
}
