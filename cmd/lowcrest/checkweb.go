package main

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/live"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
)

// A measuring reads all of a source.
type measuring func(src radio.Source, progress func(samples int64)) error

// watched runs measure beside the view and the status line.
func (c *checkFlags) watched(ctx context.Context, s *cli.Session, in checked, stream live.Stream, measure measuring) error {
	stream.Origin = in.source
	if err := c.web.watchSource(stream); err != nil {
		return err
	}
	status, total := s.Progress(), in.source.Info().Samples
	switch {
	case !radio.Rereadable(in.name):
		input := inputMeter(status)
		err := measure(input.Source(c.web.Source(in.samples)), showing(status, total, input, "measuring"))
		if err == nil && c.endless {
			return c.watchOn(ctx, s, in)
		}
		return err
	case c.web.View == nil:
		return measure(in.samples, showing(status, total, nil, "measuring"))
	}
	return c.playBeside(ctx, s, in, measure)
}

// showing puts what is being done on the status line, after the input's level unless that is nil.
func showing(status *cli.Progress, total int64, input *live.Meter, doing string) func(samples int64) {
	return func(samples int64) { status.Update(samples, total, func() string { return input.Status(doing) }) }
}

// playBeside plays a recording to the view at its own pace, since measuring it whole may be slower or faster than that.
func (c *checkFlags) playBeside(ctx context.Context, s *cli.Session, in checked, measure measuring) error {
	status, total := s.Progress(), in.source.Info().Samples
	if status.Shown() { // a short recording would be over before its user could look
		s.Summarise(cli.Summary{{Label: "Waiting", Text: "the recording plays once that page is open"}})
		select {
		case <-c.web.Viewed():
			status = s.Progress()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	options := c.source.options
	options.IgnoreHash = true
	again, err := radio.Open(ctx, in.name, options)
	if err != nil {
		return err
	}
	defer again.Close()
	playing, stop := context.WithCancel(ctx)
	defer stop()
	var measured atomic.Bool
	played := make(chan struct{})
	go func() {
		defer close(played)
		_ = c.web.Play(playing, again, c.options.Duration, func(samples int64) { // the measuring meets any fault of the recording too
			if measured.Load() {
				showing(status, total, nil, "playing")(samples)
			}
		})
	}()
	err = measure(in.samples, showing(status, total, nil, "measuring"))
	if measured.Store(true); err != nil {
		stop()
	}
	<-played
	return err
}

// measure checks the source whole. A radio or a socket with no end is only watched, until Ctrl-C, and its last looks are the report.
func (c *checkFlags) measure(ctx context.Context, s *cli.Session, cfg link.Config, in checked) (report *link.Report, err error) {
	err = c.watched(ctx, s, in, c.stream(cfg, in.source.Info()), func(src radio.Source, progress func(int64)) (err error) {
		if c.options.Progress = progress; !c.endless {
			report, err = link.Check(ctx, cfg, src, c.options)
		}
		return err
	})
	switch {
	case err != nil:
		return nil, err
	case !c.endless:
		c.web.Conclude(report)
		return report, nil
	}
	if report = c.web.Stop(); report == nil {
		return nil, errors.New("the source had no signal in its last second, so there is nothing to report")
	}
	report.Notes = append(report.Notes, "these figures are of the live view's last looks: give --duration to measure a stretch whole")
	return report, nil
}

func (c *checkFlags) stream(cfg link.Config, info radio.Info) live.Stream {
	o := c.options
	if o.LeastOBO && !c.amplifier.driven() && cfg.Fitted() == nil { // the drive is known only at the end
		o.Amplifier = nil
	}
	return live.Stream{Config: cfg, Info: info, Options: link.MonitorOptions{CheckOptions: o}}
}

// watchOn shows a radio or a socket until Ctrl-C, which is its normal end.
func (c *checkFlags) watchOn(ctx context.Context, s *cli.Session, in checked) error {
	status := s.Progress()
	input := inputMeter(status)
	err := c.web.Play(ctx, input.Source(in.samples), 0, showing(status, 0, input, "watching, until Ctrl-C"))
	if ctx.Err() != nil {
		err = nil
	}
	return err
}
