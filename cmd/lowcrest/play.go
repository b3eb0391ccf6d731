package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/lowcrest/lowcrest/internal/outfile"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/playback"
)

func playCommand() command {
	return command{
		name:    "play",
		aliases: []string{"convert", "replay", "record", "capture", "resample"},
		summary: "send, convert or record samples",
		usage:   "SOURCE -o DEST",
		examples: []string{
			"lowcrest play demo.sigmf-meta -o hackrf --freq 915M --repeat",
			"lowcrest play demo.sigmf-meta -o demo.cs8 --rate 15.36M",
			"lowcrest play capture.cs16 --in-rate 10M -o capture.wav --rate 8M",
			"lowcrest play hackrf -o capture.sigmf-meta --freq 915M --duration 1s",
			"lowcrest play demo.sigmf-meta -o pub+tcp://:5555 --repeat --gap 10ms",
		},
		about:   "SOURCE is a recording (raw, WAV or SigMF), - for stdin, hackrf, or a ZeroMQ address. Samples keep their level unless --level is given.",
		minArgs: 1, maxArgs: 1,
		setup: func(f *flagSet) action {
			x := &playFlags{f: f, conversionFlags: declareConversion(f)}
			f.group("Output")
			f.optionalNumber(&x.levelDBFS, "level", "dBFS", "RMS level").within(link.MinLevelDBFS, 0).byDefault("the source's")
			f.length(&x.options.Duration, "stop after this much")
			f.toggle(&x.options.Repeat, "repeat", "play again and again, until --duration or Ctrl-C").mistakenFor("loop")
			f.duration(&x.options.Gap, "gap", "silence between repeats")
			f.toggle(&x.force, "force", "go on though the rate cuts the signal, or it would saturate a radio")
			x.radio = declareRadio(f, sending|receiving)
			return x.run
		},
	}
}

type playFlags struct {
	*conversionFlags
	f         *flagSet
	radio     *radioFlags
	options   playback.Options
	levelDBFS *float64
	force     bool

	lines summary
}

type playReport struct {
	Samples          int64   `json:"samples"`
	RateHz           float64 `json:"sample_rate_hz"` // null if it is not known
	Bytes            int64   `json:"size_bytes"`
	SaturatedSamples int64   `json:"saturated_samples"`
	Underruns        int64   `json:"underruns"`
}

func (x *playFlags) run(ctx context.Context, s *session, args []string) error {
	ctx, lost := context.WithCancel(ctx)
	defer lost()
	name := args[0]
	if err := x.check(name); err != nil {
		return err
	}
	source, err := x.openSource(ctx, s, name)
	if err != nil {
		return err
	}
	defer source.Close()
	x.lines = append(summary{{"Source", describeSource(name, source.Info())}}, x.lines...)
	s.report(sourceReportOf(source.Info()))
	played, kept := source, &capture{Source: source, stop: lost}
	if isRadio(name) && !slices.ContainsFunc(x.dest.endpoint.Files, exists) {
		played = kept
	}
	player, info, err := x.prepare(ctx, s, name, played)
	if err != nil {
		return err
	}
	defer func() { _ = player.Close() }()
	if err := x.dest.plan(info, name); err != nil {
		return err
	}
	if x.dest.dryRun {
		s.report(playReport{Samples: info.Samples, RateHz: cmp.Or(info.RateHz, math.NaN()), Bytes: x.dest.endpoint.Bytes(info.Samples)})
		x.lines.addf("Output", "%s", x.dest.describe(info.Samples, info.RateHz))
		return s.print(x.lines.String())
	}
	x.dest.options.HackRF.Lost = lost
	sink, err := x.dest.create(ctx, s, info)
	if err != nil {
		return err
	}
	if x.dest.endpoint.Paced { // the run may be long, so the plan comes first
		s.summarise(x.lines)
		x.lines = nil
	}
	status, done := s.progress(), int64(0)
	detail := func() string { return describeLength(done, info.RateHz) + " played" }
	err = radio.Pump(ctx, sink, player, func(samples int64) {
		done = samples
		status.update(samples, info.Samples, detail)
	})
	closeErr := closeReceived(s, source)
	err = x.conclude(s, source.Info(), player, sink.Stats(), err)
	if err == nil && kept.failure != nil {
		return fmt.Errorf("%w; what came before that is kept", kept.failure)
	} else if errors.Is(err, context.Canceled) {
		err = cmp.Or(kept.failure, err)
	}
	return cmp.Or(err, closeErr)
}

