package power

import (
	"context"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/link/internal/fit"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/link/internal/send"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// Levels are a fit's RMS as it is sent, and the highest that it may be given. They are zero if they were not measured.
type Levels struct{ SentDBFS, MostDBFS float64 }

// MostDBFS is the RMS of a signal that is not fitted, when its level is left to it.
func MostDBFS(ctx context.Context, signal plan.Signal) (float64, error) {
	signal = signal.Typical()
	signal.LevelDBFS = nil
	opening, err := send.Open(ctx, signal, nil, send.Options{Repeat: true}, fit.OpeningSubframes(signal))
	return decibel.FromPower(vec.On(simd.Best()).Energy(opening.Samples) / float64(len(opening.Samples)) / signal.Duty(fit.OpeningSubframes(signal))), err
}

// Search is fit.Search, but for an amplifier in dBm a level only scales the fit that is found without one, while
// that passes. A search at each level would find another drive, and so spoil the level that was named to reach it.
func Search(ctx context.Context, signal plan.Signal, r fit.Request) (fit.Result, Levels, error) {
	if _, known := r.Amplifier.Rating(); !known {
		found, err := fit.Search(ctx, signal, r)
		return found, Levels{}, err
	}
	free, level := signal, signal.LevelDBFS
	free.LevelDBFS = nil
	found, err := fit.Search(ctx, free, r)
	if err != nil {
		return found, Levels{}, err
	}
	mostDBFS, _, err := look(ctx, found, r, false)
	if err != nil || level == nil {
		return found, Levels{mostDBFS, mostDBFS}, err
	}
	scaled := found
	if scaled.Signal.LevelDBFS = level; found.Signal.DPD != nil {
		scaled.Signal.DPD = new(*found.Signal.DPD)
		scaled.Signal.DPD.Gain *= decibel.ToAmplitude(*level - mostDBFS)
	} else { // clipping sets its level on random blocks, from which a short payload strays
		sentDBFS, _, err := look(ctx, scaled, r, false)
		if err != nil {
			return found, Levels{}, err
		}
		scaled.Signal.LevelDBFS = new(2**level - sentDBFS)
	}
	sentDBFS, figures, err := look(ctx, scaled, r, true)
	const lostDB = 0.05 // to rounding; with more, a margin for the drive would no longer hold
	holds := figures.Pass() && (r.MarginDB == 0 || figures.MarginDB > found.Figures.MarginDB-lostDB)
	if scaled.Figures = figures; err == nil && (holds || !found.Figures.Pass()) {
		return scaled, Levels{sentDBFS, mostDBFS}, nil
	}
	if found, err = fit.Search(ctx, signal, r); err == nil {
		sentDBFS, _, err = look(ctx, found, r, false)
	}
	return found, Levels{sentDBFS, mostDBFS}, err
}

// look measures a fit's opening as it will be written, without its silence. The figures hold only if it is judging.
func look(ctx context.Context, found fit.Result, r fit.Request, judging bool) (levelDBFS float64, f check.Figures, err error) {
	if !found.Signal.HasSlots() || found.Signal.SoundsBeside() && found.Signal.Period() > fit.OpeningSubframes(found.Signal) {
		found.Signal = found.Signal.Typical()
	}
	opening, err := send.Open(ctx, found.Signal, r.Payload, r.Send, fit.OpeningSubframes(found.Signal))
	if err != nil {
		return 0, f, err
	}
	if r.Bits != 0 {
		vec.Quantise(opening.Samples, r.Bits, 1)
	}
	open := func() radio.Source {
		return radio.FromSamples(opening.Samples, radio.Info{RateHz: found.Signal.OutputHz()})
	}
	o := check.Options{Limits: check.Limits{Limits: r.Limits, EVMPercent: found.EVMBudgetPercent}, ChannelOnly: !judging}
	if judging {
		if o.Amplifier, err = pa.NewAmplifier(r.Amplifier); err != nil {
			return 0, f, err
		}
		o.IBODB, o.DesignOBODB, o.Reopen = &found.Figures.IBODB, found.OBODB, func() (radio.Source, error) { return open(), nil }
	}
	seen, err := check.Run(ctx, found.Signal, open(), o)
	if err != nil {
		return 0, f, err
	}
	return decibel.FromPower(seen.InputLevels.MeanPower()), seen.Figures, nil
}
