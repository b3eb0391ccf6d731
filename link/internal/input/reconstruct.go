// Package input reads a source for a job: in chunks as it is, or reconstructed at another rate.
package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/radio"
)

// loudestSample leaves float32 room to square a spectrum.
const loudestSample = 1e12

// Reconstruction reads a recording at the rate of a measurement, and moves it in frequency.
type Reconstruction struct {
	ToHz, ShiftHz float64
	ShiftFirst    bool  // at the source's rate, for a shift that ToHz does not hold
	Limit         int64 // the most samples to read, or 0
	Progress      func(samples int64)
}

// SamplesIn is how many of a source's samples last d.
func SamplesIn(d time.Duration, src radio.Source) int64 {
	return int64(math.Ceil(min(max(d.Seconds(), 0)*src.Info().RateHz, 1<<62)))
}

// Run passes the samples on until src ends, or use returns an error.
func (r Reconstruction) Run(ctx context.Context, src radio.Source, use func([]complex64) error) error {
	fromHz := src.Info().RateHz
	in := make([]complex64, max(min(1<<15, int((1<<16)*fromHz/r.ToHz)), 1))
	converter, err := NewConverter(fromHz, r.ToHz)
	if err != nil {
		return fmt.Errorf("a recording at %g S/s cannot be measured at the %g S/s that this signal needs: %w", fromHz, r.ToHz, err)
	}
	shifter, kernels := nco.New(r.ShiftHz, r.ToHz, simd.Best()), vec.On(simd.Best())
	if r.ShiftFirst {
		shifter = nco.New(r.ShiftHz, fromHz, simd.Best())
	}
	pass := func(samples []complex64, last bool) error {
		if r.ShiftHz != 0 && r.ShiftFirst {
			shifter.Mix(samples, samples)
		}
		if samples = converter.Convert(samples, last); r.ShiftHz != 0 && !r.ShiftFirst {
			shifter.Mix(samples, samples)
		}
		return use(samples)
	}
	if r.Limit == 0 {
		r.Limit = math.MaxInt64
	}
	for read := int64(0); read < r.Limit; {
		if err := ctx.Err(); err != nil {
			return err
		}
		n, readErr := src.Read(in[:min(int64(len(in)), r.Limit-read)])
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return readErr
		}
		if !(kernels.Energy(in[:n]) < loudestSample*loudestSample) {
			return fmt.Errorf("the samples after number %d are not finite, or absurdly large: is their format right?", read)
		}
		if read += int64(n); r.Progress != nil {
			r.Progress(read)
		}
		if err := pass(in[:n], false); err != nil {
			return err
		}
		if readErr != nil {
			break
		}
	}
	return pass(nil, true)
}
