package main

import (
	"context"
	"errors"
	"strings"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/live"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// webFlags serve the live view. View is nil without one.
type webFlags struct {
	*live.View
	f       *cli.FlagSet
	address *live.Address
}

func declareWeb(f *cli.FlagSet) *webFlags {
	w := &webFlags{f: f}
	f.Group("Output")
	cli.Value(f, &w.address, "web", "[HOST]:PORT", "show the signal live in a browser, such as at :8080", live.ParseAddress).MistakenFor("http", "gui", "view", "browser", "serve")
	return w
}

// around serves the view while act runs. A port that is taken is found before any radio is touched.
// dest is nil for a command that writes no samples.
func (w *webFlags) around(act cli.Action, dest *destFlags) cli.Action {
	return func(ctx context.Context, s *cli.Session, args []string) (err error) {
		if dest != nil && (dest.dryRun || dest.name == "") {
			w.f.Ignore("no samples are made, so there is nothing to show", "web")
			return act(ctx, s, args)
		}
		if w.address == nil {
			return act(ctx, s, args)
		}
		title := append([]string{"lowcrest", w.f.Command()}, args...)
		if output := w.f.Lookup("output"); w.f.Given("output") {
			title = append(title, "-o", output.Values[len(output.Values)-1])
		}
		if w.View, err = live.Open(*w.address, cli.Printable(strings.Join(title, " "))); err != nil {
			return err
		}
		defer func() {
			if errors.Is(err, context.Canceled) {
				w.Close(errors.New("it was interrupted"))
			} else {
				w.Close(err)
			}
		}()
		s.Summarise(cli.Summary{{Label: "Live view", Text: w.URL()}})
		if w.Public() {
			s.Warn("the live view has no password, and anyone who can reach this computer can see it: --web :PORT keeps it to this one")
		}
		return act(ctx, s, args)
	}
}

// warnIfBrief is for a run that goes as fast as it can, and so may be over before a browser is open.
func (w *webFlags) warnIfBrief(s *cli.Session, brief bool) {
	if w.View != nil && brief {
		s.Warn("this run does not keep to real time, and the view ends with it: check --web plays a recording at its own pace")
	}
}

// streamOf describes samples to the view, by their own metadata if they have any. Others get no limits.
func streamOf(info radio.Info) live.Stream {
	if cfg, err := link.ConfigOf(info); err == nil {
		return live.Stream{Config: cfg, Info: info}
	}
	return unjudgedStream(info)
}

// unjudgedStream has a channel wider than the samples, which shows all of them and judges nothing.
func unjudgedStream(info radio.Info) live.Stream {
	s := live.Stream{Config: link.DefaultConfig(), Info: info}
	all := pa.Channel{WidthHz: 2 * info.RateHz, OccupiedHz: 2 * info.RateHz}
	s.Options.ChannelOnly, s.Options.Limits = true, &link.Limits{Limits: pa.Limits{Channel: all}}
	return s
}

// watchSource shows what is read from source.
func (w *webFlags) watchSource(stream live.Stream) error {
	if bits := stream.Info.Format.Bits(); bits <= 16 { // no converter fills a wider integer
		stream.Bits = bits
	}
	return w.Watch(stream)
}

// watchDest shows what is written to a destination that has been planned.
func (w *webFlags) watchDest(s *cli.Session, stream live.Stream, to radio.Endpoint) error {
	stream.Sending, stream.Bits = true, to.Bits()
	if stream.Info.RateHz == 0 && w.View != nil {
		return cli.Usagef("--web needs the sample rate: give it with --rate")
	}
	w.warnIfBrief(s, to.FillsDisk() && stream.Info.Samples > 0)
	return w.Watch(stream)
}

// inputMeter is nil unless a status line will show it.
func inputMeter(status *cli.Progress) *live.Meter {
	if !status.Shown() {
		return nil
	}
	return live.NewMeter()
}
