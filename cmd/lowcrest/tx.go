package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/lowcrest/lowcrest/internal/ctxio"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
)

const nothingSent = `{"samples":0,"sample_rate_hz":null,"saturated_samples":0,"underruns":0}`

func txCommand() command {
	return command{
		name:    "tx",
		aliases: []string{"transmit", "send", "modulate", "generate"},
		summary: "turn a file, a pipe or a test pattern into a low-PAPR signal",
		usage:   "[PAYLOAD] -o DEST",
		examples: []string{
			"lowcrest tx photo.jpg -o demo.sigmf-meta",
			"lowcrest tx photo.jpg -o hackrf --freq 915M --gain 20",
			"lowcrest tx photo.jpg -o fit.sigmf-meta --peak fit --pa rapp:3",
			"lowcrest tx -o test.cs8 --bandwidth 10 --rate 15.36M --loop",
		},
		about:   "PAYLOAD is a file, or - for stdin. Without it a test pattern is sent.",
		maxArgs: 1, blankReport: nothingSent,
		setup: func(f *flagSet) action { return declareTx(f).run },
	}
}

type txFlags struct {
	f         *flagSet
	dest      *destFlags
	signal    *signalFlags
	amplifier *amplifierFlags
	limits    *limitFlags
	radio     *radioFlags
	options   link.SignalOptions

	driveMarginDB float64
	fitBandHz     float64
	force         bool
}

func declareTx(f *flagSet) *txFlags {
	x := &txFlags{f: f, dest: declareDest(f), signal: declareSignal(f, true)}
	cfg, o := &x.signal.cfg, &x.options
	f.lookup("output").standIn = "save-settings"
	f.group("Output")
	rateFlag(f, &cfg.RateHz, "rate", "sample rate").byDefault("4 times nominal; a radio's best")
	f.optionalNumber(&cfg.LevelDBFS, "level", "dBFS", "RMS level").
		within(link.MinLevelDBFS, 0).byDefault("peaks just under full scale").advanced()
	f.length(&o.Duration, "length of the test pattern, or a limit on any signal").
		byDefault(units.Duration(link.PatternDuration) + " of pattern")
	f.toggle(&o.Repeat, "repeat", "send again and again, until --duration or Ctrl-C")
	f.duration(&o.Gap, "gap", "silence between repeats").advanced()
	f.duration(&o.Burst, "burst", "length of the test pattern between gaps").byDefault(units.Duration(link.PatternBurst)).advanced()
	f.toggle(&o.Loop, "loop", "write whole frames whose end joins their start")
	f.threads(&o.Threads).advanced()

	x.amplifier = declareAmplifier(f, "amplifier to predistort for, or to check a radio's signal through")
	f.number(&x.driveMarginDB, "drive-margin", "dB", "error in drive, either way, that a fit must tolerate").
		within(0, link.MaxFitMarginDB).mistakenFor("margin", "safety-margin").advanced()
	f.frequency(&x.fitBandHz, "fit-band", "band-limit a fit to this distance from the carrier, as a real converter needs").
		within(0, radio.MaxRateHz).advanced()
	x.limits = declareLimits(f)
	x.radio = declareRadio(f, sending)
	f.toggle(&x.force, "force", "key the radio even if the signal fails its limits")
	return x
}

func (x *txFlags) run(ctx context.Context, s *session, args []string) error {
	ctx, lost := context.WithCancel(ctx)
	defer lost()
	var lines summary
	plan, err := x.plan(ctx, s, &lines)
	if err != nil {
		return err
	}
	if x.dest.name == "" && !x.dest.dryRun {
		return x.signal.save(ctx, plan.Config(), args...)
	}
	inputs := append(x.f.inputs(), args...)
	// The fit's search and a FIFO's opening take time, so the plain refusals come first.
	if err := x.dest.plan(radio.Info{RateHz: cmp.Or(x.dest.options.RateHz, plan.Grid().RateHz())}, inputs...); err != nil {
		return err
	}
	if x.options.Repeat && x.options.Duration == 0 && x.dest.endpoint.FillsDisk() {
		return usagef("--repeat would fill the disk: add --duration, or use --loop and let the player repeat the file")
	}
	payload, closePayload, err := openPayload(ctx, s, args)
	if err != nil {
		return err
	}
	defer closePayload()

	signal, err := plan.Signal(ctx, payload, x.options)
	if err != nil {
		return x.refusal(ctx, err)
	}
	defer signal.Close()
	info := signal.Info()
	info.Description = describeSignal(plan)
	if err := x.dest.plan(info); err != nil {
		return err
	}
	lines = append(describePlan(s, signal), lines...)
	if err := x.preflight(s, signal, &lines); err != nil {
		return err
	}
	if x.dest.dryRun {
		s.report(txPlanReport{info.Samples, info.RateHz, x.dest.endpoint.Bytes(info.Samples)})
		lines.addf("Output", "%s", x.dest.describe(info.Samples, info.RateHz))
		return s.print(lines.String())
	}

	x.dest.options.Controls.Live, x.dest.options.Controls.Lost = signal.Live(), lost
	sink, err := x.dest.create(ctx, s, info)
	if err != nil {
		return err
	}
	defer sink.Abort()
	if err := x.signal.save(ctx, signal.Config(), append(args, x.dest.endpoint.Files...)...); err != nil {
		return err
	}
	if x.dest.endpoint.Paced { // the run may be long, so the plan comes first
		s.summarise(lines)
		lines = nil
	}
	return x.send(s, signal, sink, lines)
}

