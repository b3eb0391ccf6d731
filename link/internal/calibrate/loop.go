package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/gmp"
	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/link/internal/drive"
	"github.com/lowcrest/lowcrest/link/internal/fit"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/link/internal/send"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// The number of captures in a loop.
const usualCaptures, mostCaptures = 4, 20

// Loop sends a probe and measures the amplifier. Then it sends a signal fitted to that model, judges its capture,
// and refines the model with it, again and again.
type Loop struct {
	Ends
	Signal plan.Signal
	// Fit is what each fit asks for. Its amplifier, if that is measured, takes the probe's place.
	Fit           fit.Request
	Captures      int
	ProbePeakDBFS float64
	// Each is told of a round as it ends.
	Each func(Round)
}

// Round is one capture.
type Round struct {
	*Result
	// Fitted is the model that the signal was fitted to, or nil for the probe. Only then are there figures.
	Fitted              *pa.Measurement
	Predicted, Captured check.Figures
}

// betterThan puts a pass first, and then the least back-off; among failures, the nearest miss.
func (r Round) betterThan(other Round) bool {
	switch a, b := r.Captured, other.Captured; {
	case r.Fitted == nil || other.Fitted == nil:
		return other.Fitted == nil
	case a.Pass() != b.Pass():
		return a.Pass()
	case a.Pass():
		return a.OBODB <= b.OBODB
	default:
		return a.MarginDB >= b.MarginDB
	}
}

// roundDuration of signal is sent over and over. It is whole frames.
const roundDuration = 20 * time.Millisecond

// Run returns the number of the best round, from 1, and the model that it has proved, or else the probe's.
// They stand even with an error, unless the number is 0.
func (l Loop) Run(ctx context.Context) (best int, model *pa.Measurement, err error) {
	if err := l.prepare(); err != nil {
		return 0, nil, refusal{err}
	}
	return l.run(ctx)
}

// ErrBench is link.ErrBench.
var ErrBench = errors.New("the loop cannot run on these ends, or with these options")

type refusal struct{ error }

func (refusal) Is(target error) bool { return target == ErrBench }

// prepare makes every refusal that needs neither end, and settles the capture's rate and the converter's bits.
func (l *Loop) prepare() error {
	switch {
	case l.Captures < 0 || l.Captures > mostCaptures:
		return fmt.Errorf("%d captures are out of range: use 1 to %d", l.Captures, mostCaptures)
	case !(l.ProbePeakDBFS >= -60 && l.ProbePeakDBFS <= 0):
		return fmt.Errorf("a probe's peak of %g dBFS is out of range: use -60 to 0", l.ProbePeakDBFS)
	case l.ProbePeakDBFS != 0 && l.Fit.Amplifier.Measured != nil:
		return errors.New("a model to start from sets the peak, and no probe is sent: leave out the model, or the probe's peak")
	case l.Signal.LOOffsetHz != 0 || l.Signal.LevelDBFS != nil:
		return errors.New("a measured model sets the signal's level and cancels its leak: leave out the level and the LO offset")
	}
	if err := l.Validate(); err != nil {
		return err
	}
	if set := l.radio(); set != nil {
		if err := drive.SameRadio(&l.Fit.Amplifier, pa.Radio(*set)); err != nil {
			return err
		}
	}
	rateHz := l.Signal.OutputHz()
	to, err := radio.Describe(l.Send, radio.Info{RateHz: rateHz}, l.Dest)
	if err != nil {
		return err
	} else if bits := to.Format.Bits(); bits > 0 {
		l.Fit.Bits = cmp.Or(l.Fit.Bits, bits)
		l.Fit.SurvivedBits = cmp.Or(l.Fit.SurvivedBits, l.Fit.Bits)
	}
	if radio.DriverOf(l.Capture) != nil {
		err = l.tuneCapture(rateHz)
	} else if from, _ := radio.Identify(l.Capture); from.Format == "" {
		l.Source.Format = cmp.Or(l.Source.Format, radio.CF32)
	}
	if l.Source.RateHz = cmp.Or(l.Source.RateHz, rateHz); err == nil && l.Source.RateHz < l.Signal.Grid.ReachHz()/capturedShare {
		err = fmt.Errorf("a capture at %s cannot hold this signal: use %s or more", units.Rate(l.Source.RateHz), units.Rate(l.Signal.Grid.ReachHz()/capturedShare))
	}
	return err
}

// tuneCapture lets the capturing radio hear as much of the distortion as it can.
func (l *Loop) tuneCapture(sentHz float64) error {
	d, err := radio.DriverOf(l.Capture).Probe(context.Background(), false)
	if err != nil {
		return err
	}
	rateHz := cmp.Or(l.Source.RateHz, min(d.MaxRateHz, max(sentHz, radio.HackRFMaxRateHz)))
	if to, _ := radio.Describe(l.Send, radio.Info{RateHz: sentHz}, l.Dest); to.Driver != nil && d.ID != "" && d.ID == to.Driver.ID {
		if rateHz = cmp.Or(l.Source.RateHz, sentHz); !d.FullDuplex {
			return fmt.Errorf("a %s cannot send and capture at once: use two, and name each by its serial number", d.Name)
		} else if rateHz != sentHz {
			return errors.New("one radio's two directions may share a clock, so they get one rate: leave out the capture's")
		}
	}
	_, err = d.Tune(&l.Source, radio.Need{RateHz: rateHz, Measuring: true, LOOffsetHz: l.Source.Controls.LOOffsetHz})
	return err
}

