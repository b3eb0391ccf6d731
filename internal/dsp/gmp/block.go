package gmp

import (
	"math/cmplx"
	"slices"
	"sync"

	"github.com/lowcrest/lowcrest/internal/dsp/gain"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Runner runs a model in units of the caller's choice. It is safe for concurrent use.
//
// It takes the steady carrier's output from a table, and adds what memory changes. Past the measured
// peak only the table goes on.
type Runner struct {
	model *Model
	in    float64    // turns the caller's input into w
	out   complex128 // turns y into the caller's output

	mostOutput float32 // 0 for no bound

	// The steady output, and its slopes along the input and along its conjugate.
	steady, along, across func() *gain.Table

	mu      sync.Mutex
	designs map[clock]*design
}

// tableRange covers powers from 120 dB under the measured peak to mostInput, where the output has long been level.
var tableRange = gain.Range{Low: -40, High: 8, StepBits: 7}

const mostInput = 8

// mostReach bounds a stream's memory. Callers refuse a rate that needs far less.
const mostReach = 1 << 17

// NewRunner takes an input of 1 as unitInput of the sender's full scale, and divides the output by unitOutput.
func NewRunner(m *Model, unitInput float64, unitOutput complex128) *Runner {
	r := &Runner{model: m, in: unitInput / m.PeakInput, out: 1 / unitOutput, designs: map[clock]*design{}}
	if m.PeakOutput > 0 {
		r.mostOutput = float32((1 + pastPeak) * max(m.PeakOutput, cmplx.Abs(m.Steady(1))) * cmplx.Abs(r.out))
	}
	table := func(output func(a float64) complex128) func() *gain.Table {
		return sync.OnceValue(func() *gain.Table {
			return gain.New(tableRange, func(a float64) (float64, float64) { return cmplx.Polar(output(a)) }, simd.Best())
		})
	}
	chord := func(a float64) complex128 { return r.out * m.Steady(a) / complex(a, 0) }
	slope := func(a float64) complex128 {
		const step = 1e-4
		return r.out * (m.Steady(a*(1+step)) - m.Steady(a*(1-step))) / complex(2*a*step, 0)
	}
	r.steady = table(func(a float64) complex128 { return r.out * m.Steady(a) })
	r.along = table(func(a float64) complex128 { return (slope(a) + chord(a)) / 2 })
	r.across = table(func(a float64) complex128 { return (slope(a) - chord(a)) / 2 })
	return r
}

// Sender is the sender's mixer, in the caller's units.
func (r *Runner) Sender() Mixer {
	m := r.model.Sender
	m.Leak /= Complex(complex(r.in*r.model.PeakInput, 0))
	return m
}

func (r *Runner) clock(rateHz float64, size int) clock {
	ratio := rateHz / r.model.RateHz
	for _, whole := range []float64{1, 2, 3, 4, 6, 8, 12, 16} { // a file's rate is rounded
		if ratio > whole*(1-1e-9) && ratio < whole*(1+1e-9) {
			ratio = whole
		}
	}
	return clock{size, ratio}
}

// Reach is how many samples of the past and of the future, at a rate, an output depends on.
func (r *Runner) Reach(rateHz float64) (past, future int) {
	if len(r.model.Terms) == 0 {
		return 0, 0
	}
	past, future = Reach(r.model.Terms)
	c := r.clock(rateHz, 0)
	return c.samples(past), c.samples(future)
}

// A design has the frequency response that follows each shape. It is read-only.
type design struct {
	shapes    []Shape
	responses [][]complex64
}

func (r *Runner) design(c clock) *design {
	r.mu.Lock()
	defer r.mu.Unlock()
	if d := r.designs[c]; d != nil {
		return d
	}
	terms := slices.Clone(r.model.Terms)
	for _, t := range r.model.Terms { // the table has this part
		terms = append(terms, Term{Shape: t.steady(), Gain: -t.Gain})
	}
	d, sum := &design{shapes: Shapes(terms)}, make([]complex128, c.size)
	scales := make([]complex128, c.size)
	for bin := range scales {
		scales[bin] = r.out * complex(c.fade(bin)/float64(c.size), 0)
	}
	for _, shape := range d.shapes {
		clear(sum)
		for _, t := range terms {
			if t.Shape == shape {
				c.addDelay(sum, t.Delay, complex128(t.Gain))
			}
		}
		response := make([]complex64, c.size)
		for bin, v := range sum {
			response[bin] = complex64(v * scales[bin])
		}
		d.responses = append(d.responses, response)
	}
	r.designs[c] = d
	return d
}

// Block is the amplifier, without its mixers, on blocks that wrap round. One goroutine may use it.
type Block struct {
	*Runner
	*design
	signals                         *Signals
	w, sum, work                    []complex64
	total, direct, viaLag, envelope []complex64 // for Back
}

// Block prepares for blocks of an even size.
func (r *Runner) Block(rateHz float64, size int) *Block {
	c := r.clock(rateHz, size)
	b := &Block{Runner: r, design: r.design(c)}
	b.signals = NewSignals(b.shapes, size, c.ratio)
	for _, block := range []*[]complex64{&b.w, &b.sum, &b.work, &b.total, &b.direct, &b.viaLag, &b.envelope} {
		*block = b.signals.block()
	}
	return b
}

// Amplify sets dst, which may be src, to the output.
func (b *Block) Amplify(dst, src []complex64) {
	k, plan := b.signals.k, b.signals.plan
	k.Scale(b.w, src, float32(b.in))
	k.Clip(b.w, b.w, mostInput)
	clear(b.sum)
	b.signals.Each(b.w, func(i int, shape []complex64) {
		plan.Forward(b.work, shape)
		k.Mul(b.work, b.work, b.responses[i])
		k.Add(b.sum, b.sum, b.work)
	})
	plan.Inverse(b.sum, b.sum)
	b.steady().Apply(dst, b.w, 1, 1)
	k.Add(dst, dst, b.sum)
	if b.mostOutput > 0 { // an overdriven input is wider than any that the memory was fitted to
		k.Clip(dst, dst, b.mostOutput)
	}
}

// Back multiplies v by the transpose of the amplifier's slope at the last input, so that
// a cost's gradient at the output becomes that at the input.
func (b *Block) Back(v []complex64) {
	s, k := b.signals, b.signals.k
	s.plan.Forward(b.sum, v)
	b.backSteady(v)
	for end := len(b.shapes); end > 0; {
		lag, start := b.shapes[end-1].Lag, end-1
		for start > 0 && b.shapes[start-1].Lag == lag {
			start--
		}
		b.backLag(start, end)
		end = start
	}
	k.Scale(v, b.total, float32(b.in))
}

// backSteady starts the total. A change d of the input moves the table's output by along·d + across·phase²·conj(d).
// Each slope's table gives it times the input's phase.
func (b *Block) backSteady(v []complex64) {
	k, phase := b.signals.k, b.direct
	phaseOf(k, phase, b.w)
	b.along().Apply(b.work, b.w, 1, 1)
	k.MulConj(b.total, v, b.work)
	k.Mul(b.total, b.total, phase)
	b.across().Apply(b.work, b.w, 1, 1)
	k.Mul(b.work, b.work, phase)
	k.MulConj(b.work, b.work, v)
	k.Add(b.total, b.total, b.work)
}

// backLag adds the shapes of one lag. With ρ the gradient at a shape and a its envelope, Horner's rule
// gives Σ ρ·a^order, for the input itself, and its derivative in a, for the lagged input.
func (b *Block) backLag(start, end int) {
	s, k := b.signals, b.signals.k
	l, u := s.lags[b.shapes[start].Lag], s.input
	gradient := func(i int) []complex64 {
		k.MulConj(b.work, b.sum, b.responses[i])
		s.plan.Inverse(b.work, b.work)
		return b.work
	}
	clear(b.direct)
	clear(b.envelope)
	i := end - 1
	for order := b.shapes[i].Order; order >= 0; order-- {
		k.Mul(b.envelope, b.envelope, l.envelope)
		k.Add(b.envelope, b.envelope, b.direct)
		k.Mul(b.direct, b.direct, l.envelope)
		if i >= start && b.shapes[i].Order == order && !b.shapes[i].Square {
			k.Add(b.direct, b.direct, gradient(i))
			i--
		}
	}
	k.Add(b.total, b.total, b.direct)
	// Only the real part of u·conj(derivative) moves the envelope.
	k.MulConj(b.viaLag, u, b.envelope)
	k.MulConj(b.envelope, b.envelope, u)
	k.Add(b.viaLag, b.viaLag, b.envelope)
	k.Mul(b.viaLag, b.viaLag, l.phase)
	k.Scale(b.viaLag, b.viaLag, 0.5)
	if b.shapes[start].Square {
		rho := gradient(start)
		k.MulConj(b.direct, l.samples, u)
		k.Mul(b.direct, b.direct, rho)
		k.AddScaled(b.total, b.total, b.direct, 2)
		k.Mul(b.direct, u, u)
		k.MulConj(b.direct, b.direct, rho)
		k.Add(b.viaLag, b.viaLag, b.direct)
	}
	s.addUnlagged(b.total, b.viaLag, l)
}

// Start returns the sender's mixer and the amplifier, at rest, for one stream. The output comes as many
// samples late as the model reaches into the future. How the stream is cut changes it by rounding, or
// away from the model's rate by about −90 dB. At a rate that no memory could hold, it is NaN.
func (r *Runner) Start(rateHz float64) func(samples []complex64) {
	past, future := r.Reach(rateHz)
	if past+future > mostReach {
		return func(samples []complex64) {
			for i := range samples {
				samples[i] = complex64(cmplx.NaN())
			}
		}
	}
	size := 1024
	for size < 8*(past+future) {
		size *= 2
	}
	block, sender := r.Block(rateHz, size), r.Sender()
	held, out, kept := make([]complex64, size), make([]complex64, size), past+future
	sender.Apply(held[:kept])
	return func(samples []complex64) {
		sender.Apply(samples)
		for piece := range slices.Chunk(samples, size-kept) {
			clear(held[kept+copy(held[kept:], piece):])
			block.Amplify(out, held)
			copy(piece, out[past:])
			copy(held, held[len(piece):][:kept])
		}
	}
}
