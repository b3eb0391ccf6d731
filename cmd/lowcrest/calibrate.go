package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/verdict"
	"github.com/lowcrest/lowcrest/internal/outfile"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

func calibrateCommand() cli.Command {
	return cli.Command{
		Name:    "calibrate",
		Aliases: []string{"linearise", "linearize", "dpd"},
		Summary: "measure an amplifier between two radios or streams, for --pa",
		Usage:   "--send DEST --capture SOURCE -o amp.json",
		Examples: []string{
			"lowcrest calibrate --send hackrf:0001 --capture hackrf:0002 --freq 915M --gain 30 -o amp.json",
			"lowcrest calibrate --send tcp://:5555 --capture tcp://localhost:5556 --rate 46.08M -o amp.json",
		},
		About: "It sends a probe, then fitted signals that refine the model, and keeps the model that did best. " +
			"The probe is not legal on air: use a dummy load. No gain is ever changed. With recordings, use check --reference.",
		BlankReport: `{"rounds":[],"best_round":null}`,
		Setup:       func(f *cli.FlagSet) cli.Action { return declareCalibrate(f).run },
	}
}

type calibrateFlags struct {
	f       *cli.FlagSet
	signal  *signalFlags
	fit     *fitFlags
	radio   *radioFlags
	options link.LoopOptions

	send, capture, model, plot string
}

func declareCalibrate(f *cli.FlagSet) *calibrateFlags {
	c := &calibrateFlags{f: f, options: link.LoopOptions{Captures: 4}}
	o := &c.options
	f.Group("Bench")
	f.Path(&c.send, "send", "DEST", "what feeds the amplifier: a radio, a ZeroMQ address or a FIFO").Naming(destFiles).MistakenFor("tx", "to").Required()
	f.Path(&c.capture, "capture", "SOURCE", "what hears it, likewise").Reads().Naming(radio.Files).MistakenFor("rx", "from", "receive").Required()
	f.Output(&c.model, "FILE", "the model, as .json").Refines("pa", isModelFile).Required()
	f.Path(&c.plot, "plot", "FILE", "draw the last round: .png, .svg or .pdf").MistakenFor("chart")
	cli.Integer(f, &o.Captures, "captures", "rounds, the probe's included").Within(1, 20)
	f.Number(&o.ProbePeakDBFS, "probe-peak", "dBFS", "the probe's peak, which later rounds keep to").Within(-60, 0).MistakenFor("level")
	frequencyFlag(f, &o.Dest.FrequencyHz, "tunes the radios")
	c.signal = declareSignal(f, false)
	f.Group("Bench")
	rateFlag(f, &c.signal.cfg.RateHz, "rate", "sample rate").ByDefault("4 times nominal; a radio's best")
	rateFlag(f, &o.Source.RateHz, "capture-rate", "the capture's").ByDefault("--rate; for a second radio, 20M or more")
	formatFlag(f, &o.Dest.Format, "format", "the samples sent to a stream").ByDefault("from its name, else cf32").Advanced()
	formatFlag(f, &o.Source.Format, "capture-format", "those of the capture").ByDefault("from its name, else cf32").Advanced()
	declareCorrections(f, &o.Source, "the capture's")
	c.fit = declareFitFlags(f, "a model to start from, in place of the probe")
	c.radio = declareRadio(f, sending|receiving)
	return c
}

// calibrateReport has the figures of the round that was kept.
type calibrateReport struct {
	Rounds  []link.CalibrationRound `json:"rounds"`
	Best    int                     `json:"best_round"`
	ErrorDB float64                 `json:"model_error_db"`
}

