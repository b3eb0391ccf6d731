package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/link/testsignal"
	"github.com/lowcrest/lowcrest/radio"
)

// liveCheck is how long check listens to a source that has no end.
const liveCheck = time.Second

func checkCommand() cli.Command {
	return cli.Command{
		Name:    "check",
		Aliases: []string{"measure", "analyse", "analyze", "meter", "verify"},
		Summary: "measure a signal, optionally through an amplifier, and judge it",
		Usage:   "SOURCE",
		Examples: []string{
			"lowcrest check demo.sigmf-meta --pa rapp:3 --obo 3 --plot demo.png",
			"lowcrest check demo.sigmf-meta --pa rapp:3 --obo 1:8:0.5 --plot sweep.png",
			"lowcrest check capture.cs8 --rate 15.36M --bandwidth 5 --least-obo --pa rapp:2 --json",
			"lowcrest check capture.sigmf-meta --reference sent.sigmf-meta -o amp.json",
		},
		About: "The verdict is pass, fail (status 1) or incomplete. EVM needs the signal's settings, " +
			"from its metadata or from more flags than --bandwidth. A fit brings its amplifier and limits.",
		MinArgs: 1, MaxArgs: 1,
		BlankReport: `{"verdict":"incomplete","pass":false,"not_measured":["papr_db","aclr_db","mask_margin_db","evm_percent"],` +
			`"papr_db":null,"aclr_db":null,"mask_margin_db":null,"evm_percent":null}`,
		Setup: func(f *cli.FlagSet) cli.Action {
			c := declareCheck(f)
			return c.web.around(c.run, nil)
		},
	}
}

type checkFlags struct {
	f         *cli.FlagSet
	options   link.CheckOptions
	amplifier *amplifierFlags
	limits    *limitFlags
	evmLimit  *float64
	source    *sourceFlags
	signal    *signalFlags
	radio     *radioFlags
	web       *webFlags
	endless   bool // the source is watched until Ctrl-C

	plot, csv string
	strict    bool
	testKind  testsignal.Kind

	reference, curve string
	referenceRateHz  float64
}

func declareCheck(f *cli.FlagSet) *checkFlags {
	c := &checkFlags{f: f}
	c.amplifier = declareAmplifier(f, "measure through this amplifier")
	c.amplifier.declareIBO(f)
	c.amplifier.allowSweep(f)
	f.Toggle(&c.options.LeastOBO, "least-obo", "find the hardest drive that passes")
	f.Toggle(&c.options.AsItIs, "no-pa", "leave out a fitted signal's own amplifier").Advanced()
	c.limits = declareLimits(f)
	f.OptionalNumber(&c.evmLimit, "evm", "%", "your own EVM limit; 0 is none").Within(0, 100).Advanced()
	f.Toggle(&c.strict, "strict", "give status 1 for an incomplete verdict too").Advanced()
	f.Group("Output")
	f.Path(&c.plot, "plot", "FILE", "draw a chart: .png, .svg or .pdf").MistakenFor("chart")
	f.Path(&c.csv, "csv", "FILE", "write the chart's curves as CSV")
	c.web = declareWeb(f)
	f.Group("Calibration")
	f.Path(&c.reference, "reference", "SENT", "measure the amplifier that turned this recording into SOURCE").Reads().Naming(radio.Files).MistakenFor("sent")
	f.Output(&c.curve, "FILE", "for --pa: a .json model or a CSV curve").Refines("pa", isModelFile).ByDefault("the curve, on stdout")
	rateFlag(f, &c.referenceRateHz, "reference-rate", "the reference's sample rate").ByDefault("its own, else --rate").Advanced()
	c.source = declareSource(f)
	f.Length(&c.options.Duration, "stop after this much of the source").ByDefault("all; 1 s of a radio or socket")
	c.signal = declareSignal(f, false)
	cli.Choice(f, &c.testKind, "signal", "read a test signal", testsignal.Kinds()).Advanced()
	c.radio = declareRadio(f, receiving)
	return c
}

func (c *checkFlags) run(ctx context.Context, s *cli.Session, args []string) error {
	name := args[0]
	if err := c.checkUsage(name); err != nil {
		return err
	}
	if e, _ := radio.Identify(name); !c.f.Given("duration") && (e.Driver != nil || e.Kind == radio.ZeroMQ) {
		c.options.Duration, c.endless = liveCheck, c.web.View != nil && !c.options.LeastOBO
	}
	var lines cli.Summary
	if err := c.radio.listenFor(ctx, s, name, c.signal, &c.source.options, radio.Need{Measuring: true}, &lines); err != nil {
		return err
	}
	source, err := c.source.open(ctx, s, name)
	if err != nil {
		return err
	}
	defer source.Close()
	if c.f.Given("duration") {
		source = warnIfShort(s, source, name, c.options.Duration)
	}
	lines.Addf("Source", "%s", describeSource(name, source.Info()))
	if c.reference != "" {
		return c.calibrate(ctx, s, source, lines)
	}
	in := checked{name: name, source: source, samples: source, lines: lines}
	if c.findTestSignal(s, &in) {
		return c.checkTestSignal(ctx, s, in)
	}
	cfg, err := c.prepare(ctx, s, name, source.Info())
	if err != nil {
		return err
	}
	if c.amplifier.sweepDB != nil {
		return c.sweep(ctx, s, cfg, in)
	}
	report, err := c.measure(ctx, s, cfg, in)
	if err = errors.Join(err, closeReceived(s, source)); err != nil {
		return err
	}
	s.Report(report)
	toneLines, toneNotes := c.addTones(ctx, s, in)
	lines = append(lines, toneLines...)
	warnOnce(s, slices.Concat(report.Notes, toneNotes))
	if p, known := powersOf(report.Traces.Model, report.Figures); known {
		s.Report(p)
		lines.Addf("Power", "%v", p)
		warnOfPower(s, report.Traces.Limits.Limits, report.Figures, p.OutputDBm)
	}
	printErr := s.Print(describeCheck(s, lines, report, cfg.HasBlocks()))
	drawErr := c.draw(ctx, func() chart.Figure { return chart.Check(shownName(name, "standard input"), report) })
	if cli.IsClosedPipe(drawErr) {
		drawErr = nil
	}
	// A closed pipe ends a command quietly, but must not hide a failed verdict.
	return cmp.Or(errors.Join(drawErr, checkVerdict(report, c.strict)), printErr)
}

