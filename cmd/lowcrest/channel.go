package main

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/channel"
)

func channelCommand() command {
	return command{
		name:    "channel",
		aliases: []string{"impair", "simulate", "mix", "noise", "awgn"},
		summary: "add signals together and impair them",
		usage:   "SOURCE... -o DEST",
		examples: []string{
			"lowcrest channel a.sigmf-meta -o b.sigmf-meta --snr 15 --cfo 21k --fading epa",
			"lowcrest channel alice.sigmf-meta bob.sigmf-meta -o both.sigmf-meta --snr 20",
			"lowcrest channel a.sigmf-meta -o amplified.sigmf-meta --pa rapp:3 --obo 3",
		},
		about: "The sum goes through the amplifier, then the impairments as listed. " +
			"The SNR refers to the opening of the first SOURCE, whose settings come from its metadata or the signal flags.",
		minArgs: 1, maxArgs: channel.MaxInputs,
		setup: func(f *flagSet) action {
			c := &channelFlags{f: f, ends: declareConversion(f)}
			c.amplifier = declareAmplifier(f, "amplify the signal")
			c.amplifier.declareIBO(f)
			declareImpairments(f, &c.config)
			c.declareLevels()
			first := len(f.flags)
			c.signal = declareSignal(f, false)
			for _, fl := range f.flags[first:] {
				fl.isAdvanced = fl.isAdvanced || !slices.Contains([]string{"settings", "bandwidth", "rb-count"}, fl.name)
			}
			c.takeSeed()
			return c.run
		},
	}
}

type channelFlags struct {
	f         *flagSet
	ends      *conversionFlags
	amplifier *amplifierFlags
	signal    *signalFlags
	config    channel.Config
}

// declareImpairments declares all that a channel does but its noise.
func declareImpairments(f *flagSet, k *channel.Config) {
	f.group("Impairments")
	choice(f, &k.Fading, "fading", "multipath or a notch", channel.Fadings()).mistakenFor("multipath", "rayleigh")
	f.frequency(&k.DopplerHz, "doppler", "greatest Doppler shift of the fading").within(0, channel.MaxDopplerHz).byDefault("0, a fixed draw")
	f.frequency(&k.NotchHz, "notch-freq", "centre of the notch, from the carrier").advanced()
	f.frequency(&k.NotchWidthHz, "notch-width", "its width").within(1, radio.MaxRateHz).
		byDefault(units.Hz(channel.DefaultNotchWidthHz)).advanced()
	f.number(&k.NotchDepthDB, "notch-depth", "dB", "its depth").within(0.1, channel.MaxNotchDepthDB).
		byDefault(decimal(channel.DefaultNotchDepthDB)).advanced()
	f.number(&k.DelaySamples, "delay", "samples", "delay, whole or not").within(0, channel.MaxDelaySamples)
	f.number(&k.ClockPPM, "clock-ppm", "ppm", "how fast the sender's sample clock runs").
		within(-channel.MaxClockPPM, channel.MaxClockPPM).mistakenFor("ppm", "sfo")
	f.frequency(&k.CFOHz, "cfo", "carrier frequency offset (CFO)").mistakenFor("freq-offset")
	f.number(&k.IQGainDB, "iq-gain", "dB", "I/Q imbalance: gain of Q over I").
		within(-channel.MaxIQGainDB, channel.MaxIQGainDB).mistakenFor("iq", "iq-imbalance")
	f.number(&k.IQPhaseDeg, "iq-phase", "deg", "I/Q imbalance: error in the right angle").within(-channel.MaxIQPhaseDeg, channel.MaxIQPhaseDeg)
	f.number(&k.DC, "dc", "", "DC offset, as a fraction of the RMS").within(0, channel.MaxDC)
}

func (c *channelFlags) declareLevels() {
	f, k := c.f, &c.config
	f.optionalNumber(&k.SNRDB, "snr", "dB", "add white noise: SNR on an occupied subcarrier").
		within(-channel.MaxSNRDB, channel.MaxSNRDB).mistakenFor("noise", "awgn", "ebn0")
	f.frequency(&k.OccupiedHz, "snr-width", "the width that --snr refers to, for another program's signal").within(1, radio.MaxRateHz).advanced()
	f.group("Output")
	f.optionalNumber(&k.LevelDBFS, "level", "dBFS", "RMS of the output").within(link.MinLevelDBFS, 0).byDefault("as it comes, if that fits")
}

// takeSeed gives --seed to the channel: the test pattern's seed must pass through unchanged.
func (c *channelFlags) takeSeed() {
	isSeed := func(fl *flag) bool { return fl.name == "seed" }
	c.f.flags, c.signal.own = slices.DeleteFunc(c.f.flags, isSeed), slices.DeleteFunc(c.signal.own, isSeed)
	c.config.Seed = 1
	c.f.group("Impairments")
	integer(c.f, &c.config.Seed, "seed", "decides the fading and the noise")
}

