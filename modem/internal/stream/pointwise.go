package stream

import (
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Pointwise is any function of one sample at a time that goroutines can share. dst is src.
type Pointwise func(dst, src []complex64)

func (Pointwise) margin() int { return 0 }

func (p Pointwise) start(simd.Path) process {
	return func(samples []complex64) []complex64 {
		p(samples, samples)
		return samples
	}
}

// Limiter cuts every magnitude to limit and filters nothing.
func Limiter(limit float32, path simd.Path) Pointwise {
	kernels := vec.On(path)
	return func(dst, src []complex64) { kernels.Clip(dst, src, limit) }
}