// plan gathers the signal's settings, and plans the radio if there is one.
func (x *txFlags) plan(ctx context.Context, s *session, lines *summary) (*link.Plan, error) {
	plan, err := x.signal.plan(ctx, radio.Info{})
	if err != nil {
		return nil, err
	}
	cfg, o := plan.Config(), &x.dest.options
	if x.f.given("lo-offset") {
		cfg.LOOffsetHz = x.radio.controls.LOOffsetHz
	}
	if err := cmp.Or(x.configureFit(&cfg, plan.Grid()), needFrequency(x.dest.name, *o)); err != nil {
		return nil, err
	}
	if plan, err = cfg.Plan(); err != nil {
		return nil, asUsage(err)
	}
	driver := radio.DriverOf(x.dest.name)
	if driver == nil {
		if o.FrequencyHz != 0 { // a recording is labelled with the centre of its samples
			o.FrequencyHz += cfg.LOOffsetHz
		}
		return plan, nil
	}
	o.Controls = x.radio.controls
	o.Controls.LOOffsetHz = cfg.LOOffsetHz
	plan, tuning, err := plan.ForRadio(driver, o)
	if err != nil {
		return nil, asUsage(err)
	}
	for _, warning := range tuning.Warnings {
		s.warn(warning)
	}
	announce(s, sending, tuning, *o, lines)
	return plan, nil
}

// refusal gives the errors of making a signal, which are all about the settings, the status of bad usage.
func (x *txFlags) refusal(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return err
	}
	return asUsage(err)
}

// openPayload returns nil for the test pattern.
func openPayload(ctx context.Context, s *session, args []string) (payload io.Reader, done func(), err error) {
	switch {
	case len(args) == 0:
		return nil, func() {}, nil
	case args[0] == "-":
		return s.stdin, func() {}, nil
	}
	if info, err := os.Stat(args[0]); err == nil && info.IsDir() {
		return nil, nil, fmt.Errorf("the payload %s is a folder: send one file, such as an archive of it", args[0])
	}
	file, err := ctxio.Open(ctx, args[0], os.O_RDONLY)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot read the payload: %w; give a file that you may read, - for stdin, or none for a test pattern", err)
	}
	return file, func() { _ = file.Close() }, nil
}

func (x *txFlags) send(s *session, signal *link.Signal, sink radio.Sink, lines summary) error {
	info, start, status := signal.Info(), time.Now(), s.progress()
	speed := func(samples int64) float64 { return float64(samples) / info.RateHz / time.Since(start).Seconds() }
	var done int64
	detail := func() string {
		return fmt.Sprintf("%s sent, %.1fx real time", describeLength(done, info.RateHz), speed(done))
	}
	report, err := signal.Send(sink, func(samples int64) {
		done = samples
		status.update(samples, info.Samples, detail)
	})
	s.report(report)
	interrupted := errors.Is(err, context.Canceled) && report.Samples > 0
	if err != nil && !interrupted {
		return err
	}
	s.report(txSpeedReport{float64(report.Samples) / info.RateHz, speed(report.Samples)})

	if report.PayloadBytes > 0 {
		lines.addf("Payload", "%s", units.Bytes(report.PayloadBytes))
	}
	lines.addf("Output", "%s", x.dest.describe(report.Samples, info.RateHz))
	lines.addf("Levels", "RMS %.1f dBFS, peak %.1f dBFS, %s saturated", report.RMSDBFS, report.PeakDBFS, units.Count(report.SaturatedSamples, "sample"))
	if x.dest.endpoint.Driver != nil {
		lines.addf("Underruns", "%d", report.Underruns)
	} else if !x.dest.endpoint.Paced {
		lines.addf("Speed", "%.1f times real time", speed(report.Samples))
	}
	x.dest.hint(&lines, info.RateHz, x.options.Loop)
	s.summarise(lines)

	if report.SaturatedSamples > 0 && signal.Config().LevelDBFS != nil {
		s.warnf("%s saturated, which spreads the spectrum: lower --level, or leave it out", units.Count(report.SaturatedSamples, "sample"))
	}
	x.dest.warnOfRounding(s, signal.Config().LevelDBFS)
	switch {
	case interrupted && report.Cut:
		return fmt.Errorf("%w before the payload's end; what was sent is a valid, shorter signal", err)
	case report.Cut:
		s.warnf("--duration ended the signal before the payload's end: a receiver will report the rest as missing")
	}
	return nil
}
