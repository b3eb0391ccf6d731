package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/udp"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/ctxio"
	"github.com/lowcrest/lowcrest/internal/outfile"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/radio"
)

// openPayload returns nil for the test pattern.
func (x *txFlags) openPayload(ctx context.Context, s *cli.Session, args []string) (payload io.Reader, done func(), err error) {
	switch {
	case len(args) == 0:
		return nil, func() {}, nil
	case args[0] == "-":
		return s.Stdin, func() {}, nil
	case udp.Named(args[0]):
		return x.listen(s, args[0])
	}
	if info, err := os.Stat(args[0]); err == nil && info.IsDir() {
		return nil, nil, fmt.Errorf("the payload %s is a folder: send one file, such as an archive of it", args[0])
	}
	file, err := ctxio.Open(ctx, args[0], os.O_RDONLY)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot read the payload: %w; give a file that you may read, - for stdin, udp://:PORT, or none for a test pattern", err)
	}
	if isRecording(ctx, args[0]) {
		s.Warnf("%s is a recording, and tx sends its bytes as data: to send the signal that it holds, use 'lowcrest play'", args[0])
	}
	return file, func() { _ = file.Close() }, nil
}

// listen opens a payload of datagrams.
func (x *txFlags) listen(s *cli.Session, name string) (io.Reader, func(), error) {
	address, err := udp.Parse(name)
	if err != nil {
		return nil, nil, cli.AsUsage(err)
	}
	if x.options.Datagrams = true; x.dest.dryRun {
		return strings.NewReader(""), func() {}, nil
	}
	if x.socket, err = udp.Listen(address); err != nil {
		return nil, nil, err
	}
	if x.dest.endpoint.FillsDisk() && x.options.Duration == 0 && !x.options.PushToTalk {
		s.Warn("the signal is recorded in real time until Ctrl-C, and may fill the disk: add --duration or --push-to-talk")
	}
	return x.socket, x.socket.Close, nil
}

func latencyFlag(f *cli.FlagSet, p *time.Duration, usage string) *cli.Flag {
	return f.Duration(p, "latency", usage).Within(0.001, time.Minute.Seconds())
}

func (x *txFlags) ignoreLinkFlags(args []string) {
	if x.dest.name == "" && !x.dest.dryRun {
		x.f.Ignore("without -o only the settings are saved, and they do not hold that", "redundancy", "latency", "push-to-talk")
	}
	if len(args) == 0 || !udp.Named(args[0]) {
		if x.options.RedundancyPercent == 0 {
			x.f.Ignore("without --redundancy no receiver has a repair to wait for", "latency")
		}
		if len(args) > 0 && args[0] != "-" && !outfile.InPlace(args[0]) {
			x.f.Ignore("a file never pauses", "push-to-talk")
		}
	}
}

// describeLink adds what the summary says of the payload's source and its protection.
func (x *txFlags) describeLink(s *cli.Session, group frame.Group, lines *cli.Summary) {
	if x.socket != nil {
		lines.Addf("Listening", "%s", x.socket)
	}
	percent := x.options.RedundancyPercent
	if percent == 0 {
		return
	}
	if percent < 1 {
		s.Warnf("--redundancy is a percentage, and %g %% is very little: did you mean %.3g%%?", percent, 100*percent)
	}
	blocks := group.DataBlocks + group.ParityBlocks
	text := fmt.Sprintf("%g %% redundancy, which repairs %d lost of each %d blocks", percent, group.ParityBlocks, blocks)
	if group.Latency > 0 {
		text += ", within " + units.Duration(group.Latency)
		if sent := 100 * float64(group.ParityBlocks) / float64(group.DataBlocks); sent > percent+20 {
			s.Warnf("a latency of %s holds so few blocks that the parity is %.0f %%: raise --latency for a higher bit rate", units.Duration(group.Latency), sent)
		}
	}
	lines.Addf("Parity", "%s", text)
}

// isRecording reports whether a file holds I/Q samples, by its name or, for a WAV, its header.
func isRecording(ctx context.Context, name string) bool {
	e, err := radio.Identify(name)
	switch {
	case err != nil:
		return false
	case e.Kind != radio.WAV:
		return e.Kind == radio.SigMF || e.Kind == radio.Archive || e.Kind == radio.Raw && e.Format != "" || strings.EqualFold(filepath.Ext(name), ".iq")
	}
	if file, err := os.Stat(name); err != nil || !file.Mode().IsRegular() { // a look would consume a pipe
		return false
	}
	source, err := radio.Open(ctx, name, radio.Options{})
	if err != nil {
		return false
	}
	defer source.Close()
	// Stereo sound is like I/Q but for its rate, and for naming no radio frequency.
	const mostAudioHz = 192e3
	return source.Info().RateHz > mostAudioHz || source.Info().FrequencyHz != 0
}
