package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/link/testsignal"
	"github.com/lowcrest/lowcrest/radio"
)

// testSignalFlags describe CW, two tones or noise.
type testSignalFlags struct {
	kind             testsignal.Kind
	offsetHz, spanHz float64
}

var testSignalFlagNames = []string{"signal", "tone-offset", "tone-spacing", "noise-width"}

func declareTestSignal(f *cli.FlagSet) *testSignalFlags {
	const leastHz, mostHz = 10, 1e10 // a smaller number has lost its k or M
	t := new(testSignalFlags)
	f.Group("Signal")
	cli.Choice(f, &t.kind, "signal", "a test signal, with no data", testsignal.Kinds()).MistakenFor("cw", "tone", "two-tone", "noise")
	f.Frequency(&t.offsetHz, "tone-offset", "how far above --freq a test signal's middle lies").
		Within(-mostHz, mostHz).ByDefault("300 kHz, or 0.3 of the spacing; 0 for noise, or with --lo-offset").MistakenFor("tone-freq").Advanced()
	f.Frequency(&t.spanHz, "tone-spacing", "distance between two tones").Within(leastHz, mostHz).ByDefault("1 MHz").Advanced()
	f.Frequency(&t.spanHz, "noise-width", "width of the noise").Within(leastHz, mostHz).ByDefault("1 MHz").Advanced()
	return t
}

// strayFlag names a flag that was given, and is neither a radio's control nor one of allowed. It is empty if there is none.
func strayFlag(f *cli.FlagSet, allowed ...string) string {
	allowed = append(allowed, "json", "quiet", "web", "rate", "format", "freq", "duration", "gain", "lna", "vga", "amp", "lo-offset", "ppm", "bias-tee", "filter", "antenna")
	for _, fl := range f.Flags {
		if len(fl.Values) > 0 && !slices.Contains(allowed, fl.Name) {
			return fl.Name
		}
	}
	return ""
}

// checkTestUsage refuses what belongs to a signal that carries data.
func (x *txFlags) checkTestUsage(args []string) error {
	kind := x.test.kind
	stray := strayFlag(x.f, slices.Concat(testSignalFlagNames, []string{"output", "dry-run", "hash", "level", "repeat", "loop", "seed"})...)
	switch {
	case kind == "":
		return cli.Usagef("--tone-offset, --tone-spacing and --noise-width shape a test signal: add --signal cw, two-tone or noise")
	case len(args) > 0:
		return cli.Usagef("--signal %s carries no data: leave out %q, or --signal", kind, args[0])
	case x.f.Given("tone-spacing") && kind != testsignal.TwoTone:
		return cli.Usagef("--tone-spacing is for --signal two-tone: use that, or leave it out")
	case x.f.Given("noise-width") && kind != testsignal.Noise:
		return cli.Usagef("--noise-width is for --signal noise: use that, or leave it out")
	case x.options.Loop && x.options.Repeat:
		return cli.Usagef("a loop is one pass, for its player to repeat: choose --loop or --repeat")
	case stray == "":
		return nil
	}
	remedy := map[string]string{
		"pa": "; check and channel put it through an amplifier", "peak": "; play --peak treats its recording",
		"gap": "; play --repeat --gap pulses its recording", "spacing": "; two tones take --tone-spacing", "bandwidth": "; noise takes --noise-width",
		"force": "; it is judged against no limits",
	}[stray]
	return cli.Usagef("--%s is not for a test signal: leave it out%s", stray, remedy)
}

func (x *txFlags) testSignal() testsignal.Signal {
	spanHz := testsignal.DefaultSpanHz
	if rateHz := x.signal.cfg.RateHz; rateHz != 0 { // a low rate still holds the fifth-order products
		spanHz = min(spanHz, rateHz/6)
	}
	signal := testsignal.New(x.test.kind, cmp.Or(x.test.spanHz, spanHz))
	if x.f.Given("tone-offset", "lo-offset") {
		signal.OffsetHz = x.test.offsetHz
	}
	signal.LOOffsetHz, signal.Seed = x.radio.controls.LOOffsetHz, x.signal.cfg.Seed
	return signal
}

