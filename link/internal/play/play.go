// Package play plans the rate, the offset and the level at which existing samples go to a
// destination, and runs them there.
package play

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/lowcrest/lowcrest/link/internal/treat"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/playback"
)

// The errors that package link exports.
var (
	ErrNoRate = errors.New("the source's sample rate is not known, and is never guessed: give it when opening the source")
	ErrKept   = errors.New("what came before that is kept")
)

// Request is a playback as it is asked for. CheckTreatment, PlanRate and PlanLevel complete its Options, in that order.
type Request struct {
	playback.Options
	Source, Dest          string
	Reading               radio.Options // with which the source was opened
	LevelDBFS, LOOffsetHz *float64
	Force                 bool
	Progress              func(samples int64)
	Treatment             treat.Options
	Warn                  func(string)

	to radio.Endpoint
}

// PlanRate settles the output's rate and offset, and completes dest. The tuning is nil but for a radio.
func (r *Request) PlanRate(ctx context.Context, in radio.Info, dest *radio.Options) (_ *radio.Tuning, err error) {
	if r.to, err = radio.Identify(r.Dest); err != nil {
		return nil, err
	}
	if in.RateHz == 0 && len(r.to.Files) > 0 { // a stated format may make bare samples of a .mat, which need no rate
		written, _ := radio.Describe(r.Dest, in, *dest)
		r.to.Kind = written.Kind
	}
	if in.RateHz == 0 && (!r.to.Bare() || r.to.Paced || r.Duration != 0 || r.Gap != 0 || r.Options.Start != 0 || r.LOOffsetHz != nil || r.RateHz != 0) {
		return nil, ErrNoRate
	}
	if in.Samples > 0 && radio.Rereadable(r.Source) {
		again := r.Reading
		again.Format, again.RateHz, again.IgnoreHash, again.Warn = in.Format, in.RateHz, true, nil
		r.Reopen = func() (radio.Source, error) { return radio.Open(ctx, r.Source, again) }
	}
	if r.ToHz = r.FromHz; r.LOOffsetHz != nil {
		r.ToHz = -*r.LOOffsetHz
	}
	// A cs8 file must equal what a radio would have sent.
	r.RealTime = r.to.Paced || r.to.Format == radio.CS8

	if r.to.Driver != nil {
		return r.tune(ctx, in, dest)
	}
	if dest.FrequencyHz != 0 { // a recording is labelled with the centre of its samples
		dest.FrequencyHz -= r.ToHz
	}
	if r.RateHz = cmp.Or(r.RateHz, in.RateHz); !r.Force && (r.RateHz < in.RateHz || r.ToHz != r.FromHz) {
		err = playback.CheckRate(r.RateHz, r.WidthHz, r.ToHz)
	}
	return nil, err
}

func (r *Request) tune(ctx context.Context, in radio.Info, dest *radio.Options) (_ *radio.Tuning, err error) {
	if r.to.Driver, err = r.to.Driver.Probe(ctx, true); err != nil {
		return nil, err
	}
	dest.Controls.LOOffsetHz = cmp.Or(dest.Controls.LOOffsetHz, -r.ToHz)
	need := radio.Need{WidthHz: r.WidthHz, RecordedHz: in.RateHz, RateHz: r.RateHz, LOOffsetHz: -r.ToHz, FilterHz: dest.Controls.FilterHz}
	if r.WidthHz == 0 {
		need.SeenHz = r.seenHz(ctx, in.RateHz)
	}
	tuning, err := r.to.Driver.Tune(dest, r.fitNeed(need))
	r.RateHz = tuning.RateHz
	return &tuning, err
}

// PlanLevel measures a recording whose level must be changed, or could saturate a radio or vanish in it. It returns its RMS in the first case.
func (r *Request) PlanLevel(ctx context.Context) (sourceDBFS float64, err error) {
	checked := r.to.Driver != nil && !r.Force
	switch {
	case r.Treatment.On(): // it sets and checks the level of its own output
		return 0, nil
	case r.LevelDBFS != nil:
		sourceDBFS, err = r.SetLevel(ctx, *r.LevelDBFS)
	case checked:
		err = r.CheckLevel(ctx)
	}
	if err == nil && checked {
		err = r.checkSwing(ctx)
	}
	return sourceDBFS, err
}

// Run is a Request whose filters have been made.
type Run struct {
	*playback.Player
	Treated *treat.Source // nil without a treatment

	request Request
	ctx     context.Context
	capture *capture
}

// Start makes the filters, and describes their output, which dest's frequency labels if that is not 0. stop ends ctx.
func (r Request) Start(ctx context.Context, stop func(), src radio.Source, dest radio.Options) (*Run, radio.Info, error) {
	kept := &capture{Source: src, stop: stop}
	if radio.DriverOf(r.Source) != nil && !slices.ContainsFunc(r.to.Files, exists) {
		src = kept
	}
	player, err := playback.New(src, r.Options)
	if err != nil {
		return nil, radio.Info{}, err
	}
	out := player.Info()
	if out.FrequencyHz != 0 { // the carrier stays where it was
		out.FrequencyHz += r.FromHz - r.ToHz
	}
	out.FrequencyHz = cmp.Or(dest.FrequencyHz, out.FrequencyHz)
	run := &Run{Player: player, request: r, ctx: ctx, capture: kept}
	if r.Treatment.On() {
		if err := run.treat(&out, dest); err != nil {
			return nil, radio.Info{}, errors.Join(err, player.Close())
		}
	}
	return run, out, nil
}

// Pump creates the destination and plays into it.
func (r *Run) Pump(info radio.Info, o radio.Options, started func(), tap func(radio.Sink) radio.Sink) (stats radio.Stats, bytes int64, err error) {
	to, err := radio.Describe(r.request.Dest, info, o)
	if err != nil {
		return stats, 0, err
	}
	sink, err := radio.Create(r.ctx, r.request.Dest, info, o)
	if err != nil {
		return stats, 0, err
	}
	defer sink.Abort()
	if tap != nil {
		sink = tap(sink)
	}
	if started != nil {
		started()
	}
	src := &watched{r.Player, swing{bits: to.Bits()}}
	if r.Treated != nil {
		src.Source = r.Treated
	}
	err = radio.Pump(r.ctx, sink, src, r.request.Progress)
	stats = sink.Stats()
	if warning := src.warning(to.Driver != nil); warning != "" && stats.Samples > 0 && r.request.Warn != nil {
		r.request.Warn(warning)
	}
	if r.capture.failure != nil && errors.Is(err, context.Canceled) {
		if err = r.capture.failure; stats.Samples > 0 {
			err = fmt.Errorf("%w; %w", err, ErrKept)
		}
	}
	return stats, to.Bytes(stats.Samples), err
}

// Close closes what the player has reopened.
func (r *Run) Close() {
	r.capture.stop()
	_ = r.Player.Close() // it closes only inputs
}

// A capture cannot be made again, so a failure of its radio ends it as Ctrl-C
// does, with a valid, shorter recording. It is not used where that would replace a file.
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
