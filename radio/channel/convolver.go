package channel

import (
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// turnsPerHop bounds how far a ray turns within a block, so that the straight
// line between the block's two responses errs by less than −60 dB.
const turnsPerHop = 0.014

// convolver filters by overlap-save with a response that moves: each block is
// filtered with the responses at its start and at its end, and the two are cross-faded.
type convolver struct {
	response
	read    reader
	plan    *fft.Plan
	kernels vec.Kernels
	hop     int
	spectra [][]complex64  // of each path
	steps   [][]complex128 // each ray's turn in a hop; nil if nothing moves
	ramp    []float32

	window, spectrum, current, early, late []complex64

	skip  int // outputs before time zero that are still to be dropped
	owed  int // outputs that follow the input's end
	ready []complex64
	err   error
}

func newConvolver(r response, rateHz float64, read reader) *convolver {
	length := len(r.paths[0].impulse)
	size := max(1024, 2<<bits.Len(uint(length)))
	block := func() []complex64 { return make([]complex64, size) }
	c := &convolver{
		response: r, read: read, plan: fft.New(size, simd.Best()), kernels: vec.On(simd.Best()),
		hop:    int(min(float64(size-length+1), turnsPerHop*rateHz/r.dopplerHz)),
		window: block(), spectrum: block(), current: block(), early: block(), late: block(),
		skip: r.lead, owed: r.lead + r.tail,
	}
	for _, p := range r.paths {
		spectrum := block()
		c.kernels.Scale(spectrum, p.impulse, 1/float32(size))
		c.plan.Forward(spectrum, spectrum)
		c.spectra = append(c.spectra, spectrum)
		if r.dopplerHz > 0 {
			steps := make([]complex128, len(p.rays))
			for i, shiftHz := range p.shiftHz {
				steps[i] = cmplx.Rect(1, 2*math.Pi*shiftHz*float64(c.hop)/rateHz)
			}
			c.steps = append(c.steps, steps)
		}
	}
	for i := range c.hop {
		c.ramp = append(c.ramp, float32(i)/float32(c.hop))
	}
	c.sumPaths()
	return c
}

func (c *convolver) sumPaths() {
	clear(c.current)
	for i, p := range c.paths {
		c.kernels.Rotate(c.late, c.spectra[i], complex64(p.gain()))
		c.kernels.Add(c.current, c.current, c.late)
	}
}

func (c *convolver) Read(dst []complex64) (int, error) {
	for len(c.ready) == 0 {
		if c.err != nil && c.owed == 0 {
			return 0, c.err
		}
		c.next()
	}
	n := copy(dst, c.ready)
	c.ready = c.ready[n:]
	return n, nil
}

// next filters one more hop of input.
func (c *convolver) next() {
	fresh := c.window[copy(c.window, c.window[c.hop:]):]
	n := 0
	if c.err == nil {
		n, c.err = c.read.fill(fresh)
	}
	clear(fresh[n:])
	padding := min(c.hop-n, c.owed)
	c.owed -= padding

	c.plan.Forward(c.spectrum, c.window)
	out := c.filter(c.early)
	if c.steps != nil {
		for i, p := range c.paths {
			for j, step := range c.steps[i] {
				p.rays[j] *= step
			}
		}
		c.sumPaths()
		change := c.filter(c.late)
		c.kernels.Sub(change, change, out)
		c.kernels.MulReal(change, change, c.ramp)
		c.kernels.Add(out, out, change)
	}
	dropped := min(c.skip, n+padding)
	c.ready, c.skip = out[dropped:n+padding], c.skip-dropped
}

// filter returns the hop's outputs under the current response, in the end of block.
func (c *convolver) filter(block []complex64) []complex64 {
	c.kernels.Mul(block, c.spectrum, c.current)
	c.plan.Inverse(block, block)
	return block[len(block)-c.hop:]
}
