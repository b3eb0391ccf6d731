package link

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
	// flatShare of the lower rate, each side of zero, comes through reconstruction untouched.
	flatShare        = 0.475
	reconstructionDB = 80
	// loudestSample leaves float32 room to square a spectrum.
	loudestSample = 1e12
)

// reconstruction reads a recording at the rate of a measurement, and moves it in frequency.
type reconstruction struct {
	toHz, shiftHz float64
	limit         int64 // the most samples to read, or 0
	progress      func(samples int64)
}

func samplesIn(d time.Duration, src radio.Source) int64 {
	return int64(math.Ceil(min(max(d.Seconds(), 0)*src.Info().RateHz, 1<<62)))
}

// run passes the samples on until src ends, or use returns an error.
func (r reconstruction) run(ctx context.Context, src radio.Source, use func([]complex64) error) error {
	fromHz := src.Info().RateHz
	in := make([]complex64, max(min(1<<15, int((1<<16)*fromHz/r.toHz)), 1))
	out := in
	var resampler *resample.Resampler
	if fromHz != r.toHz {
		var err error
		resampler, err = resample.New(resample.Spec{
			InHz: fromHz, OutHz: r.toHz, PassHz: flatShare * min(fromHz, r.toHz), AttenuationDB: reconstructionDB,
		}, simd.Best())
		if err != nil {
			return fmt.Errorf("a recording at %g S/s cannot be measured at the %g S/s that this signal needs: %w", fromHz, r.toHz, err)
		}
		out = make([]complex64, max(resampler.MaxOut(len(in)), resampler.MaxOut(0)))
	}
	shifter, kernels := nco.New(r.shiftHz, r.toHz, simd.Best()), vec.On(simd.Best())
	pass := func(n int) error {
		if r.shiftHz != 0 {
			shifter.Mix(out[:n], out[:n])
		}
		return use(out[:n])
	}
	if r.limit == 0 {
		r.limit = math.MaxInt64
	}
	for read := int64(0); read < r.limit; {
		if err := ctx.Err(); err != nil {
			return err
		}
		n, readErr := src.Read(in[:min(int64(len(in)), r.limit-read)])
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return readErr
		}
		if !(kernels.Energy(in[:n]) < loudestSample*loudestSample) {
			return fmt.Errorf("the samples after number %d are not finite, or absurdly large: is their format right?", read)
		}
		if read += int64(n); r.progress != nil {
			r.progress(read)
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
