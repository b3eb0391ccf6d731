package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/live"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/udp"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
)

const nothingSent = `{"samples":0,"sample_rate_hz":null,"saturated_samples":0,"underruns":0}`

var errRepeatFillsDisk = cli.Usagef("--repeat would fill the disk: add --duration, or use --loop and let the player repeat the file")

func txCommand() cli.Command {
	return cli.Command{
		Name:    "tx",
		Aliases: []string{"transmit", "send", "modulate", "generate"},
		Summary: "turn a file, a pipe or a test pattern into a low-PAPR signal",
		Usage:   "[PAYLOAD] -o DEST",
		Examples: []string{
			"lowcrest tx photo.jpg -o demo.sigmf-meta",
			"lowcrest tx photo.jpg -o hackrf --freq 915M --gain 20 --redundancy 20%",
			"lowcrest tx udp://:5000 -o hackrf --freq 435M --bandwidth 1.4 --push-to-talk",
			"lowcrest tx photo.jpg -o fit.sigmf-meta --peak fit --pa datasheet:gain=30,p1db=37,psat=39",
			"lowcrest tx -o test.cs8 --bandwidth 10 --rate 15.36M --loop",
		},
		About:   "PAYLOAD is a file, - for stdin, or udp://:PORT. Without it a test pattern is sent.",
		MaxArgs: 1, BlankReport: nothingSent,
		Setup: func(f *cli.FlagSet) cli.Action {
			x := declareTx(f)
			return x.web.around(x.run, x.dest)
		},
	}
}

type txFlags struct {
	*fitFlags
	f       *cli.FlagSet
	dest    *destFlags
	signal  *signalFlags
	radio   *radioFlags
	options link.SignalOptions
	test    *testSignalFlags
	web     *webFlags

	carrierHz  float64 // 0 if it is not given
	force      bool
	radioPower *link.RadioPower
	checked    *link.Figures // by the preflight, or nil
	socket     *udp.Listener // nil unless the payload is one
}

func declareTx(f *cli.FlagSet) *txFlags {
	x := &txFlags{f: f, dest: declareDest(f), signal: declareSignal(f, true)}
	cfg, o := &x.signal.cfg, &x.options
	x.test = declareTestSignal(f)
	f.Lookup("output").StandIn = "save-settings"
	f.Group("Output")
	rateFlag(f, &cfg.RateHz, "rate", "sample rate").ByDefault("4 times nominal; a radio's best")
	f.OptionalNumber(&cfg.LevelDBFS, "level", "dBFS", "RMS level").
		Within(link.MinLevelDBFS, 0).ByDefault("peaks just under full scale").Advanced()
	f.Length(&o.Duration, "length of the test pattern ("+units.Duration(link.PatternDuration)+"), or a limit on any signal")
	f.Toggle(&o.Repeat, "repeat", "send again and again, until --duration or Ctrl-C")
	f.Duration(&o.Gap, "gap", "silence between repeats").Advanced()
	f.Duration(&o.Burst, "burst", "length of the test pattern between gaps").ByDefault(units.Duration(link.PatternBurst)).Advanced()
	f.Toggle(&o.Loop, "loop", "write whole frames whose end joins their start").Advanced() // an example shows it
	f.Number(&o.RedundancyPercent, "redundancy", "%", "add this much parity, to rebuild lost blocks").
		Within(0, frame.MaxRedundancyPercent).MistakenFor("parity", "erasure")
	latencyFlag(f, &o.Latency, "the longest that parity may lag a live payload").ByDefault(units.Duration(link.DefaultLatency)).Advanced()
	f.Toggle(&o.PushToTalk, "push-to-talk", "send nothing while the payload pauses").MistakenFor("ptt", "vox").Advanced()
	f.Threads(&o.Threads).Advanced()
	x.web = declareWeb(f)
	f.Review(func(args []string) { x.ignoreLinkFlags(args) })

	x.fitFlags = declareFitFlags(f, "amplifier to predistort for, or to check a radio's signal through")
	x.radio = declareRadio(f, sending)
	declareRadioPower(f, &x.radioPower)
	f.Lookup("gain").UsedWith("radio-power")
	f.Lookup("amp").UsedWith("radio-power")
	f.Toggle(&x.force, "force", "key the radio even if the signal fails its limits")
	return x
}

