package link

import (
	"context"
	"fmt"
	"math"
	"sync"

	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/pa"
)

// Judge measures a signal held in memory, as often as a search needs, through any amplifier
// at any drive. It gives the figures that [Check] would. One goroutine may use it at a time.
type Judge struct {
	judge *check.Judge
	// amplified has the samples reconstructed, so that an amplifier acts between them too.
	amplified func() *check.Judge
}

// NewJudge returns a judge of samples, which it does not copy. They are centred on the
// carrier, at a whole multiple of the nominal rate. For an amplifier it makes a copy at 16 times that rate.
//
// ideal is the same signal made with [modem.Method.Ideal], sample for sample, and both
// start at a subframe. If ideal is nil, EVM and in-band emission are not measured.
func NewJudge(cfg Config, limits Limits, rateHz float64, samples, ideal []complex64) (*Judge, error) {
	p, err := cfg.layOut()
	if err != nil {
		return nil, err
	}
	nominalHz := p.signal.Grid.RateHz()
	oversample := math.Round(rateHz / nominalHz)
	if !(oversample >= 1 && oversample <= 64 && math.Abs(rateHz/nominalHz-oversample) < 1e-9) {
		return nil, fmt.Errorf("a judge needs 1 to 64 whole times the nominal rate of %g Hz, not %g Hz", nominalHz, rateHz)
	}
	scope, err := check.NewScope(p.signal, check.Limits(limits), int(oversample))
	if err != nil {
		return nil, err
	}
	judge, err := check.NewJudge(scope, samples, ideal)
	if err != nil {
		return nil, err
	}
	return &Judge{judge, sync.OnceValue(judge.ForAmplifier)}, nil
}

// Levels returns the distribution of the samples' power, from which [pa.Amplifier.AtOBO] sets a drive.
func (j *Judge) Levels() *pa.CCDF { return j.amplified().Levels() }

// Measure returns the figures of the samples through amp at its present gain, or as they are if amp is nil.
func (j *Judge) Measure(amp *pa.Amplifier) Figures {
	if amp == nil {
		return figuresOf(j.judge.Measure(nil))
	}
	return figuresOf(j.amplified().Measure(amp))
}

// At returns the figures of the samples through amp, driven to an output back-off.
func (j *Judge) At(amp *pa.Amplifier, oboDB float64) (Figures, error) {
	return figuresOrError(j.amplified().At(amp, oboDB))
}

func figuresOrError(f check.Figures, err error) (Figures, error) {
	if err != nil {
		return Figures{}, err
	}
	return figuresOf(f), nil
}

// LeastOBO finds the hardest drive of amp that passes, from 0.1 to 30 dB of back-off, and
// returns the figures there, or at the best drive if none passes. hintDB, if not 0, is a
// back-off that the signal was made for.
func (j *Judge) LeastOBO(ctx context.Context, amp *pa.Amplifier, hintDB float64) (Interval, Figures, error) {
	in, f, err := j.amplified().LeastOBO(ctx, amp, hintDB)
	figures, err := figuresOrError(f, err)
	return intervalOf(in), figures, err
}

// Interval is a range of output back-off over which a signal passes.
type Interval struct {
	// LeastDB is the least back-off that passes, or NaN if none does.
	LeastDB float64 `json:"least_obo_db"`
	// Binding is the limit that fails just below LeastDB. It is empty if the signal passes
	// at the hardest drive tried. If nothing passes, it is the one that fails at the best drive.
	Binding TestName `json:"least_obo_limit"`
	// MostDB is where more back-off starts to fail, as with a predistorted signal, or +Inf.
	MostDB float64 `json:"most_obo_db"`
}

func intervalOf(in check.Interval) Interval {
	return Interval{in.LeastDB, TestName(in.Binding), in.MostDB}
}