// checkUsage makes the refusals that need no samples.
func (c *checkFlags) checkUsage(source string) error {
	judging := append([]string{"obo", "ibo", "least-obo", "no-pa", "evm", "strict"}, limitFlagNames...)
	switch i := slices.IndexFunc(judging, func(name string) bool { return c.f.Given(name) }); {
	case c.reference != "" && i >= 0:
		return cli.Usagef("--reference measures an amplifier and judges nothing: leave out --%s", judging[i])
	case c.reference != "" && c.amplifier.model != nil && !c.amplifier.keepsLevels():
		return cli.Usagef("--reference measures an amplifier and judges nothing: leave out --pa, or give it a model to refine, such as amp.json")
	case c.reference == "" && c.f.Given("output", "reference-rate"):
		return cli.Usagef("-o and --reference-rate go with --reference; a check's curves are written by --plot and --csv")
	case c.reference == "-" && source == "-":
		return cli.Usagef("the capture and the reference cannot both come from standard input")
	case c.options.AsItIs && c.f.Given("pa", "obo", "ibo", "least-obo"):
		return cli.Usagef("--no-pa measures with no amplifier: leave out the amplifier's flags")
	case c.options.LeastOBO && c.amplifier.sweepDB != nil:
		return cli.Usagef("--least-obo searches for one back-off, and a list sweeps them: give one of the two")
	case c.f.Given("web") && (c.reference != "" || c.amplifier.sweepDB != nil):
		return cli.Usagef("--web shows one signal at one drive: leave it out, or --reference and any list of back-offs")
	case c.csv == "-":
		return cli.Usagef("--csv takes a file's name, since the results go to standard output")
	}
	return cmp.Or(c.checkTestUsage(), c.amplifier.checkReachable(), checkResults(c.plot, c.csv, c.curve))
}

// prepare settles the signal's settings and fills in the options.
func (c *checkFlags) prepare(ctx context.Context, s *cli.Session, name string, info radio.Info) (link.Config, error) {
	plan, err := c.signal.plan(ctx, info)
	if mhz := c.signal.cfg.BandwidthMHz; err != nil && c.f.Given("bandwidth") && mhz > 0 && !slices.Contains(frame.BandwidthsMHz(), mhz) {
		return link.Config{}, cli.Usagef("%w; for a channel that is not LTE's, give --channel-width %gM in its place", err, mhz)
	} else if err != nil {
		return link.Config{}, err
	}
	cfg := plan.Config()
	if c.f.Given("lo-offset") || isRadio(name) {
		cfg.LOOffsetHz = c.radio.controls.LOOffsetHz
	}
	o, a := &c.options, c.amplifier
	a.warn(s)
	fitted := cfg.Fitted() != nil && !o.AsItIs
	if fitted && a.model == nil {
		a.model = &cfg.Fit.Amplifier
	}
	if err := a.check(!o.LeastOBO && !fitted); err != nil {
		return cfg, err
	}
	if o.LeastOBO && a.model == nil {
		return cfg, cli.Usagef("--least-obo needs an amplifier: add --pa, such as --pa rapp:3")
	}
	o.Amplifier, o.OBODB, o.IBODB, o.Limits = a.model, a.oboDB, a.iboDB, new(c.limits.judging(plan))
	if c.evmLimit != nil {
		o.Limits.EVMPercent = *c.evmLimit
	}
	if info.FrequencyHz != 0 { // where it was sent outranks where it was meant to be
		o.Limits.CarrierHz = 0
	}
	if err := o.Limits.Validate(); err != nil {
		return cfg, cli.AsUsage(err)
	}

	_, noSettings := link.ConfigOf(info)
	o.ChannelOnly = noSettings != nil && !slices.ContainsFunc(c.signal.own, func(fl *cli.Flag) bool {
		return fl.Name != "bandwidth" && len(fl.Values) > 0
	})
	if o.ChannelOnly && !c.f.Given("bandwidth", "channel-width") {
		s.Warnf("the source does not say what it holds, so a %g MHz channel is assumed: set it with --bandwidth, or --channel-width for any other", cfg.BandwidthMHz)
	}
	if radio.Rereadable(name) {
		options := c.source.options
		o.Reopen = func() (radio.Source, error) { return radio.Open(ctx, name, options) }
	}
	return cfg, nil
}

func (c *checkFlags) draw(ctx context.Context, figure func() chart.Figure) (err error) {
	if c.endless { // Ctrl-C was its normal end
		ctx = context.WithoutCancel(ctx)
	}
	if c.plot != "" {
		err = figure().Save(ctx, c.plot)
	}
	if err == nil && c.csv != "" {
		err = figure().SaveCSV(ctx, c.csv)
	}
	return err
}
