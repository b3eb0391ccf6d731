package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/playback"
)

func playCommand() cli.Command {
	return cli.Command{
		Name:    "play",
		Aliases: []string{"convert", "replay", "record", "capture", "resample"},
		Summary: "send, convert or record samples, or lower their peaks",
		Usage:   "SOURCE -o DEST",
		Examples: []string{
			"lowcrest play demo.sigmf-meta -o hackrf --freq 915M --repeat",
			"lowcrest play demo.sigmf-meta -o demo.cs8 --rate 15.36M",
			"lowcrest play capture.cs16 --in-rate 10M -o capture.wav --rate 8M",
			"lowcrest play hackrf -o capture.sigmf-meta --freq 915M --duration 1s",
			"lowcrest play demo.sigmf-meta -o pub+tcp://:5555 --repeat --gap 10ms",
			"lowcrest play other.cf32 --rate 61.44M -o low.cf32 --peak clip --evm-budget 8",
		},
		About:   "SOURCE is a recording (raw, SigMF, WAV, text, NumPy, MATLAB), - for stdin, a radio, or a ZeroMQ address. Samples keep their level unless --level is given.",
		MinArgs: 1, MaxArgs: 1, BlankReport: nothingSent,
		Setup: func(f *cli.FlagSet) cli.Action {
			x := &playFlags{f: f, conversionFlags: declareConversion(f)}
			f.Group("Output")
			f.OptionalNumber(&x.options.LevelDBFS, "level", "dBFS", "RMS level").Within(link.MinLevelDBFS, 0).ByDefault("the source's")
			f.Duration(&x.options.Start, "start", "leave out this much of the source's beginning").MistakenFor("skip", "seek")
			f.Length(&x.options.Duration, "stop after this much")
			f.Toggle(&x.options.Repeat, "repeat", "play again and again, until --duration or Ctrl-C").MistakenFor("loop")
			f.Duration(&x.options.Gap, "gap", "silence between repeats")
			f.Toggle(&x.options.Force, "force", "go on though the rate cuts the signal, it is already fitted, or it would splatter on air")
			x.web = declareWeb(f)
			x.peak = declareTreatment(f)
			x.radio = declareRadio(f, sending|receiving)
			return x.web.around(x.run, x.dest)
		},
	}
}

type playFlags struct {
	*conversionFlags
	f       *cli.FlagSet
	radio   *radioFlags
	peak    *treatmentFlags
	web     *webFlags
	options link.PlayOptions

	lines cli.Summary
}

func (x *playFlags) run(ctx context.Context, s *cli.Session, args []string) (err error) {
	ctx, lost := context.WithCancel(ctx)
	defer lost()
	name := args[0]
	if x.options.Treatment, err = x.peak.treatment(); err != nil {
		return err
	}
	x.peak.amplifier.warn(s)
	if err := x.options.Validate(name, x.dest.name); err != nil {
		return playRefusal(name, err)
	}
	source, err := x.openSource(ctx, s, name)
	if err != nil {
		return err
	}
	defer source.Close()
	source = warnIfShort(s, source, name, playedLength(x.options))
	x.lines = append(cli.Summary{{Label: "Source", Text: describeSource(name, source.Info())}}, x.lines...)
	s.Report(sourceReportOf(source.Info()))

	var p *link.Playback
	status, done := s.Progress(), int64(0)
	samples, input, recording, err := x.watchInput(name, source, status)
	if err != nil {
		return err
	}
	detail := func() string { return input.Status(describeLength(done, p.Info.RateHz) + " played") }
	x.options.Progress = func(samples int64) {
		done = samples
		status.Update(samples, p.Info.Samples, detail)
	}
	x.radio.controls.Lost = lost
	if p, err = x.plan(ctx, s, name, samples); err != nil {
		return err
	}
	defer p.Close()
	if err := x.dest.plan(p.Info); err != nil {
		return err
	}
	if x.dest.dryRun {
		s.Report(link.PlayReport{Samples: p.Info.Samples, RateHz: cmp.Or(p.Info.RateHz, math.NaN()), Bytes: x.dest.endpoint.Bytes(p.Info.Samples), Treated: p.Expected})
		if p.Expected != nil {
			describePlayFit(s, x.options.Treatment, p.Expected, &x.lines)
			describeTreated(x.options.Treatment, p.Expected, &x.lines)
		}
		x.lines.Addf("Output", "%s", x.dest.describe(p.Info.Samples, p.Info.RateHz))
		return s.Print(x.lines.String())
	}
	if err := x.dest.spareTerminal(s); err != nil {
		return err
	}
	if !recording {
		if err := x.watchOutput(s, p); err != nil {
			return err
		}
	}
	started := false
	report, err := p.Run(func() {
		if started = true; x.dest.endpoint.Paced { // the run may be long, so the plan comes first
			if p.Expected != nil {
				describePlayFit(s, x.options.Treatment, p.Expected, &x.lines)
			}
			s.Summarise(x.lines)
			x.lines = nil
		}
	})
	if !started {
		return refused(err)
	}
	closeErr := closeReceived(s, source)
	return cmp.Or(x.conclude(s, source.Info(), p.Info.RateHz, report, err), closeErr)
}

