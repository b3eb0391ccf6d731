package pa

import (
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/gmp"
	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// withMemory is a measured amplifier as a Device, in the package's units.
type withMemory struct {
	runner   *gmp.Runner
	offsetHz float64 // of the sender's oscillator, above the centre of the samples
}

func (w withMemory) delay(rateHz float64) int {
	_, future := w.runner.Reach(rateHz)
	return future
}

func (w withMemory) Memory(rateHz float64) int {
	past, future := w.runner.Reach(rateHz)
	return past + future
}

func (w withMemory) Start(rateHz float64) func([]complex64) {
	amplify := w.runner.Start(rateHz)
	if w.offsetHz == 0 {
		return amplify
	}
	down, up := nco.New(-w.offsetHz, rateHz, simd.Best()), nco.New(w.offsetHz, rateHz, simd.Best())
	return func(samples []complex64) {
		down.Mix(samples, samples)
		amplify(samples)
		up.Mix(samples, samples)
	}
}

// Measurement returns the one that a is made from, or nil.
func (a *Amplifier) Measurement() *Measurement { return a.measured }

// AsMeasured returns a at the gain at which it takes samples as the sender of its [Measurement] did.
// Any other amplifier has no level of its own, and is returned as it is.
func (a *Amplifier) AsMeasured() *Amplifier {
	if a.measured == nil {
		return a
	}
	return a.WithGain(1 / a.measured.unitInput)
}

// PeakInput is the highest input that was measured, at a's gain, or +Inf unless a is made from a [Measurement].
func (a *Amplifier) PeakInput() float64 {
	if a.measured == nil {
		return math.Inf(1)
	}
	return a.measured.model.PeakInput / a.measured.unitInput / a.gain
}

// At readies a for samples at rateHz whose centre lies loOffsetHz below the sender's oscillator.
// It refuses a rate at which the memory of a [Measurement] is too long to run.
func (a *Amplifier) At(rateHz, loOffsetHz float64) (*Amplifier, error) {
	if a == nil || a.measured == nil {
		return a, nil
	}
	if a.Memory(rateHz) > maxMemorySamples {
		return nil, fmt.Errorf("the model was measured at %g S/s, and at the %g S/s that this signal needs its memory is over %d samples: "+
			"measure the amplifier with a signal like this one", a.measured.model.RateHz, rateHz, maxMemorySamples)
	}
	b := *a
	b.device = &scaledDevice{withMemory{a.measured.runner, loOffsetHz}, 1, 1}
	return &b, nil
}

// Delay is how many samples late, at rateHz, the output of [Amplifier.Start] comes, so that a
// [Measurement] can look ahead. It is 0 for any other amplifier.
func (a *Amplifier) Delay(rateHz float64) int {
	if a.measured == nil {
		return 0
	}
	return a.measured.Delay(rateHz)
}

// Block is a measured amplifier as a predistorter needs it: on blocks that wrap round, with no delay,
// and behind the sender's mixer. One goroutine may use it.
type Block struct {
	block  *gmp.Block
	sender gmp.Mixer
	gain   float32
	k      vec.Kernels
}

// Block prepares for blocks of an even size. It returns nil unless a is made from a [Measurement].
func (a *Amplifier) Block(rateHz float64, size int) *Block {
	if a.measured == nil {
		return nil
	}
	sender := a.measured.runner.Sender()
	sender.Leak /= gmp.Complex(complex(a.gain, 0))
	return &Block{a.measured.runner.Block(rateHz, size), sender, float32(a.gain), vec.On(simd.Best())}
}

// Amplify sets dst, which may be src, to the output.
func (b *Block) Amplify(dst, src []complex64) {
	b.k.Scale(dst, src, b.gain)
	b.block.Amplify(dst, dst)
}

// Back turns the gradient of a cost at the last output into its gradient at the input.
func (b *Block) Back(gradient []complex64) {
	b.block.Back(gradient)
	b.k.Scale(gradient, gradient, b.gain)
}

// Precorrect turns an input into the samples from which the sender's mixer, with its I/Q imbalance and leak, makes it.
func (b *Block) Precorrect(samples []complex64) { b.sender.Undo(samples) }
