package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/ctxio"
	"github.com/lowcrest/lowcrest/radio"
)

// openPayload returns nil for the test pattern.
func openPayload(ctx context.Context, s *cli.Session, args []string) (payload io.Reader, done func(), err error) {
	switch {
	case len(args) == 0:
		return nil, func() {}, nil
	case args[0] == "-":
		return s.Stdin, func() {}, nil
	}
	if info, err := os.Stat(args[0]); err == nil && info.IsDir() {
		return nil, nil, fmt.Errorf("the payload %s is a folder: send one file, such as an archive of it", args[0])
	}
	file, err := ctxio.Open(ctx, args[0], os.O_RDONLY)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot read the payload: %w; give a file that you may read, - for stdin, or none for a test pattern", err)
	}
	if isRecording(ctx, args[0]) {
		s.Warnf("%s is a recording, and tx sends its bytes as data: to send the signal that it holds, use 'lowcrest play'", args[0])
	}
	return file, func() { _ = file.Close() }, nil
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