func (x *txFlags) run(ctx context.Context, s *cli.Session, args []string) error {
	ctx, lost := context.WithCancel(ctx)
	defer lost()
	if x.f.Given(testSignalFlagNames...) {
		return x.sendTestSignal(ctx, s, args, lost)
	}
	var lines cli.Summary
	plan, err := x.plan(ctx, s, &lines)
	if err != nil {
		return err
	}
	if x.dest.name == "" && !x.dest.dryRun {
		return x.signal.save(ctx, plan.Config(), args...)
	}
	inputs := append(x.f.Inputs(), args...)
	// The fit's search and a FIFO's opening take time, so the plain refusals come first.
	if err := x.dest.plan(radio.Info{RateHz: cmp.Or(x.dest.options.RateHz, plan.Grid().RateHz())}, inputs...); err != nil {
		return err
	}
	if x.options.Repeat && x.options.Duration == 0 && x.dest.endpoint.FillsDisk() {
		return errRepeatFillsDisk
	}
	payload, closePayload, err := x.openPayload(ctx, s, args)
	if err != nil {
		return err
	}
	defer closePayload()

	x.options.Format, x.options.ReadAhead, x.options.Preparing = x.dest.endpoint.Format, x.dest.endpoint.FillsDisk(), s.Progress()
	x.options.Prompt = x.dest.endpoint.Streams(connect(s, x.dest.options))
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
	lines = append(describePlan(s, signal, x.carrierHz), lines...)
	x.describeLink(s, signal.Group(), &lines)
	if err := x.preflight(ctx, s, signal, &lines); err != nil {
		return err
	}
	if err := x.checkLoopback(ctx, s, signal); err != nil {
		return err
	}
	if x.dest.dryRun {
		if slow := signal.Slow(); slow != "" {
			s.Warn(slow)
		}
		s.Report(txPlanReport{info.Samples, info.RateHz, x.dest.endpoint.Bytes(info.Samples)})
		lines.Addf("Output", "%s", x.dest.describe(info.Samples, info.RateHz))
		return s.Print(lines.String())
	}

	if err := signal.Prepare(s.Warn); err != nil {
		return err
	}
	if err := x.web.watchDest(s, x.stream(signal), x.dest.endpoint); err != nil {
		return err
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
	if x.dest.endpoint.Paced || x.options.Datagrams { // the run may be long, so the plan comes first
		s.Summarise(lines)
		lines = nil
	}
	return x.send(s, signal, x.web.Sink(sink), lines)
}

// stream is the signal as the preflight has judged it.
func (x *txFlags) stream(signal *link.Signal) live.Stream {
	stream := live.Stream{Config: signal.Config(), Info: signal.Info()}
	o := &stream.Options
	o.Steady, o.Limits = true, new(x.limits.judging(signal.Plan()))
	o.Limits.CarrierHz = cmp.Or(x.carrierHz, o.Limits.CarrierHz)
	if model := x.model(stream.Config); x.radioPower != nil && x.checked != nil && model != nil {
		o.Amplifier, o.IBODB = model, &x.checked.IBODB
	} else if signal.Fit() == nil && (x.amplifier.driven() || x.amplifier.keepsLevels()) {
		o.Amplifier, o.OBODB = model, x.amplifier.oboDB
	}
	return stream
}

// plan gathers the signal's settings, and plans the radio if there is one.
func (x *txFlags) plan(ctx context.Context, s *cli.Session, lines *cli.Summary) (*link.Plan, error) {
	plan, err := x.signal.plan(ctx, radio.Info{})
	if err != nil {
		return nil, err
	}
	cfg, o := plan.Config(), &x.dest.options
	if x.carrierHz = o.FrequencyHz; x.f.Given("lo-offset") {
		cfg.LOOffsetHz = x.radio.controls.LOOffsetHz
	}
	if err := x.configureFit(&cfg, plan.Grid()); err != nil {
		return nil, err
	}
	var driver *radio.Driver
	if isRadio(x.dest.name) {
		if driver, x.radio.controls, err = x.radio.ask(ctx, x.dest.name, sending, *o); err != nil {
			return nil, err
		}
	}
	if err := x.checkRadioPower(cfg); err != nil {
		return nil, err
	}
	x.amplifier.warn(s)
	if plan, err = cfg.Plan(); err != nil {
		return nil, cli.AsUsage(err)
	}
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
		return nil, cli.AsUsage(err)
	}
	for _, warning := range tuning.Warnings {
		s.Warn(warning)
	}
	announce(s, driver, sending, tuning, *o, lines)
	return plan, nil
}

