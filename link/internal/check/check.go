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

	// Amplifier, if not nil, is driven to OBODB or IBODB, or else to the least back-off, or else keeps its gain.
	Amplifier    *pa.Amplifier
	OBODB, IBODB *float64
	LeastOBO     bool
	// DesignOBODB is the back-off at which a predistorted signal is likeliest to pass, or 0.
	DesignOBODB float64

	ChannelOnly bool
	Duration    time.Duration
	Reopen      func() (radio.Source, error)
	Progress    func(samples int64)

	amplifierOversample int // in place of AmplifierOversample, to test that
}

// Run measures src to its end.
func Run(ctx context.Context, signal plan.Signal, src radio.Source, o Options) (Snapshot, error) {
	a, err := NewAnalyser(signal, src.Info().RateHz, o)
	if err != nil {
		return Snapshot{}, err
	}
	defer a.Close()
	if o.Reopen != nil && (o.OBODB != nil || o.IBODB != nil) {
		// The drive is set on the whole signal: near saturation, 0.01 dB of back-off is 0.1 dB of margin.
		if a.driveLevels, err = a.readLevels(ctx, src); err != nil {
			return Snapshot{}, err
		}
		if src, err = o.Reopen(); err != nil {
			return Snapshot{}, err
		}
		defer src.Close()
	}
	if err := a.read(ctx, src, a.Write); err != nil {
		return Snapshot{}, err
	}
	if err := a.Flush(); err != nil {
		return Snapshot{}, err
	}
	s := a.Snapshot()
	if o.LeastOBO {
		err = a.searchLeast(ctx, &s)
	}
	return s, err
}

func (a *Analyser) read(ctx context.Context, src radio.Source, use func([]complex64) error) error {
	r := input.Reconstruction{
		ToHz: a.RateHz(), ShiftHz: a.scope.Signal.LOOffsetHz, ShiftFirst: a.scope.shiftsFirst,
		Limit: input.SamplesIn(a.options.Duration, src), Progress: a.options.Progress,
	}
	return r.Run(ctx, src, use)
}

// readLevels counts the power of the source's bursts, at the coarse rate: that moves no back-off by 0.001 dB.
func (a *Analyser) readLevels(ctx context.Context, src radio.Source) (*pa.CCDF, error) {
	counter := levelCounter{pa.NewCCDF(0)}
	gate := a.coarse.newGate(counter)
	err := a.read(ctx, src, func(samples []complex64) error {
		gate.Write(samples)
		return nil
	})
	gate.Close()
	return counter.levels, err
}

type levelCounter struct{ levels *pa.CCDF }

func (c levelCounter) Signal(samples []complex64) { c.levels.Write(samples) }
func (c levelCounter) Restart()                   { c.levels.Reset() }
func (levelCounter) Silence([]complex64)          {}
func (levelCounter) End()                         {}
