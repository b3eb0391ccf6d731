// Package check measures a signal, optionally through an amplifier, and judges it against limits.
//
// An [Analyser] takes a stream of any length. A [Judge] measures samples in memory many times
// over, as a search needs, and a [Sampler] makes those samples for a signal that is not yet sent.
package check

import (
	"context"
	"time"

	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// Options are link.CheckOptions, with their defaults filled in.
type Options struct {
	Limits Limits

	// Amplifier, if not nil, is driven to OBODB or IBODB, or else to the least back-off.
	Amplifier    *pa.Amplifier
	OBODB, IBODB *float64
	LeastOBO     bool
	// DesignOBODB is the back-off at which a predistorted signal is likeliest to pass, or 0.
	DesignOBODB float64

	ChannelOnly bool
	Duration    time.Duration
	Reopen      func() (radio.Source, error)
	Progress    func(samples int64)
}

// Run measures src to its end.
func Run(ctx context.Context, signal plan.Signal, src radio.Source, o Options) (Snapshot, error) {
	a, err := NewAnalyser(signal, src.Info().RateHz, o)
	if err != nil {
		return Snapshot{}, err
	}
	defer a.Close()
	if err := a.read(ctx, src); err != nil {
		return Snapshot{}, err
	}
	if a.driveStrayed() && o.Reopen != nil {
		if src, err = o.Reopen(); err != nil {
			return Snapshot{}, err
		}
		defer src.Close()
		a.driveLevels, a.input.levels = a.input.levels, pa.NewCCDF(a.scope.symbolSamples())
		a.reset()
		if err := a.read(ctx, src); err != nil {
			return Snapshot{}, err
		}
	}
	s := a.Snapshot()
	if o.LeastOBO {
		err = a.searchLeast(ctx, &s)
	}
	return s, err
}

func (a *Analyser) read(ctx context.Context, src radio.Source) error {
	r := input.Reconstruction{
		ToHz: a.RateHz(), ShiftHz: a.scope.Signal.LOOffsetHz,
		Limit: input.SamplesIn(a.options.Duration, src), Progress: a.options.Progress,
	}
	if err := r.Run(ctx, src, a.Write); err != nil {
		return err
	}
	return a.Flush()
}