// A capture cannot be made again, so a failure of its radio ends it as Ctrl-C
// does, with a valid, shorter recording. It does not serve where that would replace a file.
type capture struct {
	radio.Source
	stop    func()
	failure error
}

func (c *capture) Read(dst []complex64) (int, error) {
	n, err := c.Source.Read(dst)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, context.Canceled) {
		c.failure = err
		c.stop()
	}
	return n, err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// check makes the refusals that need no source.
func (x *playFlags) check(name string) (err error) {
	o := x.options
	if x.dest.endpoint, err = radio.Identify(x.dest.name); err != nil {
		return refused(err)
	}
	switch {
	case o.Repeat && o.Duration == 0 && x.dest.fillsDisk():
		return usagef("--repeat would fill the disk: add --duration")
	case isRadio(name) && isRadio(x.dest.name):
		return usagef("play does not relay from one radio to another: record to a file, then send that")
	case isRadio(name) && o.Repeat:
		return usagef("a radio's samples never end, so they cannot be repeated: record with --duration, then play that")
	}
	return nil
}

func (x *playFlags) openSource(ctx context.Context, s *session, name string) (radio.Source, error) {
	if !isRadio(name) {
		return x.open(ctx, s, name)
	}
	// --freq tunes the source, whose own label then allows for the LO offset.
	o := &x.source.options
	o.FrequencyHz, x.dest.options.FrequencyHz = x.dest.options.FrequencyHz, 0
	plan, err := x.radio.plan(s, receiving, o, radio.HackRFSignal{RateHz: cmp.Or(o.RateHz, x.rateHz)})
	if err != nil {
		return nil, err
	}
	x.lines.addf("Radio", "%s", plan.text)
	info := radio.Info{Format: radio.CS8, RateHz: plan.RateHz}
	if err := x.dest.plan(info); err != nil || x.dest.dryRun { // neither touches the radio
		return radio.FromSamples(nil, info), err
	}
	return x.open(ctx, s, name)
}

// conclude reports how the run ended. Ctrl-C is the normal end of an endless one.
func (x *playFlags) conclude(s *session, from radio.Info, player *playback.Player, stats radio.Stats, err error) error {
	rateHz := player.Info().RateHz
	s.report(playReport{stats.Samples, cmp.Or(rateHz, math.NaN()), x.dest.endpoint.Bytes(stats.Samples), stats.Saturated, stats.Underruns})
	interrupted := errors.Is(err, context.Canceled) && stats.Samples > 0
	if err != nil && !interrupted {
		return err
	}
	x.lines.addf("Output", "%s", x.dest.describe(stats.Samples, rateHz))
	if x.dest.endpoint.Paced {
		x.lines.addf("Underruns", "%d", stats.Underruns)
	}
	x.dest.hint(&x.lines, rateHz, false)
	s.summarise(x.lines)
	if stats.Saturated > 0 {
		s.warnf("%s saturated, which spreads the spectrum: set a lower level, such as --level -15", units.Count(stats.Saturated, "sample"))
	}
	x.dest.warnOfRounding(s, x.levelDBFS)
	const notable = 0.05
	if removed := player.Removed(); removed > notable {
		s.warnf("%.0f %% of the source's power lay outside the band that %s keeps, and was filtered out", 100*removed, units.Rate(rateHz))
	}
	if interrupted && from.Samples > 0 && !x.options.Repeat {
		return fmt.Errorf("%w before the recording's end; the output is valid, and shorter", err)
	}
	return nil
}

