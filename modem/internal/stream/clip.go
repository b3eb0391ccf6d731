package stream

import (
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Clip is one round of clipping and filtering: it adds Gain times the clipping
// error to the signal. A Gain above 1 makes up for what the filter takes away.
type Clip struct {
	Filter
	Limit, Gain float32
	// ErrorOnly leaves the signal itself unfiltered.
	ErrorOnly bool
}

func (c Clip) start(path simd.Path) process {
	kernels, filter, out := vec.On(path), fft.NewFilter(c.response, path), make([]complex64, c.size)
	return c.each(func(block []complex64) []complex64 {
		if c.ErrorOnly {
			kernels.Excess(out, block, c.Limit)
			filter.Apply(out, out)
			kernels.AddScaled(out, block, out, c.Gain)
		} else {
			kernels.Overdrive(out, block, c.Limit, c.Gain)
			filter.Apply(out, out)
		}
		return out
	})
}