func (x *playFlags) openSource(ctx context.Context, s *cli.Session, name string) (radio.Source, error) {
	if !isRadio(name) {
		return x.open(ctx, s, name)
	}
	// --freq tunes the source, whose own label then allows for the LO offset.
	o := &x.source.options
	o.FrequencyHz, x.dest.options.FrequencyHz = x.dest.options.FrequencyHz, 0
	driver, err := x.radio.listen(ctx, s, name, o, radio.Need{RateHz: cmp.Or(o.RateHz, x.rateHz)}, &x.lines)
	if err != nil {
		return nil, err
	}
	info := radio.Info{Format: driver.Format, RateHz: o.RateHz}
	if err := x.dest.plan(info); err != nil || x.dest.dryRun { // neither touches the radio
		return radio.FromSamples(nil, info), err
	}
	return x.open(ctx, s, name)
}

// plan hands the flags to the library, and describes what it makes of them.
func (x *playFlags) plan(ctx context.Context, s *cli.Session, name string, source radio.Source) (*link.Playback, error) {
	o := x.options
	o.RateHz, o.Source, o.Dest = x.rateHz, x.source.options, connect(s, x.dest.options)
	o.Dest.Controls, o.Dest.Inputs = x.radio.controls, append(o.Dest.Inputs, x.f.Inputs()...)
	if x.f.Given("lo-offset") && !isRadio(name) {
		o.LOOffsetHz = &x.radio.controls.LOOffsetHz
	}
	var driver *radio.Driver
	if isRadio(x.dest.name) {
		var err error
		if driver, o.Dest.Controls, err = x.radio.ask(ctx, x.dest.name, sending, o.Dest); err != nil {
			return nil, err
		}
	}
	p, err := link.NewPlayback(ctx, source, name, x.dest.name, o)
	if p != nil && p.Tuning != nil {
		announce(s, driver, sending, *p.Tuning, p.Dest, &x.lines)
	}
	if err != nil {
		return nil, playRefusal(name, err)
	}
	if x.dest.options = p.Dest; o.LevelDBFS != nil {
		x.lines.Addf("Level", "RMS %.1f dBFS, from %.1f", *o.LevelDBFS, p.SourceDBFS)
	}
	if p.Expected != nil {
		x.lines.Addf("Bands", "%s", describeBands(p.Expected.Bands, len(o.Treatment.Occupied) > 0))
	}
	return p, nil
}

// playRefusal gives an error of planning its exit status, and names the flags that would cure it.
func playRefusal(source string, err error) error {
	_, saturates := errors.AsType[*playback.SaturationError](err)
	switch {
	case saturates:
		return fmt.Errorf("%w: scale them with --level, such as --level -15, or use --force", err)
	case errors.Is(err, link.ErrVanishes):
		return fmt.Errorf("%w, so the radio was not keyed: scale the samples with --level, such as --level -15, or give their true --full-scale; --force sends the zeros", err)
	case errors.Is(err, playback.ErrUnmeasurable), errors.Is(err, link.ErrUntreatable), errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, link.ErrFitted):
		return cli.Usagef("%w, or use --force", err)
	case errors.Is(err, radio.ErrFormat):
		return refused(err)
	case errCuts(err) != nil:
		return cli.Usagef("%w, or --force to cut it", errCuts(err))
	case errors.Is(err, link.ErrNoRate):
		return errNoRate(source)
	case errors.Is(err, link.ErrEndless):
		return cli.Usagef("--repeat would fill the disk: add --duration")
	case errors.Is(err, link.ErrFitNeedsRate):
		return cli.Usagef("%w: run tx again with this destination or --rate, or use --force", err)
	case errors.Is(err, playback.ErrStream):
		return cli.Usagef("%w (--level)", err)
	}
	return cli.AsUsage(err)
}

// conclude reports how the run ended. Ctrl-C is the normal end of an endless one.
func (x *playFlags) conclude(s *cli.Session, from radio.Info, rateHz float64, r link.PlayReport, err error) error {
	s.Report(r)
	underruns := reportUnderruns(s, r.Underruns, r.UnderrunsUnknown)
	interrupted := errors.Is(err, context.Canceled) && r.Samples > 0
	if err != nil && !interrupted && !errors.Is(err, link.ErrKept) {
		return err
	}
	if r.Treated != nil {
		describePlayFit(s, x.options.Treatment, r.Treated, &x.lines)
		describeTreated(x.options.Treatment, r.Treated, &x.lines)
	}
	x.lines.Addf("Output", "%s", x.dest.describe(r.Samples, rateHz))
	if x.dest.endpoint.Paced {
		x.lines.Addf("Underruns", "%s", underruns)
	}
	x.dest.hint(&x.lines, rateHz, false)
	s.Summarise(x.lines)
	if r.SaturatedSamples > 0 {
		s.Warnf("%s saturated, which spreads the spectrum: set a lower level, such as --level -15", units.Count(r.SaturatedSamples, "sample"))
	}
	x.dest.warnOfRounding(s, x.options.LevelDBFS)
	const notable = 0.05
	if r.RemovedShare > notable {
		s.Warnf("%.0f %% of the source's power lay outside the band that %s keeps, and was filtered out", 100*r.RemovedShare, units.Rate(rateHz))
	}
	switch {
	case !interrupted:
		return err
	case from.Samples > 0 && !x.options.Repeat:
		return fmt.Errorf("%w before the recording's end; the output is valid, and shorter", err)
	}
	return nil
}