// radio is the sender's setting, or nil if it is no radio.
func (l Loop) radio() *gmp.Radio {
	if radio.DriverOf(l.Send) == nil {
		return nil
	}
	return &gmp.Radio{FrequencyHz: l.Dest.FrequencyHz, GainDB: l.Dest.Controls.GainDB, Amp: l.Dest.Controls.Amp}
}

func (l Loop) run(ctx context.Context) (best int, model *pa.Measurement, err error) {
	b := newBench(ctx, l.Ends, l.Signal.OutputHz())
	defer b.close()
	var kept Round
	latest := l.Fit.Amplifier.Measured
	for n := 1; n <= cmp.Or(l.Captures, usualCaptures); n++ {
		r, err := l.round(ctx, b, n, latest)
		if err != nil {
			return best, model, cmp.Or(ctx.Err(), fmt.Errorf("round %d: %w", n, err))
		}
		if l.Each(r); r.betterThan(kept) {
			best, model, kept = n, cmp.Or(r.Fitted, r.Model), r
		}
		latest = r.Model
	}
	return best, model, nil
}

func (l Loop) round(ctx context.Context, b *bench, n int, model *pa.Measurement) (r Round, err error) {
	rateHz, reachHz := l.Signal.OutputHz(), l.Signal.Grid.ReachHz()
	var sent []complex64
	signal := l.Signal
	if r.Fitted = model; model == nil {
		// A converter's highest step lies just under full scale.
		sent = probe(int(roundDuration.Seconds()*rateHz), reachHz/rateHz, l.Fit.LimitHz/rateHz, min(decibel.ToAmplitude(l.ProbePeakDBFS), 127.0/128))
	} else {
		signal.Seed += uint64(n) // so that what is left of the last round is not taken for this one
		if sent, r.Predicted, err = l.fitted(ctx, signal, model); err != nil {
			return r, err
		}
	}
	if l.Fit.Bits != 0 {
		vec.Quantise(sent, l.Fit.Bits, 1)
	}
	capture, format, err := b.exchange(sent)
	if err != nil {
		return r, err
	}
	captured := radio.Info{RateHz: l.Source.RateHz, Format: format}
	r.Result, err = Run(ctx, 2*reachHz, radio.FromSamples(capture, captured), radio.FromSamples(slices.Concat(sent, sent), radio.Info{RateHz: rateHz}),
		Options{Previous: model, ModelOnly: true, Looping: true, Radio: l.radio()})
	if err == nil && r.ClippedShare > notableClipping {
		err = r.clipped()
	}
	if err != nil || model == nil {
		return r, err
	}
	r.centre(capture, l.Source.RateHz)
	limits := check.Limits{Limits: l.Fit.Limits, EVMPercent: signal.Grid.Modulation.EVMLimitPercent()}
	seen, err := check.Run(ctx, signal, radio.FromSamples(capture, captured), check.Options{Limits: limits})
	if r.Captured = seen.Figures; err == nil {
		r.Captured.OBODB, r.Captured.IBODB = r.Model.Facts().PeakOutputDBFS-decibel.FromPower(seen.InputLevels.MeanPower()), r.Predicted.IBODB
	}
	return r, err
}

// centre puts a capture's carrier at 0 Hz, the right way round. A mask leaves no room for the two radios' error in frequency.
func (r *Result) centre(capture []complex64, rateHz float64) {
	const leastTurns = 10 // over the capture, for its mean to be the receiver's own
	var mean complex128
	for i, v := range capture {
		if r.Mirrored {
			capture[i] = complex(real(v), -imag(v))
		}
		mean += complex128(capture[i]) / complex(float64(len(capture)), 0)
	}
	if math.Abs(r.CFOHz)*float64(len(capture))/rateHz > leastTurns {
		gmp.Mixer{Leak: gmp.Complex(mean)}.Undo(capture)
	}
	nco.New(-r.CFOHz, rateHz, simd.Best()).Mix(capture, capture)
}

// fitted makes a loop of the test pattern. The capture will settle any doubt of the model's.
func (l Loop) fitted(ctx context.Context, signal plan.Signal, model *pa.Measurement) ([]complex64, check.Figures, error) {
	const mostSubframes = 1 << 20
	request := l.Fit
	request.Amplifier, request.Send.Loop, request.Send.Duration = pa.Model{Measured: model}, true, roundDuration
	found, err := fit.Search(ctx, signal, request)
	if err != nil {
		return nil, found.Figures, err
	}
	opening, err := send.Open(ctx, found.Signal, nil, request.Send, mostSubframes)
	return opening.Samples, found.Figures, err
}