// planTestSignal plans the radio, if there is one, and the destination.
func (x *txFlags) planTestSignal(ctx context.Context, s *cli.Session, lines *cli.Summary) (*testsignal.Source, error) {
	signal, dest := x.testSignal(), &x.dest.options
	o := testsignal.SourceOptions{RateHz: x.signal.cfg.RateHz, LevelDBFS: x.signal.cfg.LevelDBFS, Duration: x.options.Duration, Loop: x.options.Loop}
	if !x.options.Repeat {
		o.Duration = cmp.Or(o.Duration, link.PatternDuration)
	}
	if x.carrierHz = dest.FrequencyHz; isRadio(x.dest.name) {
		driver, controls, err := x.radio.ask(ctx, x.dest.name, sending, *dest)
		if err != nil {
			return nil, err
		}
		need := signal.Need()
		dest.Controls, need.RateHz = controls, o.RateHz
		tuning, err := driver.Tune(dest, need)
		if err != nil {
			return nil, cli.AsUsage(err)
		}
		for _, warning := range tuning.Warnings {
			s.Warn(warning)
		}
		announce(s, driver, sending, tuning, *dest, lines)
		o.RateHz, o.Bits = tuning.RateHz, driver.Bits
	} else if x.carrierHz != 0 { // a recording is labelled with the centre of its samples
		dest.FrequencyHz += signal.LOOffsetHz
	}
	// The format is settled first, since it decides the dither. Any rate will do for that.
	if err := x.dest.plan(radio.Info{RateHz: cmp.Or(o.RateHz, testsignal.DefaultSpanHz)}); err != nil {
		return nil, err
	}
	if o.Duration == 0 && x.dest.endpoint.FillsDisk() {
		return nil, errRepeatFillsDisk
	}
	if o.Bits = cmp.Or(o.Bits, x.dest.endpoint.Bits()); o.Bits == 0 && signal.Kind != testsignal.Noise {
		x.f.Ignore("tones in floats have no dither", "seed")
	}
	source, err := testsignal.NewSource(signal, o)
	if err != nil {
		return nil, cli.AsUsage(err)
	}
	if source.Signal != signal {
		lines.Addf("Loop", "the frequencies were moved to whole cycles of its length")
	}
	return source, x.dest.plan(source.Info())
}

type txTestSignalReport struct {
	Kind testsignal.Kind `json:"signal"`
	txEdgesReport
	RMSDBFS  float64 `json:"rms_dbfs"`
	PeakDBFS float64 `json:"peak_dbfs"`
}

func (x *txFlags) describeTestSignal(s *cli.Session, source *testsignal.Source) (lines cli.Summary) {
	signal := source.Signal
	lowHz, highHz := signal.EdgesHz()
	report := txTestSignalReport{signal.Kind, txEdgesReport{LowOffsetHz: lowHz, HighOffsetHz: highHz}, source.RMSDBFS, source.PeakDBFS}
	both := func(show func(hz float64) string, fromHz float64) string {
		joint := map[testsignal.Kind]string{testsignal.TwoTone: " and ", testsignal.Noise: " to "}[signal.Kind]
		if joint == "" {
			return show(fromHz + lowHz)
		}
		return show(fromHz+lowHz) + joint + show(fromHz+highHz)
	}
	place := both(signedHz, -signal.LOOffsetHz) + " in the samples"
	if x.carrierHz != 0 {
		report.LowHz, report.HighHz = new(x.carrierHz+lowHz), new(x.carrierHz+highHz)
		place = fmt.Sprintf("%s (%s)", both(units.Hz, x.carrierHz), place)
	}
	s.Report(report)
	lines.Addf("Signal", "%v, at %s", signal, place)
	lines.Addf("Levels", "RMS %.1f dBFS, peak %.1f dBFS", source.RMSDBFS, source.PeakDBFS)
	if isRadio(x.dest.name) {
		lines.Addf("Check", "it does not clip, but a test signal is judged against no limits: keep it in a cable")
	}
	return lines
}

// sendTestSignal is tx with --signal. lost ends ctx.
func (x *txFlags) sendTestSignal(ctx context.Context, s *cli.Session, args []string, lost func()) error {
	if err := x.checkTestUsage(args); err != nil {
		return err
	}
	var lines cli.Summary
	source, err := x.planTestSignal(ctx, s, &lines)
	if err != nil {
		return err
	}
	info := source.Info()
	lines = append(x.describeTestSignal(s, source), lines...)
	x.dest.warnOfRounding(s, x.signal.cfg.LevelDBFS)
	if x.dest.dryRun {
		s.Report(txPlanReport{info.Samples, info.RateHz, x.dest.endpoint.Bytes(info.Samples)})
		lines.Addf("Output", "%s", x.dest.describe(info.Samples, info.RateHz))
		return s.Print(lines.String())
	}
	if err := x.web.watchDest(s, unjudgedStream(info), x.dest.endpoint); err != nil {
		return err
	}
	x.dest.options.Controls.Lost = lost
	sink, err := x.dest.create(ctx, s, info)
	if err != nil {
		return err
	}
	defer sink.Abort()
	if x.dest.endpoint.Paced { // the run may be long, so the plan comes first
		s.Summarise(lines)
		lines = nil
	}
	status := s.Progress()
	err = radio.Pump(ctx, x.web.Sink(sink), source, func(samples int64) {
		status.Update(samples, info.Samples, func() string { return describeLength(samples, info.RateHz) + " sent" })
	})
	stats := sink.Stats()
	s.Report(link.TransmitReport{
		Samples: stats.Samples, RateHz: info.RateHz, SaturatedSamples: stats.Saturated, RMSDBFS: source.RMSDBFS, PeakDBFS: source.PeakDBFS,
	})
	underruns := reportUnderruns(s, stats.Underruns, stats.UnderrunsUnknown)
	if interrupted := errors.Is(err, context.Canceled) && stats.Samples > 0; err != nil && !interrupted {
		return err
	}
	lines.Addf("Output", "%s", x.dest.describe(stats.Samples, info.RateHz))
	if x.dest.endpoint.Driver != nil {
		lines.Addf("Underruns", "%s", underruns)
	}
	x.dest.hint(&lines, info.RateHz, x.options.Loop && err == nil)
	s.Summarise(lines)
	return nil
}
