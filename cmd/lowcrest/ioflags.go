package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/playback"
)

// sourceFlags are what a command that reads samples may be told about them.
type sourceFlags struct {
	options radio.Options
}

// declareSource declares --rate, --format and --freq for a command that only reads samples.
func declareSource(f *cli.FlagSet) *sourceFlags {
	x := new(sourceFlags)
	f.Group("Source")
	rateFlag(f, &x.options.RateHz, "rate", "the source's sample rate").ByDefault("from its metadata or name")
	formatFlag(f, &x.options.Format, "format", "the source's samples").ByDefault("from its name; cf32 for -")
	frequencyFlag(f, &x.options.FrequencyHz, "the centre frequency; a radio is tuned to it")
	declareReading(f, &x.options)
	return x
}

func rateFlag(f *cli.FlagSet, p *float64, name, usage string) *cli.Flag {
	const leastHz = 1000 // a smaller number has lost its k or M
	return f.Frequency(p, name, usage).Within(leastHz, radio.MaxRateHz).MistakenFor("sample-rate", "samp-rate", "fs")
}

func formatFlag(f *cli.FlagSet, p *radio.Format, name, usage string) *cli.Flag {
	return cli.Value(f, p, name, "NAME", usage+": cf32, cs16, cs8, cu8, text", radio.ParseFormat).Offering("cf32", "cs16", "cs8", "cu8", "text")
}

func frequencyFlag(f *cli.FlagSet, p *float64, usage string) {
	const leastHz = 10e3 // a smaller number has lost its M or G
	f.Frequency(p, "freq", usage).Within(leastHz, radio.MaxFrequencyHz).MistakenFor("frequency", "center", "centre", "fc")
}

// declareCorrections declares --full-scale and --mirrored for the source that help calls whose.
func declareCorrections(f *cli.FlagSet, o *radio.Options, whose string) {
	fullScale := f.Number(&o.FullScale, "full-scale", "", "the stored value that is "+whose+" full scale, such as 2048 for 12 bits in cs16")
	fullScale.Placeholder = "N"
	fullScale.Within(radio.MinFullScale, radio.MaxFullScale).ByDefault("its format's").MistakenFor("scale", "bits").Advanced()
	mirrored := f.Toggle(&o.Mirrored, "mirrored", whose+" spectrum is mirrored, as when I and Q are swapped").MistakenFor("swap-iq", "invert", "conjugate")
	mirrored.IsAdvanced = f.Command() != "rx"
}

// declareReading declares what serves every command whose arguments are sources.
func declareReading(f *cli.FlagSet, o *radio.Options) {
	f.ReadsArguments(radio.Files)
	declareCorrections(f, o, "the source's")
	f.Toggle(&o.IgnoreHash, "ignore-hash", "do not check a SigMF recording's SHA-512").Advanced()
	f.Review(func(args []string) {
		if len(args) > 0 && !slices.ContainsFunc(args, isSigMFSource) {
			f.Ignore("only a SigMF source has a hash", "ignore-hash")
		}
	})
}

func isSigMFSource(name string) bool {
	e, _ := radio.IdentifySource(name)
	return isSigMF(e.Name)
}

// destFiles lists the files that a destination for samples writes.
func destFiles(name string) []string {
	e, _ := radio.Identify(name)
	return e.Files
}

// connect completes options with the session's streams and warnings.
func connect(s *cli.Session, options radio.Options) radio.Options {
	options.Stdin, options.Stdout = s.Stdin, s.Stdout
	options.Warn = s.Warn
	return options
}

// open opens a source, and refuses one whose rate is not known.
func (x *sourceFlags) open(ctx context.Context, s *cli.Session, name string) (radio.Source, error) {
	source, err := radio.Open(ctx, name, connect(s, x.options))
	if err != nil {
		return nil, refused(err)
	}
	if source.Info().RateHz == 0 {
		_ = source.Close()
		return nil, errNoRate(name)
	}
	s.Report(sourceReportOf(source.Info()))
	return source, nil
}

func errNoRate(name string) error {
	return cli.Usagef("the sample rate of %s is not known, and is never guessed: give it with --rate, such as --rate 30.72M", shownName(name, "standard input"))
}

// errCuts words a *playback.RateError with its flag, and returns nil for any other error.
func errCuts(err error) error {
	if e, ok := errors.AsType[*playback.RateError](err); ok {
		return cli.Usagef("%s cannot hold this signal: use --rate %gM or more", units.Rate(e.RateHz), e.LeastHz/1e6)
	}
	return nil
}

// refused gives the status of bad usage to the refusals that another command line would cure.
func refused(err error) error {
	switch {
	case errors.Is(err, radio.ErrFormat):
		return cli.Usagef("%w (--format)", err)
	case errors.Is(err, radio.ErrName), errors.Is(err, radio.ErrSameFile):
		return cli.AsUsage(err)
	}
	return err
}

