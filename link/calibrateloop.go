package link

import (
	"cmp"
	"context"

	"github.com/lowcrest/lowcrest/link/internal/calibrate"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// LoopOptions adjust [CalibrateLoop]. The zero value serves for anything but a radio, which needs a frequency.
type LoopOptions struct {
	// Dest is for radio.Create and Source for radio.Open, whose rate is by default the signal's.
	Dest, Source radio.Options
	// Captures is the number of rounds; 0 is 4.
	Captures int
	// ProbePeakDBFS is the peak of the first round's probe. Later rounds drive the amplifier no higher, to about 0.2 dB.
	ProbePeakDBFS float64
	// Round, if not nil, is told of each as it ends, and Preparing follows each fit.
	Round     func(CalibrationRound)
	Preparing Progress
}

// CalibrationRound is one capture of a [CalibrateLoop].
type CalibrationRound struct {
	Calibration *Calibration `json:"calibration"`
	// Predicted is what the model said of its fitted signal, and Captured what came back. They are nil for the probe.
	Predicted *Figures `json:"predicted"`
	Captured  *Figures `json:"captured"`
}

// ErrBench matches a refusal of [CalibrateLoop]'s ends or options, which it makes before it touches either end.
var ErrBench = calibrate.ErrBench

// CalibrateLoop measures an amplifier between dest and source, which are radios, sockets or FIFOs. It sends a probe,
// then signals as c describes them, each fitted to the model so far and refining it. Of c.Fit, which may be nil,
// the amplifier is used only if it is measured, in the probe's place. The probe is not legal on air. No gain is ever changed.
//
// It returns the model whose signal did best, and that round's number, from 1. If a later round fails, they come with its error.
func CalibrateLoop(ctx context.Context, c Config, dest, source string, o LoopOptions) (model *pa.Measurement, best int, err error) {
	// Until there is a model, the band is planned as that of any thorough fit.
	asked := *cmp.Or(c.Fit, new(Fit))
	c.Peak, c.Fit = modem.PeakFit, new(asked)
	c.Fit.Amplifier, c.Fit.Effort, c.Fit.OBODB = pa.Model{Smoothness: 1}, EffortBest, 0
	p, err := c.Plan()
	if d := radio.DriverOf(dest); err == nil && d != nil {
		p, _, err = p.ForRadio(d, &o.Dest)
	}
	if err != nil {
		return nil, 0, err
	}
	loop := calibrate.Loop{
		Ends: calibrate.Ends{Send: dest, Capture: source, Dest: o.Dest, Source: o.Source}, Signal: p.signal, Captures: o.Captures, ProbePeakDBFS: o.ProbePeakDBFS,
		Fit: p.fitRequest(nil, SignalOptions{Preparing: o.Preparing}),
		Each: func(r calibrate.Round) {
			round := CalibrationRound{Calibration: calibrationOf(r.Result)}
			if r.Fitted != nil {
				round.Predicted, round.Captured = new(figuresOf(r.Predicted)), new(figuresOf(r.Captured))
			}
			if o.Round != nil {
				o.Round(round)
			}
		},
	}
	loop.Fit.Amplifier, loop.Fit.Best = asked.Amplifier, asked.Effort == EffortBest
	best, model, err = loop.Run(ctx)
	return model, best, err
}