func (c *channelFlags) run(ctx context.Context, s *session, names []string) error {
	dest := c.ends.dest
	if slices.ContainsFunc(names, isRadio) || isRadio(dest.name) {
		return usagef("the channel simulator does not drive a radio: join it to 'lowcrest play' by a pipe or a file")
	}
	if i := slices.Index(names, "-"); i >= 0 && slices.Contains(names[i+1:], "-") {
		return usagef("standard input can be only one of the sources")
	}
	var lines summary
	sources, err := c.open(ctx, s, names, &lines)
	for _, source := range sources {
		defer source.Close()
	}
	if err != nil {
		return err
	}
	info := sources[0].Info()
	if info.Settings, err = c.complete(ctx, s, info); err != nil {
		return err
	}
	inputs := slices.Concat(names, c.f.inputs())
	if err := dest.plan(radio.Info{RateHz: c.config.RateHz}, inputs...); err != nil {
		return err
	}
	c.config.Headroom = dest.endpoint.Format != radio.CF32
	ch, err := channel.New(c.config, sources...)
	if err != nil {
		return err
	}
	info.RateHz, info.Samples = ch.Info().RateHz, ch.Info().Samples
	c.describe(&lines, ch.Levels())
	if dest.dryRun {
		if err := dest.plan(info); err != nil {
			return err
		}
		s.report(c.report(info.Samples, 0, ch.Levels()))
		lines.addf("Output", "%s", dest.describe(info.Samples, info.RateHz))
		return s.print(lines.String())
	}
	sink, err := dest.create(ctx, s, info)
	if err != nil {
		return err
	}
	status := s.progress()
	err = radio.Pump(ctx, sink, ch, func(samples int64) { status.update(samples, info.Samples, nil) })
	stats := sink.Stats()
	s.report(c.report(stats.Samples, stats.Saturated, ch.Levels()))
	if err != nil && (!errors.Is(err, context.Canceled) || stats.Samples == 0) {
		return err
	}
	if stats.Saturated > 0 {
		s.warnf("%s saturated: give a lower --level, or write cf32", units.Count(stats.Saturated, "sample"))
	}
	lines.addf("Output", "%s", dest.describe(stats.Samples, info.RateHz))
	s.summarise(lines)
	return err
}

// open returns the sources that it has opened, also with an error.
func (c *channelFlags) open(ctx context.Context, s *session, names []string, lines *summary) (sources []radio.Source, err error) {
	for _, name := range names {
		source, err := c.ends.open(ctx, s, name)
		if err != nil {
			return sources, err
		}
		sources = append(sources, source)
		info, first := source.Info(), sources[0].Info()
		if info.RateHz == 0 {
			return sources, errNoRate(name)
		}
		if info.FrequencyHz != 0 && first.FrequencyHz != 0 && info.FrequencyHz != first.FrequencyHz {
			s.warnf("%s is labelled %s and the first source %s, but they are added centre on centre", name, units.Hz(info.FrequencyHz), units.Hz(first.FrequencyHz))
		}
		lines.addf("Source", "%s", describeSource(name, info))
	}
	return sources, nil
}

// complete fits the channel to the first source's signal, and returns the settings to carry on.
func (c *channelFlags) complete(ctx context.Context, s *session, info radio.Info) (settings []byte, err error) {
	plan, err := c.signal.plan(ctx, info)
	if err != nil {
		return nil, err
	}
	a := c.amplifier
	if err := a.check(plan.Config().Fitted() == nil); err != nil {
		return nil, err
	}
	if !c.signal.known(info) {
		plan = nil
	}
	c.config.RateHz = c.ends.rateHz
	setup, err := link.ChannelSetup{Impairments: c.config, Amplifier: a.model, OBODB: a.oboDB, IBODB: a.iboDB}.For(plan, info.RateHz)
	if errors.Is(err, link.ErrRate) {
		return nil, usagef("%w: describe the signal with --bandwidth or --snr-width, or raise --rate", err)
	} else if err != nil {
		return nil, cmp.Or(errCuts(err), asUsage(err))
	}
	c.config, a.oboDB = setup.Impairments, setup.OBODB
	if k, drive := &c.config, c.config.Drive; drive != nil {
		k.Drive = func(opening []complex64) (channel.Amplifier, error) {
			amplifier, err := drive(opening)
			return amplifier, asUsage(err) // a back-off that cannot be reached
		}
		if k.RateHz < 3*k.NominalRateHz {
			s.warnf("at %s the output cannot hold what the amplifier spills into the next channels: --rate %sM keeps it",
				units.Rate(k.RateHz), decimal(4*k.NominalRateHz/1e6))
		}
	}
	return setup.Settings, nil
}