func (c *calibrateFlags) run(ctx context.Context, s *cli.Session, _ []string) error {
	cfg, err := c.plan(ctx, s)
	if err != nil {
		return err
	}
	var rounds []link.CalibrationRound
	var warned []string
	c.options.Preparing, c.options.Round = s.Progress(), func(r link.CalibrationRound) {
		rounds = append(rounds, r)
		s.Summarise(cli.Summary{{Label: fmt.Sprintf("Round %d", len(rounds)), Text: describeRound(r)}})
		for _, warning := range r.Calibration.Warnings { // each kind once, though its figures change
			if kind := warning[:min(len(warning), 24)]; !slices.Contains(warned, kind) {
				warned = append(warned, kind)
				s.Warn(adviseOnCapture(warning, c.options.Source.Mirrored))
			}
		}
	}
	model, best, err := link.CalibrateLoop(ctx, cfg, c.send, c.capture, c.options)
	if errors.Is(err, link.ErrBench) {
		return cli.AsUsage(err)
	} else if model == nil {
		return refused(err)
	}
	s.Report(calibrateReport{rounds, best, model.Facts().ErrorDB})
	ctx = context.WithoutCancel(ctx) // what the rounds so far have found outlives Ctrl-C
	if writeErr := outfile.Write(ctx, c.model, model.Write); writeErr != nil {
		return errors.Join(err, writeErr)
	}
	kept, proof := rounds[best-1].Captured, "from the probe alone, and not tried on a signal"
	if kept != nil {
		proof = fmt.Sprintf("the model that round %d tried; use it at the same gain and rate, with tx --peak fit --pa", best)
	}
	s.Summarise(cli.Summary{{Label: "Kept", Text: c.model + ": " + proof}})
	if kept != nil && kept.Verdict == link.Incomplete {
		s.Warnf("nothing failed, but the capture does not prove the model: %s; confirm the signal on a spectrum analyser, or use a higher --capture-rate",
			verdict.WhyIncomplete(&link.Report{Figures: *kept}))
	}
	if c.plot != "" {
		err = errors.Join(err, chart.Calibration(rounds[len(rounds)-1].Calibration).Save(ctx, c.plot))
	}
	if err == nil && kept != nil && kept.Pass && math.IsNaN(kept.ACLRDB) {
		return errors.New("the capture does not hold the adjacent channels, so the model is not proved: use a --rate and a --capture-rate of three times the channel's width or more")
	}
	if err == nil && kept != nil && !kept.Pass {
		return fmt.Errorf("no round met the limits: the best misses its %s limit by %.1f dB, which may be the capture's own noise: "+
			"try more --captures, a cleaner capture, or --obo for more back-off", kept.Binding.Title(), -kept.MarginDB)
	}
	return err
}

// plan makes the refusals that touch neither end, and completes the options.
func (c *calibrateFlags) plan(ctx context.Context, s *cli.Session) (link.Config, error) {
	plan, err := c.signal.plan(ctx, radio.Info{})
	if err != nil {
		return link.Config{}, err
	}
	cfg, o, a := plan.Config(), &c.options, c.fit.amplifier
	o.Source.FrequencyHz = o.Dest.FrequencyHz
	o.Dest, o.Source = connect(s, o.Dest), connect(s, o.Source)
	switch {
	case !isModelFile(c.model):
		return cfg, cli.Usagef("the model is written as JSON: end its name in .json, such as -o amp.json")
	case a.model != nil && !a.keepsLevels():
		return cfg, cli.Usagef("calibrate measures the amplifier: leave out --pa, or give it a model to refine, such as amp.json")
	case c.f.Given("peak") && cfg.Peak != modem.PeakFit:
		return cfg, cli.Usagef("calibrate always sends --peak fit: leave out --peak")
	case c.f.Given("lo-offset"):
		return cfg, cli.Usagef("the model cancels the carrier leak, so a fit to it has no LO offset: leave out --lo-offset")
	case c.send == "-" && s.WantJSON:
		return cfg, cli.Usagef("the samples and --json cannot both go to standard output")
	}
	if err := cmp.Or(needFrequency(c.send, o.Dest), needFrequency(c.capture, o.Source), checkResults(c.plot, c.model)); err != nil {
		return cfg, err
	}
	if c.send == "-" && cli.TerminalWidth(s.Stdout) > 0 {
		return cfg, cli.Usagef("samples would flood this terminal: pipe the output, or give --send a FIFO")
	}
	if isRadio(c.capture) {
		if _, o.Source.Controls, err = c.radio.ask(ctx, c.capture, receiving, o.Source); err != nil {
			return cfg, err
		}
		o.Source.Controls.FilterHz = 0 // the capture's must show the neighbours
	}
	if isRadio(c.send) {
		if _, o.Dest.Controls, err = c.radio.ask(ctx, c.send, sending, o.Dest); err != nil {
			return cfg, err
		}
		cli.RefuseSuspension()
		s.Warnf("the probe drives the amplifier into compression at --gain %d, and is not legal on air: it must end in a dummy load", o.Dest.Controls.GainDB)
	}
	cfg.Peak = modem.PeakFit
	cfg.Fit, err = c.fit.over(cfg.Fit, cfg.Profile, plan.Grid(), o.Dest.FrequencyHz)
	return cfg, err
}

func describeRound(r link.CalibrationRound) string {
	c := r.Calibration
	model := fmt.Sprintf("the model leaves %.1f dB", c.ErrorDB)
	if r.Captured == nil {
		return fmt.Sprintf("probe: a memoryless curve leaves %.1f dB, and %s", c.CurveErrorDB, model)
	}
	f := *r.Captured
	return fmt.Sprintf("%s at %.2f dB of back-off, %s; least margin %s, predicted %+.2f; refined, %s",
		f.Verdict, f.OBODB, f.Summary(), describeMargin(f), r.Predicted.MarginDB, model)
}
