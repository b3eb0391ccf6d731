package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lowcrest/lowcrest/link/internal/drive"
	"github.com/lowcrest/lowcrest/link/internal/play"
	"github.com/lowcrest/lowcrest/link/internal/treat"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/playback"
)

// PlayOptions adjust [Play]. The zero value copies the samples as they are.
type PlayOptions struct {
	// Source is for radio.Open, and Dest for radio.Create. Dest's FrequencyHz is the carrier's,
	// and its Warn gets the warnings about the plan.
	Source, Dest radio.Options

	// RateHz is the output's; 0 is the source's, or the best for a radio.
	RateHz float64
	// LevelDBFS, if not nil, is the output's RMS. The source must then be a file, or be treated.
	LevelDBFS *float64
	// LOOffsetHz, if not nil, moves the carrier to this far below 0 Hz in the samples.
	LOOffsetHz *float64

	// Repeat plays the source again and again, with Gap of silence between. Duration, if not 0, ends the output.
	Repeat        bool
	Gap, Duration time.Duration
	// Start is how much of the source is left out, at the beginning of each pass.
	Start time.Duration

	// Force goes on though the rate cuts the signal, a filter spoils its fit, or it would saturate a radio or vanish in it.
	Force    bool
	Progress func(samples int64)

	// Treatment lowers the peaks, at the output's rate. Dest's Warn gets its warnings.
	Treatment Treatment
}

var (
	// ErrFitNeedsRate refuses to filter a fit that is not band-limited.
	ErrFitNeedsRate = errors.New("this fit needs its whole sample rate, and fails its limits behind a filter")
	// ErrNoRate refuses to do more than copy a source whose rate is not known.
	ErrNoRate = play.ErrNoRate
	// ErrKept is wrapped with the failure of a radio, if the recording made of it until then was kept.
	ErrKept = play.ErrKept
	// ErrVanishes refuses to key a radio for a recording whose samples all round to zero.
	ErrVanishes = play.ErrVanishes
)

// PlayReport is what a playback did.
type PlayReport struct {
	Samples          int64   `json:"samples"`
	RateHz           float64 `json:"sample_rate_hz"` // NaN if it is not known
	Bytes            int64   `json:"size_bytes"`
	SaturatedSamples int64   `json:"saturated_samples"`
	Underruns        int64   `json:"underruns"`
	// UnderrunsUnknown says that the radio cannot count them, so there may have been more.
	UnderrunsUnknown bool `json:"-"`
	// RemovedShare is the part of the source's power that a change of rate filtered out.
	RemovedShare float64 `json:"-"`
	// Treated is measured on all that was written. It is nil without a treatment.
	*Treated
}

// Play sends, converts or records samples, between any source and destination that package radio
// names. It plans the rate and the level as [NewPlayback] does.
func Play(ctx context.Context, source, dest string, o PlayOptions) (PlayReport, error) {
	if err := o.Validate(source, dest); err != nil {
		return PlayReport{}, err
	}
	if d := radio.DriverOf(source); d != nil {
		d, err := d.Probe(ctx, false)
		if err == nil {
			_, err = d.Tune(&o.Source, radio.Need{RateHz: cmp.Or(o.Source.RateHz, o.RateHz), LOOffsetHz: o.Source.Controls.LOOffsetHz})
		}
		if err != nil {
			return PlayReport{}, err
		}
	}
	ctx, stop := endWithRadio(ctx, &o.Dest.Controls)
	defer stop()
	src, err := radio.Open(ctx, source, o.Source)
	if err != nil {
		return PlayReport{}, err
	}
	defer src.Close()
	p, err := NewPlayback(ctx, src, source, dest, o)
	if err != nil {
		return PlayReport{}, err
	}
	defer p.Close()
	return p.Run(nil)
}

// Validate makes the refusals that need no samples.
func (o PlayOptions) Validate(source, dest string) error {
	switch live, err := radio.DriverOf(source) != nil, checkEnds(dest, o.Repeat, o.Duration); {
	case err != nil:
		return err
	case o.LevelDBFS != nil && !(*o.LevelDBFS >= MinLevelDBFS && *o.LevelDBFS <= 0):
		return fmt.Errorf("a level of %g dBFS is out of range: use %d to 0", *o.LevelDBFS, MinLevelDBFS)
	case live && radio.DriverOf(dest) != nil:
		return errors.New("play does not relay from one radio to another: record to a file, then send that")
	case live && o.Repeat:
		return errors.New("a radio's samples never end, so they cannot be repeated: record for a duration, then play that")
	case live && treat.Options(o.Treatment).On():
		return errors.New("a radio would lose samples while a treatment is designed: record to a file, then treat that")
	}
	return treat.Options(o.Treatment).Validate()
}