func shownName(name, stream string) string {
	if name == "-" {
		return stream
	}
	return name
}

// sourceReport is what --json says about a source.
type sourceReport struct {
	Format        radio.Format `json:"source_format"`
	RateHz        float64      `json:"source_rate_hz,omitempty"`
	RateFrom      radio.Origin `json:"source_rate_from,omitempty"`
	FrequencyHz   float64      `json:"source_frequency_hz,omitempty"`
	FrequencyFrom radio.Origin `json:"source_frequency_from,omitempty"`
}

func sourceReportOf(i radio.Info) sourceReport {
	return sourceReport{i.Format, i.RateHz, i.RateFrom, i.FrequencyHz, i.FrequencyFrom}
}

// describeSource is a summary's line about a source. It says where the rate and the frequency came from.
func describeSource(name string, info radio.Info) string {
	origins := map[radio.Origin]string{
		radio.FromOptions: " (from the flag)", radio.FromMetadata: " (from the metadata)", radio.FromName: " (from the file name)",
	}
	text := fmt.Sprintf("%s: %s", shownName(name, "standard input"), info.Format)
	if info.RateHz == 0 {
		text += ", rate not known"
	} else {
		text += ", " + units.Rate(info.RateHz) + origins[info.RateFrom]
	}
	if info.FrequencyHz != 0 {
		text += ", at " + units.Hz(info.FrequencyHz) + origins[info.FrequencyFrom]
	}
	if info.Samples > 0 && info.RateHz > 0 {
		text += ", " + describeLength(info.Samples, info.RateHz)
	}
	return text
}

// describeLength is the time that samples last, or their number if the rate is not known.
func describeLength(samples int64, rateHz float64) string {
	const longest = 1e9 // seconds; a Duration holds little more
	if rateHz == 0 || float64(samples) > longest*rateHz {
		return units.Count(samples, "sample")
	}
	return units.Duration(time.Duration(float64(samples) / rateHz * float64(time.Second)))
}

// destFlags say where a command's samples go.
type destFlags struct {
	name     string
	options  radio.Options
	dryRun   bool
	endpoint radio.Endpoint // set by plan

	formatTaken bool // --format is only the source's
}

// declareDest declares -o, --format, --freq, --hash and --dry-run for a command that makes samples of a payload.
func declareDest(f *cli.FlagSet) *destFlags {
	f.ReadsArguments(cli.OneFile)
	return declareDestWith(f, "the output's samples")
}

func declareDestWith(f *cli.FlagSet, formatUsage string) *destFlags {
	d := new(destFlags)
	f.Group("Output")
	f.Output(&d.name, "DEST", "a file (.sigmf-meta, .cf32, .cs16, .cs8, .cu8, .wav, .csv, .npy, .mat), - for stdout, hackrf, soapy:…, or tcp://:PORT for ZeroMQ").
		Naming(destFiles).Required()
	formatFlag(f, &d.options.Format, "format", formatUsage).ByDefault("from the name, else cf32; cs16 in WAV")
	frequencyFlag(f, &d.options.FrequencyHz, "the centre frequency: tunes a radio, labels a recording")
	f.Toggle(&d.dryRun, "dry-run", "print the plan and the size, and write nothing")
	f.Toggle(&d.options.Hash, "hash", fmt.Sprintf("put a SHA-512 in SigMF metadata even above %d MiB, which is slow", radio.HashedBytes>>20)).Advanced()
	f.Review(func(args []string) { d.ignoreFlags(f, args) })
	return d
}

// plan makes every refusal that create would, and changes nothing. The output
// may be none of inputs, which are the names of the sources and other files read.
func (d *destFlags) plan(info radio.Info, inputs ...string) (err error) {
	d.options.Inputs = append(d.options.Inputs, inputs...)
	if d.formatTaken { // the signal flags parse the command line again
		d.options.Format = ""
	}
	d.endpoint, err = radio.Describe(d.name, d.label(info), d.options)
	if d.endpoint.Driver != nil {
		return cmp.Or(needFrequency(d.name, d.options), cli.AsUsage(err))
	}
	return refused(err)
}

// create opens the destination. It plans too.
func (d *destFlags) create(ctx context.Context, s *cli.Session, info radio.Info) (radio.Sink, error) {
	if err := d.plan(info); err != nil {
		return nil, err
	}
	if err := d.spareTerminal(s); err != nil {
		return nil, err
	}
	sink, err := radio.Create(ctx, d.name, d.label(info), connect(s, d.options))
	return sink, refused(err)
}

func (d *destFlags) spareTerminal(s *cli.Session) error {
	if d.endpoint.Kind == radio.Stdio && cli.TerminalWidth(s.Stdout) > 0 {
		return cli.Usagef("samples would flood this terminal: pipe or redirect the output, or give -o a file")
	}
	return nil
}

