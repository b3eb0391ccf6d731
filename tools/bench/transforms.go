package main

import (
	"fmt"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

var transformSizes = []int{1200, 2048, 4096, 8192}

func transformName(points int) string { return fmt.Sprint(points, " points") }

// measureTransforms times internal/dsp/fft as rivals/fftw.c times FFTW, but by the wall clock.
func measureTransforms(r results) {
	const batches, calls = 100, 100
	for _, points := range transformSizes {
		dst, src := make([]complex64, points), make([]complex64, points)
		for i := range src {
			src[i] = complex(float32(i%3-1), float32(i%5-2))
		}
		for _, path := range simd.All() {
			plan := fft.New(points, path)
			best := math.Inf(1)
			for range batches {
				start := time.Now()
				for range calls {
					plan.Forward(dst, src)
				}
				best = min(best, time.Since(start).Seconds()*1e6/calls)
			}
			r.note(cell{transformName(points), path.String()}, best)
		}
	}
}