// Playback is a planned [Play], whose destination has not been touched.
type Playback struct {
	// Info describes the output, and Dest is what radio.Create will be given.
	Info radio.Info
	Dest radio.Options
	// Tuning is nil unless the destination is a radio.
	Tuning *radio.Tuning
	// SourceDBFS is the source's RMS, if a level was asked for.
	SourceDBFS float64
	// Expected is what a treatment makes of the stretch that it was designed on, or nil.
	Expected *Treated
	// Tap, if it is set before Run, is given the destination and returns what is played into, so that the output can be watched.
	Tap func(radio.Sink) radio.Sink

	run *play.Run
}

// NewPlayback plans to play src, which was opened under the name source, and which the caller closes.
// A signal of lowcrest's keeps its settings and its LO offset. A rate that would cut it is refused with a
// [*playback.RateError], and a file that would saturate a radio with a [*playback.SaturationError],
// which comes with a Playback that has only the radio's plan. The level is read by opening source
// again, so that of a stream, or of samples that have no name, is not checked.
// A treatment reads ahead here: all of a file, and a stream until its signal has begun.
func NewPlayback(ctx context.Context, src radio.Source, source, dest string, o PlayOptions) (*Playback, error) {
	if err := o.Validate(source, dest); err != nil {
		return nil, err
	}
	p, in := &Playback{Dest: o.Dest}, src.Info()
	request := play.Request{
		Options: playback.Options{RateHz: o.RateHz, Repeat: o.Repeat, Gap: o.Gap, Start: o.Start, Duration: o.Duration},
		Source:  source, Reading: o.Source, Dest: dest, LevelDBFS: o.LevelDBFS, LOOffsetHz: o.LOOffsetHz, Force: o.Force, Progress: o.Progress,
		Treatment: treat.Options(o.Treatment), Warn: o.Dest.Warn,
	}
	cfg, err := ConfigOf(in)
	known := err == nil
	if known {
		request.WidthHz, request.FromHz = cfg.WidthHz(), -cfg.LOOffsetHz
	} else if !errors.Is(err, ErrNoSettings) {
		warn(o.Dest.Warn, fmt.Sprintf("the signal's settings are copied but not used: %v", err))
	}
	if err := request.CheckTreatment(in, cfg.Peak); err != nil {
		return nil, err
	}
	if p.Tuning, err = request.PlanRate(ctx, in, &p.Dest); err != nil {
		return nil, err
	} else if p.Tuning != nil {
		warn(o.Dest.Warn, p.Tuning.Warnings...)
	}
	if fitted := cfg.Fitted(); known && fitted != nil && fitted.ConfinedHz == 0 && !o.Force && (p.Tuning != nil || request.RateHz != in.RateHz) {
		return nil, ErrFitNeedsRate
	}
	model := o.Treatment.Amplifier
	if known && cfg.Fitted() != nil && model == nil {
		model = &cfg.Fit.Amplifier
	}
	set := pa.Radio{FrequencyHz: p.Dest.FrequencyHz, GainDB: p.Dest.Controls.GainDB, Amp: p.Dest.Controls.Amp}
	if err := drive.SameRadio(model, set); err != nil && p.Tuning != nil && !o.Force {
		return nil, err
	}
	if p.Tuning != nil && cfg.outdatedFit(in) {
		warn(o.Dest.Warn, outdatedFitWarning)
	}
	if p.SourceDBFS, err = request.PlanLevel(ctx); err != nil {
		return p, err
	}
	ctx, stop := endWithRadio(ctx, &p.Dest.Controls)
	if p.run, p.Info, err = request.Start(ctx, stop, src, p.Dest); err != nil {
		stop()
		return nil, err
	}
	if t := p.run.Treated; t != nil {
		p.Expected, p.SourceDBFS = new(Treated(t.Expected)), t.SourceDBFS
	}
	if known && (p.Info.RateHz != in.RateHz || request.ToHz != request.FromHz || o.LevelDBFS != nil) {
		cfg.RateHz, cfg.LOOffsetHz, cfg.LevelDBFS = p.Info.RateHz, -request.ToHz, cmp.Or(o.LevelDBFS, cfg.LevelDBFS)
		p.Info.Settings = cfg.Settings()
	}
	p.Dest.Inputs = append(slices.Clone(p.Dest.Inputs), source)
	return p, nil
}

// Run creates the destination, calls started if that is not nil, and plays to the end. If a radio
// that is being recorded fails, what came before is kept, unless that would replace a file.
func (p *Playback) Run(started func()) (PlayReport, error) {
	if p.run == nil {
		return PlayReport{}, errors.New("this playback was refused, so it cannot run: see the error of NewPlayback")
	}
	stats, bytes, err := p.run.Pump(p.Info, p.Dest, started, p.Tap)
	report := PlayReport{stats.Samples, cmp.Or(p.Info.RateHz, math.NaN()), bytes, stats.Saturated, stats.Underruns, stats.UnderrunsUnknown, p.run.Removed(), nil}
	if t := p.run.Treated; t != nil && stats.Samples > 0 {
		report.Treated = new(Treated(t.Conclude()))
	}
	return report, err
}

// Close closes what the playback has opened.
func (p *Playback) Close() {
	if p.run != nil {
		p.run.Close()
	}
}