// refusal gives the errors of making a signal, which are all about the settings, the status of bad usage.
func (x *txFlags) refusal(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return err
	}
	return cli.AsUsage(err)
}

func (x *txFlags) send(s *cli.Session, signal *link.Signal, sink radio.Sink, lines cli.Summary) error {
	info, start, status := signal.Info(), time.Now(), s.Progress()
	speed := func(samples int64) float64 { return float64(samples) / info.RateHz / time.Since(start).Seconds() }
	var done int64
	detail := func() string {
		return fmt.Sprintf("%s sent, %.1fx real time", describeLength(done, info.RateHz), speed(done))
	}
	report, err := signal.Send(sink, func(samples int64) {
		done = samples
		status.Update(samples, info.Samples, detail)
	})
	report.DroppedDatagrams += x.socket.Overflowed()
	s.Report(report)
	underruns := reportUnderruns(s, report.Underruns, report.UnderrunsUnknown)
	interrupted := errors.Is(err, context.Canceled) && (report.Samples > 0 || x.options.Datagrams)
	if err != nil && !interrupted {
		return err
	}
	s.Report(txSpeedReport{float64(report.Samples) / info.RateHz, speed(report.Samples)})

	if report.PayloadBytes > 0 {
		lines.Addf("Payload", "%s", units.Bytes(report.PayloadBytes))
	}
	if x.options.Datagrams {
		lines.Addf("Datagrams", "%d sent, %d dropped", report.Datagrams, report.DroppedDatagrams)
	}
	if report.Samples == 0 {
		s.Summarise(lines)
		s.Warn("no datagram came, so nothing was sent")
		return nil
	}
	lines.Addf("Output", "%s", x.dest.describe(report.Samples, info.RateHz))
	lines.Addf("Levels", "RMS %.1f dBFS, peak %.1f dBFS, %s saturated", report.RMSDBFS, report.PeakDBFS, units.Count(report.SaturatedSamples, "sample"))
	if x.dest.endpoint.Driver != nil {
		lines.Addf("Underruns", "%s", underruns)
	} else if !x.dest.endpoint.Paced && !x.options.Datagrams {
		digits := map[bool]int{false: 1, true: 3}[speed(report.Samples) < 0.1]
		lines.Addf("Speed", "%.*f times real time", digits, speed(report.Samples))
	}
	if fit := signal.Fit(); fit == nil || fit.Figures.Pass { // no command is offered that would put a failed fit on air
		x.dest.hint(&lines, info.RateHz, x.options.Loop)
	}
	s.Summarise(lines)

	if report.SaturatedSamples > 0 && signal.Config().LevelDBFS != nil {
		s.Warnf("%s saturated, which spreads the spectrum: lower --level, or leave it out", units.Count(report.SaturatedSamples, "sample"))
	}
	if report.DroppedDatagrams > 0 {
		s.Warnf("dropped %s that the link had no time for: send less than %s, or use a higher MCS or a wider bandwidth",
			units.Count(report.DroppedDatagrams, "datagram"), units.BitRate(signal.BitRate()))
	}
	x.dest.warnOfRounding(s, signal.Config().LevelDBFS)
	warnOfUnseenPayload(s, signal, report)
	switch {
	case interrupted && report.Cut:
		return fmt.Errorf("%w before the payload's end; what was sent is a valid, shorter signal", err)
	case report.Cut && x.options.RedundancyPercent > 0:
		s.Warnf("--duration ended the signal before the end of the payload and its parity")
	case report.Cut:
		s.Warnf("--duration ended the signal before the payload's end: a receiver will report the rest as missing")
	}
	return nil
}