// prepare settles the output's rate, offset and level, and returns its samples and its description.
func (x *playFlags) prepare(ctx context.Context, s *session, name string, source radio.Source) (*playback.Player, radio.Info, error) {
	info, o := source.Info(), &x.options
	if to := x.dest.endpoint; info.RateHz == 0 {
		bare := to.Kind == radio.Raw || to.Kind == radio.Stdio || to.Kind == radio.ZeroMQ && !to.Paced
		if !bare || x.f.given("duration", "gap", "lo-offset") {
			return nil, info, errNoRate(name)
		}
	}
	cfg, err := link.ConfigOf(info)
	known := err == nil
	if known {
		o.WidthHz, o.FromHz = cfg.WidthHz(), -cfg.LOOffsetHz
	} else if !errors.Is(err, link.ErrNoSettings) {
		s.warnf("the signal's settings are copied but not used: %v", err)
	}
	if o.ToHz = o.FromHz; x.f.given("lo-offset") && !isRadio(name) {
		o.ToHz = -x.radio.options.LOOffsetHz
	}
	if err := x.planRate(s, info.RateHz); err != nil {
		return nil, info, err
	}
	x.dest.centreOn(-o.ToHz)
	filtered := isRadio(x.dest.name) || o.RateHz != info.RateHz
	if fit := cfg.Fitted(); known && fit != nil && fit.ConfinedHz == 0 && filtered && !x.force {
		return nil, info, usagef("this fit needs its whole sample rate, and fails its limits behind a filter: run tx again with this destination or --rate, or use --force")
	}
	o.Reopen = x.reopener(ctx, name, info)
	if err := x.planLevel(ctx); err != nil {
		return nil, info, err
	}
	player, err := playback.New(source, *o)
	if err != nil {
		return nil, info, asUsage(err)
	}
	out := player.Info()
	if out.FrequencyHz != 0 { // the carrier stays where it was
		out.FrequencyHz += o.FromHz - o.ToHz
	}
	if known && (out.RateHz != info.RateHz || o.ToHz != o.FromHz || x.levelDBFS != nil) {
		cfg.RateHz, cfg.LOOffsetHz, cfg.LevelDBFS = out.RateHz, -o.ToHz, cmp.Or(x.levelDBFS, cfg.LevelDBFS)
		out.Settings = cfg.Settings()
	}
	return player, out, nil
}

func (x *playFlags) planRate(s *session, sourceHz float64) error {
	o := &x.options
	// A cs8 file must equal what a radio would have sent.
	o.RateHz, o.RealTime = cmp.Or(x.rateHz, sourceHz), x.dest.endpoint.Paced || x.dest.endpoint.Format == radio.CS8
	if isRadio(x.dest.name) {
		x.radio.options.LOOffsetHz = -o.ToHz
		plan, err := x.radio.plan(s, sending, &x.dest.options, radio.HackRFSignal{WidthHz: o.WidthHz, RecordedHz: sourceHz, RateHz: x.rateHz})
		o.RateHz = plan.RateHz
		x.lines.addf("Radio", "%s", plan.text)
		return err
	}
	changed := o.RateHz < sourceHz || o.ToHz != o.FromHz
	if leastHz := playback.LeastRate(o.WidthHz, o.ToHz); changed && o.RateHz < leastHz && !x.force {
		return usagef("%w, or --force to cut it", errCuts(o.RateHz, leastHz))
	}
	return nil
}

// reopener returns what reads a recording again, without its warnings, or nil for a stream.
func (x *playFlags) reopener(ctx context.Context, name string, info radio.Info) func() (radio.Source, error) {
	if info.Samples == 0 || slices.ContainsFunc(radio.Files(name), outfile.InPlace) {
		return nil
	}
	return func() (radio.Source, error) {
		return radio.Open(ctx, name, radio.Options{Format: info.Format, RateHz: info.RateHz, IgnoreHash: true})
	}
}

// planLevel measures the recording where its level must be changed, or could saturate a radio.
func (x *playFlags) planLevel(ctx context.Context) error {
	const openingSamples, mostSaturated = 1 << 20, 0.001
	guarded := isRadio(x.dest.name) && !x.force
	switch {
	case x.levelDBFS != nil && x.options.Reopen == nil:
		return usagef("--level measures the whole source first, so it needs a file, not a stream")
	case x.levelDBFS == nil && (!guarded || x.options.Reopen == nil):
		return nil
	}
	source, err := x.options.Reopen()
	if err != nil {
		return err
	}
	defer source.Close()
	most := int64(openingSamples)
	if x.levelDBFS != nil {
		most = 0
	}
	level, err := playback.Measure(ctx, source, most)
	switch {
	case err != nil:
		return err
	case x.levelDBFS == nil && level.SaturatedShare > mostSaturated:
		return fmt.Errorf("%.3g %% of the samples are beyond full scale, and would splatter on air: scale them with --level, such as --level -15, or use --force", 100*level.SaturatedShare)
	case x.levelDBFS != nil && !(level.RMSDBFS > -600):
		return errors.New("the source is silent, so it has no level to change")
	case x.levelDBFS != nil:
		x.options.GainDB = *x.levelDBFS - level.RMSDBFS
		x.lines.addf("Level", "RMS %.1f dBFS, from %.1f", *x.levelDBFS, level.RMSDBFS)
	}
	return nil
}
