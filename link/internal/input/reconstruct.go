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
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/radio"
)

const (
	// FlatShare of the lower rate, each side of zero, comes through reconstruction untouched.
	FlatShare        = 0.475
	reconstructionDB = 80
	// loudestSample leaves float32 room to square a spectrum.
	loudestSample = 1e12
)

// Reconstruction reads a recording at the rate of a measurement, and moves it in frequency.
type Reconstruction struct {
	ToHz, ShiftHz float64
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
	out := in
	var resampler *resample.Resampler
	if fromHz != r.ToHz {
		var err error
		resampler, err = resample.New(resample.Spec{
			InHz: fromHz, OutHz: r.ToHz, PassHz: FlatShare * min(fromHz, r.ToHz), AttenuationDB: reconstructionDB,
		}, simd.Best())
		if err != nil {
			return fmt.Errorf("a recording at %g S/s cannot be measured at the %g S/s that this signal needs: %w", fromHz, r.ToHz, err)
		}
		out = make([]complex64, max(resampler.MaxOut(len(in)), resampler.MaxOut(0)))
	}
	shifter, kernels := nco.New(r.ShiftHz, r.ToHz, simd.Best()), vec.On(simd.Best())
	pass := func(n int) error {
		if r.ShiftHz != 0 {
			shifter.Mix(out[:n], out[:n])
		}
		return use(out[:n])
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
		if resampler != nil {
			n = resampler.Process(out, in[:n])
		}
		if err := pass(n); err != nil {
			return err
		}
		if readErr != nil {
			break
		}
	}
	if resampler == nil {
		return nil
	}
	return pass(resampler.Flush(out))
}
