package send

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/radio"
)

// Render makes the whole signal now, in a temporary file of at least so many bits, from which Pump then
// sends it. Close removes the file. The signal must have a known length.
func (s *Signal) Render(bits int, progress func(samples int64)) (err error) {
	if s.folder, err = os.MkdirTemp("", "lowcrest-"); err == nil {
		name := filepath.Join(s.folder, "rendered.cs16")
		if bits <= 8 {
			name = filepath.Join(s.folder, "rendered.cs8")
		}
		err = s.renderTo(name, progress)
	}
	if err != nil && s.blocks.ctx.Err() == nil {
		return fmt.Errorf("the signal is too slow to send live, and could not be rendered in the temporary folder (TMPDIR): %w", err)
	}
	return err
}

func (s *Signal) renderTo(name string, progress func(samples int64)) error {
	ctx := s.blocks.ctx
	sink, err := radio.Create(ctx, name, s.info, radio.Options{})
	if err != nil {
		return err
	}
	if err := radio.Pump(ctx, sink, s, progress); err != nil {
		return err
	}
	s.saturated = sink.Stats().Saturated
	if s.rendered, err = radio.Open(ctx, name, radio.Options{RateHz: s.info.RateHz}); err == nil {
		_ = os.RemoveAll(s.folder) // where an open file may go, no ending can leave it behind
	}
	return err
}

// Opening is the first samples of a signal.
type Opening struct {
	Samples []complex64
	Whole   bool    // there are no more
	Speed   float64 // at which they were made, in times real time
}

// Open makes the first samples of the signal that New would, as many as subframes take. It does not
// move the payload. One that cannot be read ahead is replaced by the test pattern.
func Open(ctx context.Context, p plan.Signal, payload io.Reader, o Options, subframes int) (Opening, error) {
	if payload != nil {
		start, size, seekable := extent(payload)
		if ahead, ok := payload.(io.ReaderAt); ok && seekable && size > 0 {
			payload = io.NewSectionReader(ahead, start, size)
		} else {
			payload, o = nil, Options{Repeat: true, Threads: o.Threads}
		}
	}
	s, err := New(ctx, p, payload, o)
	if err != nil {
		return Opening{}, err
	}
	defer s.Close()
	samples := make([]complex64, min(s.tx.Samples(int64(subframes)), cmp.Or(s.info.Samples, math.MaxInt64)))
	clear(samples) // so that the memory's first use is not timed
	start := time.Now()
	n, err := radio.ReadFull(s, samples)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return Opening{samples[:n], int64(n) == s.info.Samples, float64(n) / s.info.RateHz / time.Since(start).Seconds()}, err
}