func (d *destFlags) label(info radio.Info) radio.Info {
	info.FrequencyHz = cmp.Or(d.options.FrequencyHz, info.FrequencyHz)
	return info
}

// describe is a summary's line about the output, once planned. 0 samples are an unknown number.
func (d *destFlags) describe(samples int64, rateHz float64) string {
	text := fmt.Sprintf("%s: %s", shownName(d.name, "standard output"), d.endpoint.Format)
	if rateHz > 0 {
		text += ", " + units.Rate(rateHz)
	}
	switch {
	case samples > 0:
		text += ", " + describeLength(samples, rateHz) + ", " + units.Bytes(d.endpoint.Bytes(samples))
	case rateHz > 0:
		text += ", " + units.Bytes(d.endpoint.Bytes(int64(rateHz))) + " a second"
	}
	return text
}

// conversionFlags serve a command that both reads and writes samples.
//
// --rate and --format describe the source where it cannot describe itself, and
// otherwise the output. --in-rate and --in-format are always the source's.
type conversionFlags struct {
	source sourceFlags
	dest   *destFlags
	rateHz float64 // of the output; 0 is the source's

	bareFormat radio.Format // --format, once a source has needed it
}

func declareConversion(f *cli.FlagSet) *conversionFlags {
	c := &conversionFlags{dest: declareDestWith(f, "samples of whichever end has no format in its name")}
	rateFlag(f, &c.rateHz, "rate", "the output's sample rate, and the source's if it has none").ByDefault("the source's")
	f.Group("Source")
	rateFlag(f, &c.source.options.RateHz, "in-rate", "the source's sample rate, whatever its metadata or name says")
	formatFlag(f, &c.source.options.Format, "in-format", "the source's samples, whatever its name says")
	declareReading(f, &c.source.options)
	return c
}

// open opens a source. Its rate may be unknown: see errNoRate.
func (c *conversionFlags) open(ctx context.Context, s *cli.Session, name string) (radio.Source, error) {
	from, err := radio.IdentifySource(name)
	if err != nil {
		return nil, refused(err)
	}
	options := connect(s, c.source.options)
	if options.Format == "" && (from.Bare() && from.Format == "" || from.Format == radio.TextFormat && c.dest.options.Format == from.Format) {
		options.Format = c.takeFormat()
	}
	source, err := radio.Open(ctx, name, options)
	if errors.Is(err, radio.ErrFormat) && from.Kind != radio.Raw && options.Format == "" && radio.Rereadable(name) { // bare samples in x.txt or x.npy
		options.Format = c.takeFormat()
		source, err = radio.Open(ctx, name, options)
	}
	if err != nil {
		return nil, refused(err)
	}
	if info := source.Info(); info.RateHz == 0 && c.rateHz != 0 {
		info.RateHz, info.RateFrom = c.rateHz, radio.FromOptions
		if info.FrequencyFrom == radio.FromName && info.FrequencyHz == info.RateHz { // the name gave the rate
			info.FrequencyHz, info.FrequencyFrom = 0, ""
		}
		source = radio.WithInfo(source, info)
	}
	return source, nil
}

// takeFormat gives --format to a source. The output keeps it too, unless its name has one or it cannot hold this one.
func (c *conversionFlags) takeFormat() radio.Format {
	c.bareFormat = cmp.Or(c.bareFormat, c.dest.options.Format)
	if to, _ := radio.Identify(c.dest.name); to.Format != "" || to.Driver != nil || to.Kind != radio.Raw && !canHold(to, c.bareFormat) {
		c.dest.options.Format, c.dest.formatTaken = "", true
	}
	return c.bareFormat
}

func canHold(to radio.Endpoint, format radio.Format) bool {
	_, err := radio.Describe(to.Name, radio.Info{}, radio.Options{Format: format})
	return !errors.Is(err, radio.ErrFormat)
}

// warnOfRounding warns of a chosen level that is too near the noise of an integer format.
func (d *destFlags) warnOfRounding(s *cli.Session, levelDBFS *float64) {
	const leastSNRDB = 25
	bits, format := d.endpoint.Bits(), string(d.endpoint.Format)
	if bits != d.endpoint.Format.Bits() {
		format = fmt.Sprint(bits, " bits")
	}
	if levelDBFS == nil || bits == 0 {
		return
	}
	if noiseDBFS := decibel.FromPower(vec.QuantisationNoise(bits)); *levelDBFS < noiseDBFS+leastSNRDB {
		s.Warnf("rounding to %s adds noise at %.0f dBFS, which spoils a signal at %g dBFS: raise --level, or use cf32", format, noiseDBFS, *levelDBFS)
	}
}
